"""Exports of a scan from Slicer's DICOM database, and of one from a file."""

import json

import nibabel
import numpy as np
import pytest
import slicer

from extension.desktop.dicom_database import DicomDatabase, load_series
from extension.scans import add_segment, add_transform, add_volume, result_voxels, small_scan
from support import dcmqi
from support.dicom import enhanced, saved, slices_of, turned
from support.reviewed_tree import NAME_SEEDS, NARROWEST, tree_mask, tree_scan
from vesselseg import InputError, Volume, read_volume
from vesselseg.cli.main import main
from vesselseg.io.seeds.name_seeds import write_name_seeds
from vesselseg.volume import NO_ORIENTATION
from VesselSegLib.logic.findings import FindingsLogic
from VesselSegLib.logic.names import NamesLogic
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.findings import SceneFindings

pytestmark = pytest.mark.usefixtures("lasting_child")
SEG, REPORT, BUTTON = "arteries.dcm", "arteries-report.dcm", "Export with DICOM…"


@pytest.fixture(autouse=True)
def database(monkeypatch):
    monkeypatch.setattr(slicer, "dicomDatabase", DicomDatabase(), raising=False)


def reviewed(scan, mask, folder):
    """A segment with name seeds, its stenosis accepted and its sac rejected."""
    segment = add_segment(mask, scan)
    write_name_seeds(NAME_SEEDS, folder / "seeds.mrk.json")
    NamesLogic().load_name_seeds(segment, folder / "seeds.mrk.json")
    FindingsLogic().find(segment).wait()
    for number, row in enumerate(SceneFindings(Case(scan)).rows, start=1):
        verdict = "accepted" if row["kind"] == "stenosis" else "rejected"
        FindingsLogic().decide(segment, number, verdict)
    return segment


def export(app, folder, button=BUTTON):
    app.settle()
    app.answers = [folder]
    app.press(button)
    app.settle()
    assert f"Exported to {folder}" in app.panel_text()
    return folder


def test_a_review_is_exported_as_the_command_writes_it(app, tmp_path):
    series = saved(slices_of(tree_scan()), tmp_path / "series")
    reviewed(load_series(series), tree_mask().array, tmp_path)
    app.select_module("VesselSegFindings")
    panel, command = export(app, tmp_path / "panel"), tmp_path / "command"
    review = "--name-seeds", panel / "names.mrk.json", "--decisions", panel / "decisions.json"
    options = "-o", command, "--scan", series, "--dicom", *review
    assert main([*map(str, ["measure", panel / "arteries.nii.gz", *options])]) == 0
    found, expected = (dcmqi.read_seg(each / SEG, tree_scan().grid) for each in (panel, command))
    assert np.array_equal(found[0], expected[0]) and list(found[1]) == list(expected[1])
    assert np.array_equal(found[0] > 0, tree_mask().array)
    groups, others = map(dcmqi.check_report_against_tables, (panel, command))
    assert [name.split()[0] for name in groups] == ["BA", "other", "L-P1", "R-P1", "Stenosis"]
    for name, group in groups.items():
        assert dcmqi.figures_of(group) == dcmqi.figures_of(others[name])
    assert not list(export(app, tmp_path / "plain", "Export…").glob("*.dcm"))


@pytest.mark.parametrize("change", ["missing slices", "hardened"])
def test_voxels_and_findings_are_written_at_their_source_images(app, tmp_path, change):
    kept = np.delete(np.arange(64), [8, 9] if change == "missing slices" else [])
    slices = slices_of(tree_scan())
    scan = load_series(saved([slices[index] for index in kept], tmp_path / "series"))
    assert (scan.GetParentTransformNode() is None) == (change == "hardened")
    segment = reviewed(scan, tree_mask().array[kept], tmp_path)
    if change == "hardened":
        transform = add_transform(25, (4, -30, 9))
        for node in (scan, segment[0]):
            node.SetAndObserveTransformNodeID(transform.GetID())
        for node in (scan, segment[0]):
            node.HardenTransform()
    NamesLogic().name(segment).wait()
    app.select_module("VesselSegNames")
    folder = export(app, tmp_path / "out")
    labels, _ = dcmqi.read_seg(folder / SEG, tree_scan().grid)
    assert np.array_equal(labels[kept], read_volume(folder / "arteries.nii.gz").array)
    assert np.array_equal(labels[kept] > 0, tree_mask().array[kept])
    (position,) = dcmqi.positions_in(folder / REPORT)
    assert position[1:] == pytest.approx(NARROWEST[1:], abs=0.15)
    assert position[0] == pytest.approx(NARROWEST[0], abs=1.5)
    assert ("2 slices are missing" in app.panel_text()) == (change == "missing slices")


def test_a_result_on_a_multi_frame_file_is_exported_until_its_voxels_are_moved(
    app, guided, tmp_path
):
    volume = Volume(small_scan().array, turned(small_scan().grid, (10, -15, 20)))
    image = enhanced(slices_of(volume))
    scan = load_series(saved([image], tmp_path / "series"))
    guided.logic.settings = guided.logic.settings.updated({"output.dicom_seg": False})
    guided.logic.segment(scan).wait()
    app.press("5. Export")
    folder = export(app, tmp_path / "out")
    for name in ("vessels.dcm", SEG):
        assert np.array_equal(dcmqi.read_seg(folder / name, volume.grid)[0], result_voxels(scan))
    assert list(dcmqi.read_report(folder / REPORT)[1]) == ["Cerebral arteries"]

    before = {file: file.read_bytes() for file in folder.iterdir()}
    slicer.util.updateVolumeFromArray(scan, np.roll(slicer.util.arrayFromVolume(scan), 2, 1))
    guided.logic.segment(scan).wait()
    with pytest.raises(InputError, match="would be misplaced"):
        guided.logic.export(scan, folder, overwrite=True, dicom=True).wait()
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_a_scan_without_its_series_gets_a_message_and_still_exports(app, guided, tmp_path):
    series = saved(slices_of(small_scan()), tmp_path / "series")
    scan = load_series(series)
    guided.logic.segment(scan).wait()
    app.press("5. Export")
    count = len(small_scan().array)
    faults = [
        (next(series.iterdir()).unlink, f"1 of the {count} files of tof are not in"),
        (slicer.dicomDatabase.closeDatabase, f"{count} of the {count} files"),
        (
            lambda: setattr(slicer, "dicomDatabase", DicomDatabase()),
            f"{count} of the {count} files",
        ),
        (lambda: scan.RemoveAttribute("DICOM.instanceUIDs"), "not loaded from Slicer's DICOM"),
    ]
    for fault, message in faults:
        fault()
        app.press(BUTTON)
        assert message in app.panel_text()
        with pytest.raises(InputError, match=message):
            guided.logic.export(scan, tmp_path / "out", dicom=True)
    assert not app.questions and not (tmp_path / "out").exists()
    assert (export(app, tmp_path / "out", "Export…") / "mask.nii.gz").exists()


def test_a_segment_on_no_scan_has_no_dicom(app, tmp_path):
    scan = add_volume(tree_scan())
    segment = add_segment(tree_mask().array, scan)
    slicer.mrmlScene.RemoveNode(scan)
    with pytest.raises(InputError, match="lies on no scan"):
        NamesLogic().export(segment, tmp_path / "out", dicom=True)


def test_exports_keep_both_matrices_of_a_nifti_and_warn_if_it_has_none(app, guided, tmp_path):
    volume = small_scan()
    image = nibabel.Nifti1Image(volume.array.T, None)
    image.header.set_zooms(volume.grid.spacing[::-1])
    image.to_filename(tmp_path / "bare.nii")
    image.set_qform(volume.grid.ijk_to_ras, "scanner")
    image.set_sform(turned(volume.grid, (0, 0, 30)).ijk_to_ras, "mni")
    image.to_filename(tmp_path / "two.nii")

    scan = app.core.load_volume(tmp_path / "two.nii")
    node = guided.logic.segment(scan).wait()
    segment = node, node.GetSegmentation().GetNthSegmentID(0)
    guided.logic.export(scan, tmp_path / "a").wait()
    NamesLogic().export(segment, tmp_path / "b").wait()
    for path in (tmp_path / "a" / "mask.nii.gz", tmp_path / "b" / "arteries.nii.gz"):
        assert nibabel.load(path).get_sform() == pytest.approx(image.get_sform(), abs=1e-4)

    segment = add_segment(volume.array > 300, app.core.load_volume(tmp_path / "bare.nii"))
    folder = NamesLogic().export(segment, tmp_path / "c").wait()
    assert NO_ORIENTATION in json.loads((folder / "measurements.json").read_text())["warnings"]
