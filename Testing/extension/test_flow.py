"""The surface for flow simulation, through the Artery Names panel and its Logic."""

import filecmp
from contextlib import chdir

import numpy as np
import pytest
import slicer
from PySide6 import QtTest

from extension.desktop.pythonqt import unwrapped
from extension.desktop.views import ThreeDView
from extension.heads import ON_LEFT_M1, SAC, add_head, reopen, true_labels
from extension.scans import add_roi, add_transform
from support.flow import Written
from vesselseg.cli.main import main
from vesselseg.errors import InputError
from vesselseg.io.results.file_names import FLOW_FILES
from vesselseg.io.seeds.name_seeds import write_name_seeds
from vesselseg.io.volumes.write import write_volume
from vesselseg.volume import flip_lps_ras
from VesselSegLib.logic.names import naming_task

pytestmark = pytest.mark.usefixtures("lasting_child")


@pytest.fixture
def panel(app):
    add_head()
    panel = app.select_module("VesselSegNames")
    panel.source.segment.widget.currentIndex = 1
    app.expand("Surface for flow simulation")
    return panel


def end_labels():
    ends = slicer.util.getNode("head inlets and outlets")
    return [ends.GetNthControlPointLabel(n) for n in range(ends.GetNumberOfControlPoints())]


def test_the_panel_shows_and_exports_what_the_command_writes(app, panel, tmp_path):
    app.press("Name arteries")
    app.settle()
    panel.logic.place_name(panel.segment, "other", (50.0, -6.0, 5.0))
    app.settle()
    roi = add_roi((32.0, 8.0, 6.0), (44.0, 40.0, 22.0))
    panel.flow.roi.widget.setCurrentNode(roi)
    QtTest.QTest.keyClicks(unwrapped(panel.flow.arteries), "R-M1 R-M2")
    app.type_into(panel.flow.numbers["extension"], "2")
    app.press("Make surface")
    app.settle()
    assert end_labels()[0] == "inlet_R_M1" and "Inlets: 1 · outlets: " in app.panel_text()
    assert "named other" in app.panel_text() and "out of date" not in app.panel_text()
    surface, view = slicer.util.getNode("head flow surface"), ThreeDView(app)
    assert not slicer.util.getNode("head surface with arteries").GetDisplayVisibility()
    roi.SetDisplayVisibility(False)
    view.look_at(surface, zoom=1.2)
    red, green, blue = np.moveaxis(np.asarray(view.picture(), int), 2, 0)
    assert ((red > green + 40) & (green > blue + 20)).sum() > 20, "the outlets"

    app.answers.append(tmp_path / "panel")
    app.press("Export surface…")
    app.settle()
    written = Written(tmp_path / "panel")
    assert list(written.patches) == end_labels() and written.holds(flip_lps_ras(SAC)).all()
    assert np.allclose(
        flip_lps_ras(slicer.util.arrayFromModelPoints(surface)).mean(axis=0),
        written.corners.mean(axis=(0, 1)),
        atol=0.1,
    )
    write_volume(true_labels().with_array(true_labels().array > 0), tmp_path / "mask.nii.gz")
    write_name_seeds(naming_task(panel.segment).seeds.seeds, tmp_path / "names.mrk.json")
    storage = roi.CreateDefaultStorageNode()
    storage.SetFileName(str(tmp_path / "roi.mrk.json"))
    assert storage.WriteData(roi)
    options = "--arteries R-M1 R-M2 --extension 2 --name-seeds names.mrk.json --roi roi.mrk.json"
    with chdir(tmp_path):
        assert main(["flow", "mask.nii.gz", "-o", "command", *options.split()]) == 0
    for name in FLOW_FILES:
        assert filecmp.cmp(tmp_path / "panel" / name, tmp_path / "command" / name, False), name

    app.press("Show")
    assert slicer.util.getNode("head surface with arteries").GetDisplayVisibility()
    assert not surface.GetDisplayVisibility()
    reopen(app, tmp_path / "scene.mrb")
    assert "Inlets: 1" in app.panel_text() and "out of date" not in app.panel_text()
    app.type_into(panel.flow.numbers["extension"], "3")
    assert "out of date" in app.panel_text()


def test_a_turned_roi_on_a_moved_scan_needs_no_naming_first(app, panel):
    roi, transform = add_roi(ON_LEFT_M1, (12.0, 8.0, 8.0)), add_transform(40, (30, -20, 10))
    for node in (roi, slicer.util.getNode("head"), panel.segment.node):
        node.SetAndObserveTransformNodeID(transform.GetID())
    surface = panel.logic.flow_surface(panel.segment, roi=roi).wait()
    assert end_labels() == ["inlet_L_M1", "outlet_L_M1"]
    assert surface.GetParentTransformNode() is transform
    along = slicer.util.arrayFromModelPoints(surface)[:, 0]
    assert [along.min(), along.max()] == pytest.approx([-30, -18], abs=1.5)


def test_bad_choices_get_a_message_and_make_nothing(app, panel):
    QtTest.QTest.keyClicks(unwrapped(panel.flow.arteries), "aorta")
    app.press("Export surface…")
    assert "There is no artery 'aorta'" in app.panel_text()
    with pytest.raises(InputError, match="not an ROI"):
        panel.logic.flow_surface(panel.segment, roi=slicer.util.getNode("head"))
    with pytest.raises(InputError, match="from 0 to 20"):
        panel.logic.flow_surface(panel.segment, extension=-1)
    assert not slicer.util.getNodes("*flow surface")
