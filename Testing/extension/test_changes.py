"""The user chooses something else, or moves the scan, and comes back."""

import numpy as np
import pytest
import slicer

from extension import scans
from extension.desktop.views import SliceView
from extension.scans import ON_STRAY, add_transform, add_volume, result_node, result_voxels
from vesselseg import InputError, read_volume
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.scene.state import Workspace

pytestmark = pytest.mark.usefixtures("lasting_child")


def shown():
    kinds = "vtkMRMLModelNode", "vtkMRMLSegmentationNode", "vtkMRMLMarkupsNode"
    nodes = [node for kind in kinds for node in slicer.util.getNodesByClass(kind)]
    return {
        node.GetName()
        for node in nodes
        if node.GetDisplayVisibility() and not node.GetHideFromEditors()
    }


def result_names(scan="tof", method="Random walker"):
    return {f"{scan} {what} ({method})" for what in ("vessels", "surface")}


def in_the_slices():
    (composite,) = slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode")
    return slicer.mrmlScene.GetNodeByID(composite.GetBackgroundVolumeID())


@pytest.mark.parametrize(
    ("module", "button"),
    [
        ("VesselSegModule", "Segment"),
        ("VesselSegRandomWalker", "Detect seeds"),
        ("VesselSegPreprocessing", "Apply"),
        ("VesselSegEnhancement", "Apply"),
        ("VesselSegCompare", "Compare"),
    ],
)
def test_a_result_that_comes_after_turning_to_another_scan_stays_hidden(app, scan, module, button):
    SliceView(app)
    panel, other = app.select_module(module), add_volume(scans.small_scan(), "other")
    before = len(scans.data_nodes())
    app.process_events()
    if button == "Detect seeds":
        app.expand("Seeds")
    (panel.correct.seeds.replacing if "seeds" in button else panel.run.actions).buttons[
        button
    ].click()
    panel.inputs.volume.setCurrentNode(other)
    app.settle()
    assert len(scans.data_nodes()) > before and not panel.message_is_error
    assert panel.scan is other and in_the_slices() is other and not shown()


def test_the_panel_turns_to_the_scan_that_a_script_segments(app, segmented):
    other = add_volume(scans.small_scan(), "other")
    segmented.logic.segment(other).wait()
    app.process_events()
    assert segmented.inputs.volume.currentNode() is other and shown() == result_names("other")


def test_each_module_shows_its_own_result(app, segmented):
    app.select_module("VesselSegGmmMrf")
    app.press("Segment")
    app.settle()
    assert shown() == result_names(method="GMM-MRF")
    app.select_module("VesselSegModule")
    assert shown() == result_names()


def test_a_tool_ends_on_choosing_another_scan_or_module(app, segmented):
    mode = app.core.application.GetInteractionNode()
    other = add_volume(scans.small_scan(), "other")
    for turn in (
        lambda: segmented.inputs.volume.setCurrentNode(other),
        lambda: app.select_module("SegmentEditor"),
    ):
        app.press("2. Correct")
        app.press("Add vessel")
        assert mode.GetCurrentInteractionMode() == mode.Place
        turn()
        app.process_events()
        assert mode.GetCurrentInteractionMode() == mode.ViewTransform


def test_a_compared_scan_can_be_put_under_a_transform(app, guided, scan):
    node, _ = (
        app.select_module("VesselSegCompare")
        .logic.compare(scan, ["random-walker", "gmm-mrf", "gmm-mrf"])
        .wait()
    )
    transform = add_transform(30, (20, 0, 0))
    scan.SetAndObserveTransformNodeID(transform.GetID())
    app.process_events()
    assert node.GetParentTransformNode() is transform


def test_a_transform_hardened_in_another_module_takes_seeds_and_result_along(
    app, segmented, scan, tmp_path
):
    segmented.logic.seed_lists(scan)[1].AddControlPoint(ON_STRAY)
    app.settle()
    before = scans.paint(result_node(scan), scan, np.s_[40:44, 4:8, 50:54])
    app.select_module("Transforms")
    transform = add_transform(30, (20, 0, 0))
    scan.SetAndObserveTransformNodeID(transform.GetID())
    scan.HardenTransform()
    slicer.mrmlScene.RemoveNode(transform)
    app.select_module("VesselSegModule")
    app.settle()
    assert "1 your own" in app.panel_text() and "edited by hand" in app.panel_text()
    segmented.logic.undo(scan)
    app.settle()
    assert "1 your own" in app.panel_text()
    segmented.logic.export(scan, tmp_path / "out").wait()
    assert (read_volume(tmp_path / "out" / "mask.nii.gz").array == before).all()


def test_a_hardened_warp_counts_as_no_seed_edit_and_no_hand_edit(app, segmented, scan):
    app.select_module("Transforms")
    scan.SetAndObserveTransformNodeID(scans.add_warp().GetID())
    scan.HardenTransform()
    app.select_module("VesselSegModule")
    assert "0 your own" in app.panel_text() and "hand" not in app.panel_text()
    assert "out of date" in app.panel_text()


def test_correcting_the_scans_geometry_counts_as_no_seed_edit_and_no_hand_edit(
    app, segmented, scan, tmp_path
):
    before = result_voxels(scan)
    scan.SetOrigin(np.add(scan.GetOrigin(), (3, 0, 0)))
    segmented.refresh_soon()
    app.settle()
    assert "0 your own" in app.panel_text() and "hand" not in app.panel_text()
    with pytest.raises(InputError, match="press Segment"):
        segmented.logic.export(scan, tmp_path / "out")
    app.press("Segment")
    app.settle()
    assert (result_voxels(scan) == before).all()
    assert "0 your own" in app.panel_text() and "hand" not in app.panel_text()


def test_deleting_a_transformed_scan_leaves_its_result_where_it_is(app, segmented, scan):
    transform, surface = add_transform(30, (20, 0, 0)), result_node(scan, "surface")
    scan.SetAndObserveTransformNodeID(transform.GetID())
    app.settle()
    slicer.mrmlScene.RemoveNode(scan)
    app.settle()
    assert surface.GetParentTransformNode() is transform


def test_measurements_follow_the_scans_transform(app, segmented, scan):
    app.expand("More")
    for button in ("Measure", "Measure", "Place two points"):
        app.press(button)
        app.settle()
    for x in (-5, -25):
        slicer.util.getNode("Path ends").AddControlPoint(x, -27, 6)
    app.settle()
    transform = add_transform(0, (20, 0, 0))
    scan.SetAndObserveTransformNodeID(transform.GetID())
    app.settle()
    assert "% of the reference" in app.panel_text()
    for name in ("Vessel radius", "Vessel path", "Path ends"):
        assert slicer.util.getNode(name).GetParentTransformNode() is transform


def test_measurements_of_a_deleted_segment_are_marked_as_such(app, segmented, scan):
    app.expand("More")
    app.press("Measure")
    app.press("Measure")
    app.settle()
    assert "do not match" not in app.panel_text()
    slicer.mrmlScene.RemoveNode(result_node(scan))
    assert "do not match" in app.panel_text()


def test_closing_the_scene_clears_the_export_message(app, segmented, tmp_path):
    app.select_module("VesselSegRandomWalker")
    app.answers = [tmp_path / "out"]
    app.press("Export…")
    app.settle()
    assert "Exported to" in app.panel_text()
    slicer.mrmlScene.Clear(0)
    assert "Exported to" not in app.panel_text()


def test_an_exception_in_a_button_is_shown_in_the_panel(app, guided, scan, monkeypatch):
    monkeypatch.setattr(RUNNER, "submit", lambda job: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        app.press("Segment")
    assert "ZeroDivisionError" in app.panel_text()


def test_a_script_is_told_what_a_wrong_argument_should_be(app, guided):
    with pytest.raises(InputError, match=r"logic\.settings\.updated"):
        guided.logic.settings = {"vessels.sensitivity": 0.6}
    for wrong in ("tof", add_transform(0, (0, 0, 0))):
        with pytest.raises(InputError, match="not a volume node"):
            guided.logic.segment(wrong)
    assert Workspace().node("scan") is None
