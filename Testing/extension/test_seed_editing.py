import re

import numpy as np
import pytest
import slicer
import vtk

from extension.desktop.views import SliceView, ThreeDView
from extension.scans import (
    IN_TISSUE,
    ON_STRAY,
    STRAY,
    add_roi,
    add_volume,
    lps_points,
    result_node,
    result_voxels,
    share_found,
    small_scan,
)
from support.shapes import Y
from vesselseg import Seeds, Settings
from vesselseg.io.seeds.seeds_file import write_seeds
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.results import SceneResult

pytestmark = pytest.mark.usefixtures("lasting_child")


def count_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or original(*given))
    return calls


def test_the_result_follows_a_wrong_seed_and_its_removal(app, segmented, scan):
    first, surface = result_voxels(scan), result_node(scan, "surface")
    points = surface.GetPolyData().GetNumberOfPoints()
    background = segmented.logic.seed_lists(scan)[1]
    wrong = background.AddControlPoint(ON_STRAY)
    app.settle()
    assert result_voxels(scan).sum() < first.sum()
    assert surface.GetPolyData().GetNumberOfPoints() != points
    background.RemoveNthControlPoint(wrong)
    app.settle()
    assert (result_voxels(scan) == first).all()


def test_a_click_in_3d_removes_one_vessel_and_undo_and_redo_follow(app, segmented, scan):
    view = ThreeDView(app)
    view.look_at(scan, direction=(0, -1, 0))
    app.type_key("3")
    view.click((-25, -27, 6))
    app.settle()
    assert share_found(result_voxels(scan), [STRAY]) == 0
    assert share_found(result_voxels(scan), Y) > 0.9
    for keys, stray_is_back in (("Ctrl+Z", True), ("Ctrl+Y", False)):
        app.type_key(keys)
        app.settle()
        assert (share_found(result_voxels(scan), [STRAY]) > 0.9) == stray_is_back
    app.select_module("VesselSegEnhancement")
    assert slicer.mrmlScene.GetFirstNodeByName("Vessel to remove") is None


def test_hovering_with_a_tool_changes_nothing(app, segmented, scan):
    view = SliceView(app)
    view.show(scan, ON_STRAY)
    app.press("Add background")
    view.hover(ON_STRAY)
    segmented.refresh_soon()
    assert "0 your own" in app.panel_text() and RUNNER.job is None
    assert not segmented.correct.undo.enabled


def test_undo_with_the_tool_still_active_changes_no_other_seed(app, segmented, scan):
    view, background = SliceView(app), segmented.logic.seed_lists(scan)[1]
    automatic = lps_points(background)
    view.show(scan, ON_STRAY)
    app.press("Add background")
    view.click(ON_STRAY)
    view.hover((-10, -20, 6))
    for keys in ("Ctrl+Z", "Ctrl+Y", "Ctrl+Z"):
        app.type_key(keys)
        view.hover((-12, -22, 6))
    view.click(IN_TISSUE)
    app.type_key("Esc")
    app.settle()
    np.testing.assert_allclose(lps_points(background), [*automatic, (6, 6, 6)], atol=0.1)


def test_rapid_edits_coalesce_and_only_the_last_result_shows(app, segmented, scan, monkeypatch):
    shown = count_calls(monkeypatch, SceneResult, "store")
    background = segmented.logic.seed_lists(scan)[1]
    for x in (-5, -10, -15, -20, -25):
        background.AddControlPoint((x, -27, 6))
        segmented._refresh()
        if x == -5:
            RUNNER._poll()
    app.settle()
    (only,) = shown
    assert len(only[1].seeds.background) == background.GetNumberOfControlPoints()


def test_without_auto_update_the_result_waits_and_says_so(app, segmented, scan):
    first = result_voxels(scan)
    app.expand("Seeds")
    app.press("Auto-update")
    segmented.logic.seed_lists(scan)[1].AddControlPoint(ON_STRAY)
    app.settle()
    assert (result_voxels(scan) == first).all() and "out of date" in app.panel_text()
    app.press("Segment")
    app.settle()
    assert result_voxels(scan).sum() < first.sum() and "out of date" not in app.panel_text()


def test_detecting_again_keeps_placed_and_moved_seeds(app, segmented, scan):
    vessel, background = segmented.logic.seed_lists(scan)
    automatic = lps_points(vessel)
    background.AddControlPoint(IN_TISSUE)
    moved = np.add(vessel.GetNthControlPointPosition(0), 0.1)
    vessel.SetNthControlPointPosition(0, *moved)
    app.expand("Seeds")
    app.press("Detect seeds")
    app.settle()
    assert "2 your own" in app.panel_text()
    np.testing.assert_allclose(lps_points(vessel)[:-1], automatic)
    np.testing.assert_allclose(vessel.GetNthControlPointPosition(len(automatic)), moved)


def test_detecting_again_stops_for_review_until_segment(app, segmented, scan):
    segmented.logic.remove_vessel(scan, ON_STRAY).wait()
    app.expand("Seeds")
    app.press("Detect seeds")
    app.settle()
    background = segmented.logic.seed_lists(scan)[1]
    background.AddControlPoint(IN_TISSUE)
    app.settle()
    assert share_found(result_voxels(scan), [STRAY]) == 0 and "out of date" in app.panel_text()
    app.press("Segment")
    app.settle()
    assert share_found(result_voxels(scan), [STRAY]) > 0.9
    background.AddControlPoint(ON_STRAY)
    app.settle()
    assert share_found(result_voxels(scan), [STRAY]) < 0.9


def test_a_removed_vessel_stays_removed_when_settings_change_and_change_back(app, segmented, scan):
    segmented.logic.remove_vessel(scan, ON_STRAY).wait()
    for smallest in (2.5, 0.8):
        segmented.logic.settings = Settings().updated({"vessels.smallest_mm": smallest})
        segmented.logic.segment(scan).wait()
    assert share_found(result_voxels(scan), [STRAY]) == 0


def test_deleting_the_seeds_in_a_box_removes_what_they_held(app, segmented, scan):
    app.expand("Seeds")
    segmented.correct.seeds.roi.widget.setCurrentNode(add_roi(ON_STRAY, (32, 6, 6)))
    app.press("Delete seeds in the box")
    app.settle()
    assert share_found(result_voxels(scan), [STRAY]) == 0
    assert share_found(result_voxels(scan), Y) > 0.9


def test_background_seeds_alone_name_the_other_kind_and_give_nothing(app, segmented, scan):
    vessel, background = segmented.logic.seed_lists(scan)
    background.AddControlPoint(IN_TISSUE)
    vessel.RemoveAllControlPoints()
    app.settle()
    assert "no vessel seeds" in app.panel_text().lower()
    assert not result_voxels(scan).any()


def test_a_deleted_seed_list_comes_back_with_undo(app, segmented, scan):
    first, vessel = result_voxels(scan), segmented.logic.seed_lists(scan)[0]
    slicer.mrmlScene.RemoveNode(vessel)
    app.settle()
    app.type_key("Ctrl+Z")
    app.settle()
    assert (result_voxels(scan) == first).all()


def test_2000_seeds_load_with_one_refresh(app, guided, scan, tmp_path, monkeypatch):
    points = np.random.default_rng(0).uniform(1, 22, (2, 1000, 3))
    write_seeds(Seeds(*points), tmp_path / "seeds.mrk.json")
    vessel, events = guided.logic.seed_lists(scan)[0], []
    app.press("2. Correct")
    for event in (vessel.PointAddedEvent, vtk.vtkCommand.ModifiedEvent):
        vessel.AddObserver(event, lambda *_, event=event: events.append(event))
    refreshes = count_calls(monkeypatch, guided.correct, "refresh")
    guided.logic.load_seeds(scan, tmp_path / "seeds.mrk.json")
    assert "1000 vessel, 1000 background" in app.panel_text()
    assert len(refreshes) == 1 and events and len(events) == len(set(events))
    np.testing.assert_allclose(lps_points(vessel), points[0], atol=1e-4)


def test_each_scan_has_its_own_seeds_and_result(app, segmented, scan):
    first, other = result_voxels(scan), add_volume(small_scan(), "other")
    segmented.inputs.volume.setCurrentNode(other)
    app.press("2. Correct")
    assert "No seeds yet" in app.panel_text() and "Vessel volume" not in app.panel_text()
    assert not result_node(scan, "surface").GetDisplayVisibility()
    segmented.logic.remove_vessel(other, ON_STRAY).wait()
    assert (result_voxels(scan) == first).all()


def test_a_region_that_cuts_a_main_artery_says_where(app, guided, scan):
    Case(scan).set_node("roi", add_roi((-16, -16, 16), (40, 40, 16)))
    app.press("Segment")
    app.settle()
    assert re.search(r"region cuts a main artery at LPS \(1[45], 1[56], 8\)", app.panel_text())
