"""What the user painted and erased stays until it is cleared, and replays from the export."""

import json
import shutil

import numpy as np
import pytest
import slicer
from scipy import ndimage

import vesselseg
from extension.scans import (
    ON_STRAY,
    STRAY,
    add_roi,
    add_transform,
    add_volume,
    add_warp,
    paint,
    result_node,
    result_voxels,
    share_found,
    small_scan,
)
from support.corrected import STORED, check_corrections
from vesselseg.cli.main import main
from vesselseg.io.volumes.write import write_volume
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.scene.case import Case
from VesselSegLib.worker.exporting import EDITED

pytestmark = pytest.mark.usefixtures("lasting_child")
BLOCK, OTHER_BLOCK = np.s_[40:44, 4:8, 50:54], np.s_[4:7, 58:62, 4:8]
ON_TRUNK = np.s_[8:11, 24:38, 22:36]


def edit(scan, method="Random walker"):
    """Paint a block, cut the trunk, and give the edited mask."""
    node = result_node(scan, method=method)
    assert paint(node, scan, BLOCK)[ON_TRUNK].any()
    return paint(node, scan, ON_TRUNK, value=False)


def holds_the_edits(mask):
    return mask[BLOCK].all() and not mask[ON_TRUNK].any()


def replayed(folder):
    write_volume(small_scan(), folder / "scan.nrrd")
    replay = ["--settings", folder / "run.json", "--seeds", folder / "seeds.mrk.json"]
    assert (
        main([*map(str, ["segment", folder / "scan.nrrd", *replay, "-o", folder / "again"])]) == 0
    )
    return vesselseg.read_volume(folder / "again" / "mask.nii.gz").array


def reopen(app, path):
    assert app.scene.WriteToMRB(str(path)) and app.scene.ReadFromMRB(str(path), True)
    app.settle()
    return app.widgets["VesselSegModule"].scan


def as_format_1(case):
    """Take out all that format 2 added."""
    for key in case.holder.GetParameterNames():
        if key.startswith(("corrections.", "mask.", "points.rejected")):
            case.holder.UnsetParameter(key)
    case.holder.SetParameter("format_version", "1")


def test_they_stay_through_seeds_settings_undo_and_saving_until_cleared(
    app, segmented, scan, tmp_path
):
    surface = result_node(scan, "surface").GetPolyData()
    edit(scan)
    app.settle()
    assert "64 voxels painted" in app.panel_text() and "out of date" not in app.panel_text()
    assert result_node(scan, "surface").GetPolyData() is not surface
    segmented.logic.remove_vessel(scan, ON_STRAY)
    app.settle()
    assert holds_the_edits(result_voxels(scan)) and share_found(result_voxels(scan), [STRAY]) == 0
    app.type_key("Ctrl+Z")
    app.settle()
    assert holds_the_edits(result_voxels(scan)) and share_found(result_voxels(scan), [STRAY]) > 0.9

    paint(result_node(scan), scan, OTHER_BLOCK)
    scan = reopen(app, tmp_path / "scene.mrb")
    changes = {"vessels.sensitivity": 0.7}
    segmented.logic.settings = segmented.logic.settings.updated(changes)
    app.press("Segment")
    app.settle()
    edited = result_voxels(scan)
    assert holds_the_edits(edited) and edited[OTHER_BLOCK].all()
    assert len(slicer.util.getNodesByClass("vtkMRMLSegmentationNode")) == 1

    for agreed in (False, True):
        app.answers = [agreed]
        app.press("Clear hand edits")
        app.settle()
        expected = (
            vesselseg.segment(small_scan(), settings=changes).mask.array if agreed else edited
        )
        assert (result_voxels(scan) == expected).all()
    assert "hand" not in app.panel_text() and "out of date" not in app.panel_text()


@pytest.mark.parametrize(
    ("method", "title"), [("random-walker", "Random walker"), ("gmm-mrf", "GMM-MRF")]
)
def test_the_command_gives_the_edited_voxels_from_the_export(
    app, guided, scan, tmp_path, method, title
):
    guided.logic.method = method
    guided.logic.segment(scan).wait()
    edit(scan, title)
    guided.logic.segment(scan).wait()
    edited = paint(result_node(scan, method=title), scan, np.s_[40:42, 4:8, 50:54], value=False)
    folder = guided.logic.export(scan, tmp_path / "out").wait()
    assert (vesselseg.read_volume(folder / "mask.nii.gz").array == edited).all()
    assert (replayed(folder) == edited).all()
    assert EDITED not in json.loads((folder / "run.json").read_text())["warnings"]


def test_loaded_seeds_bring_their_hand_edits_and_keep_those_that_are_there(
    app, segmented, scan, tmp_path
):
    edit(scan)
    folder = segmented.logic.export(scan, tmp_path / "out").wait()
    other = add_volume(small_scan(), "other")
    paint(segmented.logic.segment(other).wait(), other, OTHER_BLOCK)
    app.expand("Seeds")
    app.press("Auto-update")
    segmented.logic.load_seeds(other, folder / "seeds.mrk.json")
    assert "out of date" in app.panel_text()
    segmented.logic.segment(other).wait()
    assert holds_the_edits(result_voxels(other)) and result_voxels(other)[OTHER_BLOCK].all()


def test_an_edit_during_a_job_and_outside_the_region_stays(app, segmented, scan):
    Case(scan).set_node("roi", add_roi((-16, -18, 10), (40, 24, 16)))
    job = segmented.logic.segment(scan)
    RUNNER._poll()
    edit(scan)
    job.wait()
    assert holds_the_edits(result_voxels(scan))
    job = segmented.logic.clear_hand_edits(scan)
    RUNNER._poll()
    paint(result_node(scan), scan, OTHER_BLOCK)
    job.wait()
    mask = result_voxels(scan)
    assert mask[OTHER_BLOCK].all() and mask[ON_TRUNK].any() and not mask[BLOCK].any()


def test_they_go_with_a_hardened_transform_and_stay_when_the_origin_changes(app, segmented, scan):
    edit(scan)
    segmented.logic.segment(scan).wait()
    before = paint(result_node(scan), scan, OTHER_BLOCK)
    scan.SetAndObserveTransformNodeID(add_transform(30, (20, 0, 0)).GetID())
    scan.HardenTransform()
    segmented.logic.segment(scan).wait()
    assert (result_voxels(scan) == before).all()

    direction = np.zeros(3)
    scan.GetIToRASDirection(direction)
    scan.SetOrigin(scan.GetOrigin() + direction * 5)
    segmented.logic.segment(scan).wait()
    mask = result_voxels(scan)
    assert mask[40:44, 4:8, 40:44].all() and not mask[BLOCK].any()


def test_they_go_with_a_hardened_warp(app, segmented, scan):
    paint(result_node(scan), scan, BLOCK)
    segmented.logic.segment(scan).wait()
    scan.SetAndObserveTransformNodeID(add_warp().GetID())
    centre = [0.0] * 3
    scan.TransformPointToWorld((-25.75, -2.75, 20.75), centre)
    scan.HardenTransform()
    node = segmented.logic.segment(scan).wait()
    (segment,) = node.GetSegmentation().GetSegmentIDs()
    mask = slicer.util.arrayFromSegmentBinaryLabelmap(node, segment, scan)
    i, j, k = np.rint((centre - np.array(scan.GetOrigin())) / scan.GetSpacing() * (-1, -1, 1))
    assert (
        50
        < mask[
            int(k) - 4 : int(k) + 5, max(int(j) - 4, 0) : int(j) + 5, int(i) - 4 : int(i) + 5
        ].sum()
        < 80
    )


def test_an_edited_segment_in_a_scene_of_format_1_keeps_its_edits(app, segmented, scan, tmp_path):
    app.select_module("SegmentEditor")
    automatic, edited = result_voxels(scan), edit(scan)
    changes = {"vessels.smallest_mm": 2.5, "vessels.sensitivity": 0.1}
    segmented.logic.settings = segmented.logic.settings.updated(changes)
    as_format_1(Case(scan))
    scan = reopen(app, tmp_path / "scene.mrb")
    app.select_module("VesselSegModule")
    assert "edited by hand" in app.panel_text() and Case(scan).value("format_version") == 2
    folder = segmented.logic.export(scan, tmp_path / "out").wait()
    assert EDITED in json.loads((folder / "run.json").read_text())["warnings"]
    segmented.logic.segment(scan).wait()
    expected = vesselseg.segment(small_scan(), settings=changes).mask.array
    expected[BLOCK] = 1
    expected[ndimage.binary_dilation(automatic & ~edited, np.ones((3, 3, 3))) & ~edited] = 0
    assert (result_voxels(scan) == expected).all() and (expected != edited).any()
    assert "64 voxels painted" in app.panel_text()


def test_a_batch_case_that_an_earlier_version_edited_keeps_its_edits(app, guided, tmp_path):
    shutil.copytree(STORED / "batch", tmp_path / "batch")
    (tmp_path / "scans").mkdir()
    shutil.copy(STORED / "scan.nrrd", tmp_path / "scans" / "corrected.nrrd")
    folder, corner = tmp_path / "batch" / "corrected", np.s_[1:3, 1:4, 1:5]
    mask, record = vesselseg.read_volume(folder / "mask.nii.gz"), (folder / "run.json").read_text()
    edited = mask.array.copy()
    edited[corner] = 1
    write_volume(mask.with_array(edited), folder / "mask.nii.gz")
    (folder / "run.json").write_text(json.dumps(json.loads(record) | {"warnings": [EDITED]}))
    scan = guided.logic.open_case(tmp_path / "batch", "corrected").wait()
    guided.logic.segment(scan).wait()
    assert (result_voxels(scan) == edited).all() and EDITED not in app.panel_text()


@pytest.mark.parametrize("panel_is_open", [False, True])
def test_a_scene_of_release_1_0_keeps_an_edit_made_now(app, guided, panel_is_open):
    app.select_module("VesselSegModule" if panel_is_open else "SegmentEditor")
    assert app.scene.ReadFromMRB(str(STORED / "scene.mrb"), True)
    app.process_events()
    scan, corner = guided.scan, np.s_[1:3, 1:4, 1:5]
    paint(result_node(scan), scan, corner)
    for _ in range(2):
        guided.logic.segment(scan).wait()
        assert result_voxels(scan)[corner].all()
        check_corrections(result_voxels(scan))
    app.select_module("VesselSegModule")
    assert not panel_is_open or "24 voxels painted, 0 kept empty" in app.panel_text()
