"""VesselSeg leaves Slicer's mouse mode and keys as it found them, and files what it makes."""

import numpy as np
import pytest
import slicer
from PySide6 import QtCore, QtGui, QtTest

from extension.desktop.views import SliceView
from extension.scans import ON_STRAY, add_segment, add_volume, data_nodes, result_node, small_scan
from VesselSegLib.scene.measurements import SceneMeasurements
from VesselSegLib.scene.state import Workspace

pytestmark = pytest.mark.usefixtures("lasting_child")


def mouse_mode(app):
    logic = app.core.application
    interaction, selection = logic.GetInteractionNode(), logic.GetSelectionNode()
    return (
        interaction.GetCurrentInteractionMode(),
        interaction.GetPlaceModePersistence(),
        selection.GetActivePlaceNodeID(),
        selection.GetActivePlaceNodeClassName(),
    )


def choose_own_line(app, persistent):
    line = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsLineNode")
    slicer.modules.markups.logic().SetActiveList(line)
    app.core.application.GetInteractionNode().SetPlaceModePersistence(persistent)
    return mouse_mode(app)


def add_seeds(app, scan):
    app.select_module("VesselSegModule")
    app.press("2. Correct")
    app.press("Add vessel")
    app.press("Add background")


def place_path_ends(app, scan):
    Workspace().set_segment("measured", add_segment(small_scan().array > 200, scan))
    app.select_module("VesselSegMeasurements")
    app.press("Place two points")


@pytest.mark.parametrize("persistent", [False, True])
@pytest.mark.parametrize("take_tool", [add_seeds, place_path_ends])
def test_leaving_a_module_restores_the_mouse_mode(app, scan, take_tool, persistent):
    before = choose_own_line(app, persistent)
    take_tool(app, scan)
    assert mouse_mode(app)[0] == slicer.vtkMRMLInteractionNode.Place
    app.select_module("SegmentEditor")
    assert mouse_mode(app) == before


def test_leaving_a_region_half_drawn_ends_the_placing(app, scan):
    panel = app.select_module("VesselSegEnhancement")
    before = choose_own_line(app, True)
    panel.inputs.roi.widget.setCurrentNode(
        slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsROINode")
    )
    assert mouse_mode(app)[:2] == (slicer.vtkMRMLInteractionNode.Place, 0)
    app.select_module("SegmentEditor")
    assert mouse_mode(app)[:2] == before[:2]


def test_a_result_that_arrives_does_not_take_the_users_clicks(app, guided, scan):
    choose_own_line(app, True)
    app.core.application.GetInteractionNode().SwitchToPersistentPlaceMode()
    before = mouse_mode(app)
    guided.logic.segment(scan).wait()
    app.settle()
    assert mouse_mode(app) == before


def test_ending_a_tool_in_any_other_way_restores_the_mouse_mode(app, guided, scan):
    before, view = choose_own_line(app, False), SliceView(app)
    view.show(scan, ON_STRAY)
    app.press("2. Correct")
    toolbar = app.core.application.GetInteractionNode().SwitchToViewTransformMode
    for end in (lambda: app.type_key("Esc"), lambda: app.type_key("1"), toolbar):
        app.press("Add vessel")
        view.hover(ON_STRAY)
        end()
        assert mouse_mode(app) == before
        assert guided.logic.seed_lists(scan)[0].GetNumberOfControlPoints() == 0


def test_placing_that_the_user_began_goes_on_after_leaving(app, guided, scan):
    app.press("2. Correct")
    app.press("Add vessel")
    own = choose_own_line(app, True)
    app.select_module("SegmentEditor")
    assert mouse_mode(app) == own and own[0] == slicer.vtkMRMLInteractionNode.Place


class KeyPresses(QtCore.QObject):
    def __init__(self, window):
        super().__init__(window)
        self.texts = []
        window.installEventFilter(self)

    def eventFilter(self, _window, event):
        if event.type() == QtCore.QEvent.KeyPress:
            self.texts.append(event.text())
        return False


def press_on_keypad(app, digits):
    for digit in digits:
        QtTest.QTest.keyClick(app.window, digit, QtCore.Qt.KeypadModifier)
        app.process_events()


def test_the_keypad_is_left_to_the_views(app, guided, scan):
    app.press("2. Correct")
    before, reached = mouse_mode(app), KeyPresses(app.window)
    press_on_keypad(app, "123")
    assert mouse_mode(app) == before and reached.texts == ["1", "2", "3"]


def test_another_modules_shortcuts_work_on_the_keypad_too(app, guided, scan):
    app.press("2. Correct")
    app.select_module("SegmentEditor")
    used = []
    QtGui.QShortcut(QtGui.QKeySequence("1"), app.window, lambda: used.append("1"))
    press_on_keypad(app, "1")
    assert used == ["1"]


def file_in_new_study(node, patient):
    tree = slicer.mrmlScene.GetSubjectHierarchyNode()
    study = tree.CreateStudyItem(tree.CreateSubjectItem(tree.GetSceneItemID(), patient), "MRA")
    tree.SetItemParent(tree.GetItemByDataNode(node), study)
    return study


def parent_of(node):
    tree = slicer.mrmlScene.GetSubjectHierarchyNode()
    return tree.GetItemParent(tree.GetItemByDataNode(node))


def test_results_are_filed_under_their_scans_study_and_stay_where_the_user_moves_them(
    app, guided, scan
):
    study, before = file_in_new_study(scan, "A"), data_nodes()
    guided.logic.segment(scan).wait()
    guided.logic.add_intermediates(scan).wait()
    app.select_module("VesselSegCompare").logic.compare(scan, ["random-walker", "gmm-mrf"]).wait()
    made = [node for node in data_nodes() if node not in before and node.IsA("vtkMRMLStorableNode")]
    kinds = {"Segmentation", "Model", "MarkupsFiducial", "ScalarVolume", "Table"}
    assert {node.GetClassName() for node in made} >= {f"vtkMRML{kind}Node" for kind in kinds}
    assert {parent_of(node) for node in made} == {study}

    elsewhere = file_in_new_study(result_node(scan, "surface"), "mine")
    guided.logic.update_surface(scan).wait()
    assert parent_of(result_node(scan, "surface")) == elsewhere


def test_measurements_go_to_the_patient_last_measured(app):
    logic = app.select_module("VesselSegMeasurements").logic
    for patient in "AB":
        segment = add_segment(small_scan().array > 200, add_volume(small_scan(), patient))
        study = file_in_new_study(segment[0], patient)
        logic.measure(segment).wait()
        ends = SceneMeasurements(Workspace()).ends(segment[0])
        slicer.util.updateMarkupsControlPointsFromArray(
            ends, ON_STRAY + np.outer((-5, 5), (1, 0, 0))
        )
        logic.trace_path(segment, ends).wait()
        for role in ("surface", "centrelines", "table", "ends", "curve", "profile", "chart"):
            assert parent_of(SceneMeasurements(Workspace()).node(role)) == study, role
