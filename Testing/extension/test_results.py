"""Results are ordinary nodes, in the right place, that never cost the user an edit."""

from types import SimpleNamespace

import numpy as np
import pytest
import slicer
import vtk

import vesselseg
from extension.scans import (
    ON_STRAY,
    STRAY,
    add_roi,
    add_segment,
    add_transform,
    add_volume,
    add_warp,
    result_node,
    result_voxels,
    share_found,
    small_scan,
    voxels_of,
)
from support.shapes import SMALL_GRID, Y
from vesselseg.io.results.segmentation import TERMINOLOGY
from vesselseg.volume import Grid, Volume

pytestmark = pytest.mark.usefixtures("lasting_child")
BLOCK = np.s_[40:44, 4:8, 50:54]


def world_centre(node, ras):
    transform = vtk.vtkGeneralTransform()
    slicer.vtkMRMLTransformNode.GetTransformBetweenNodes(
        node.GetParentTransformNode(), None, transform
    )
    return np.array(transform.TransformPoint(ras))


def test_the_panel_gives_the_voxels_of_the_library_with_standard_terminology(segmented, scan):
    assert (result_voxels(scan) == vesselseg.segment(small_scan()).mask.array).all()
    assert result_node(scan).GetSegmentation().GetNthSegment(0).GetTerminology() == TERMINOLOGY


def test_a_flipped_coronal_scan_gets_its_own_voxels(app, guided):
    affine = SMALL_GRID.affine[:, [1, 0, 2, 3]]
    coronal = small_scan().on_grid(Grid((64, 48, 64), affine).cropped(np.s_[::-1, :, :]))
    scan = add_volume(Volume(np.ascontiguousarray(coronal.array), coronal.grid))
    node = guided.logic.segment(scan).wait()
    assert (voxels_of(node, scan) == vesselseg.segment(coronal).mask.array).all()


def test_the_result_lies_on_the_chosen_volume_under_its_transform(app, guided, scan):
    add_volume(small_scan(Y), "loaded last")
    scan.SetAndObserveTransformNodeID(add_transform(30, (20, 0, 0)).GetID())
    background = guided.logic.seed_lists(scan)[1]
    background.SetAndObserveTransformNodeID(add_transform(-50, (0, 9, 4)).GetID())
    background.AddControlPointWorld(world_centre(scan, ON_STRAY))
    app.press("Segment")
    app.settle()
    expected = vesselseg.Session(small_scan()).solve(
        added_seeds=vesselseg.Seeds(background=[(15, 27, 6)])
    )
    assert (result_voxels(scan) == expected.mask.array).all()
    assert share_found(result_voxels(scan), [STRAY]) < 0.9
    surface = result_node(scan, "surface")
    centre = slicer.util.arrayFromModelPoints(surface).mean(axis=0)
    voxel_centre = SMALL_GRID.to_world(np.argwhere(expected.mask.array)).mean(axis=0) * (-1, -1, 1)
    assert np.linalg.norm(world_centre(surface, centre) - world_centre(scan, voxel_centre)) < 0.7


def test_seeds_and_result_follow_a_later_warp_and_stay_through_hardening(app, segmented, scan):
    before = result_voxels(scan)
    for transform in (add_warp(), add_transform(30, (20, 0, 0))):
        scan.SetAndObserveTransformNodeID(transform.GetID())
        app.settle()
        assert result_node(scan, "surface").GetParentTransformNode() is transform
        assert "0 your own" in app.panel_text() and "out of date" not in app.panel_text()
    scan.HardenTransform()
    node = segmented.logic.segment(scan).wait()
    assert (voxels_of(node, scan) == before).all()
    assert "0 your own" in app.panel_text() and "hand" not in app.panel_text()


def test_a_region_crops_the_work_but_not_the_export(app, segmented, scan, tmp_path):
    segmented.inputs.roi.widget.setCurrentNode(add_roi((-16, -11, 12), (40, 24, 30)))
    app.press("Segment")
    app.settle()
    mask = result_voxels(scan)
    assert share_found(mask, Y) > 0.9 and share_found(mask, [STRAY]) == 0
    segmented.logic.export(scan, tmp_path / "out").wait()
    assert (vesselseg.read_volume(tmp_path / "out" / "mask.nii.gz").array == mask).all()


def test_a_brain_segment_limits_the_search(app, guided, scan):
    brain = np.zeros(SMALL_GRID.shape, bool)
    brain[:, :46] = True
    add_segment(brain, scan)
    app.process_events()
    guided.inputs.brain.widget.currentIndex = 1
    app.press("Segment")
    app.settle()
    expected = vesselseg.segment(small_scan(), brain_mask=Volume(brain, SMALL_GRID))
    assert (result_voxels(scan) == expected.mask.array).all()
    assert share_found(result_voxels(scan), [STRAY]) == 0


def test_an_update_leaves_the_users_other_segments_alone(app, segmented, scan):
    node = result_node(scan)
    mine = np.zeros(SMALL_GRID.shape, np.uint8)
    mine[BLOCK] = 1
    segment_id = node.GetSegmentation().AddEmptySegment("", "Aneurysm")
    slicer.util.updateSegmentBinaryLabelmapFromArray(mine, node, segment_id, scan)
    node.GetSegmentation().CollapseBinaryLabelmaps(False)
    segmented.logic.remove_vessel(scan, ON_STRAY).wait()
    assert (voxels_of(node, scan, "Aneurysm") == mine).all()
    assert node.GetSegmentation().GetNumberOfSegments() == 2
    assert share_found(result_voxels(scan), Y) > 0.9 and not result_voxels(scan)[BLOCK].any()


def test_smoothing_and_opacity_change_the_surface_alone(app, segmented, scan):
    surface, mask = result_node(scan, "surface"), result_voxels(scan)
    before = slicer.util.arrayFromModelPoints(surface).copy()
    segmented.export.rows.controls["surface.smoothing"].widget.value = 0
    segmented.result.opacity.value = 0.4
    app.settle()
    assert not np.array_equal(slicer.util.arrayFromModelPoints(surface), before)
    assert surface.GetDisplayNode().GetOpacity() == pytest.approx(0.4)
    assert (result_voxels(scan) == mask).all() and "out of date" not in app.panel_text()


def test_intermediate_volumes_come_on_request(app, segmented, scan):
    assert slicer.util.getNodesByClass("vtkMRMLVolumeNode") == [scan]
    app.expand("More")
    app.press("Intermediates")
    app.settle()
    mask = result_voxels(scan)
    for name in ("corrected", "vesselness", "probability"):
        array = slicer.util.arrayFromVolume(slicer.util.getNode(f"tof {name}"))
        assert array[mask].mean() > 2 * array[~mask].mean()


def test_export_asks_before_replacing_results(app, segmented, tmp_path):
    app.select_module("VesselSegRandomWalker")
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "mask.nii.gz").write_text("mine")
    for agreed in (False, True):
        app.answers = [folder, agreed]
        app.press("Export…")
        app.settle()
        assert ((folder / "mask.nii.gz").read_bytes() != b"mine") == agreed


def test_a_failed_export_cannot_be_overlooked(app, segmented, tmp_path):
    (tmp_path / "file").write_text("mine")
    app.answers = [tmp_path / "file" / "out"]
    app.press("5. Export")
    app.press("Export…")
    app.settle()
    (dialog,) = app.errors
    assert "Nothing was saved" in dialog and "is not a folder" in dialog


def test_a_flat_scan_gives_an_empty_result_and_says_so(app, guided):
    scan = add_volume(Volume(np.full(SMALL_GRID.shape, 500, np.int16), SMALL_GRID))
    app.press("Segment")
    app.settle()
    assert "No vessels were found" in app.panel_text() and "0.00 ml" in app.panel_text()
    assert result_node(scan, "surface").GetPolyData().GetNumberOfPoints() == 0


def test_an_implausible_spacing_is_a_warning_in_the_panel(app, guided):
    add_volume(Volume(small_scan().array, Grid.axial(SMALL_GRID.shape, (4, 0.5, 0.5))))
    app.press("Segment")
    app.settle()
    assert "spacing" in guided.result.warnings.text


def test_edit_by_hand_opens_the_segment_in_segment_editor(app, segmented, scan, monkeypatch):
    given = []
    setters = ("setSegmentationNode", "setSourceVolumeNode", "setCurrentSegmentID")
    widget = SimpleNamespace(editor=SimpleNamespace(**dict.fromkeys(setters, given.append)))
    monkeypatch.setattr(slicer.util, "getModuleWidget", {"SegmentEditor": widget}.get)
    app.press("Edit by hand")
    node = result_node(scan)
    assert app.selected == "SegmentEditor"
    assert given == [node, scan, node.GetSegmentation().GetNthSegmentID(0)]
