"""However a scan is stored, every method gives the clean file's result in world space."""

import gzip
import json
from functools import cache

import numpy as np
import pytest

from support.dicom import PATIENT, saved, slices_of, turned
from support.shapes import dice, tube_scan
from support.volume_files import reordered, saved_by_itk, saved_by_nibabel, scaled, sheared
from vesselseg import Volume, read_volume, segment
from vesselseg.cli.main import main
from vesselseg.methods import METHODS
from vesselseg.volume import Grid, flip_lps_ras

GRID = Grid.axial((32, 48, 64), (0.75, 0.6, 0.5))
SCAN = Volume(tube_scan(grid=GRID).array.round().astype(np.int16), turned(GRID, (8, -5, 12)))
MATRIX = SCAN.grid.ijk_to_ras


def nifti(array=SCAN.array, matrix=MATRIX, units="mm"):
    return lambda folder: saved_by_nibabel(array, matrix, folder / "SCAN.NII.GZ", units)


def stored(order, flips, name):
    return lambda folder: saved_by_itk(reordered(SCAN, order, flips), folder / name)


def with_holes():
    array = SCAN.array.astype(np.float32)
    array[np.random.default_rng(0).random(array.shape) < 0.002] = np.nan
    return array


FORMS = {
    "coronal": stored((1, 0, 2), (False, True, False), "scan.nrrd"),
    "sagittal": stored((2, 0, 1), (False, True, False), "scan.mha"),
    "left-handed": stored((0, 1, 2), (False, False, True), "scan.nii"),
    "tiny floats": nifti(SCAN.array * 1e-9),
    "huge floats": nifti(SCAN.array * 1e40),
    "wide integers": nifti(SCAN.array.astype(np.uint32) * 1000),
    "slight shear": nifti(matrix=sheared(MATRIX, 1e-4)),
    "metres": nifti(matrix=scaled(MATRIX, 1e-3), units="meter"),
    "fourth axis": nifti(SCAN.array[None]),
    "NaNs": nifti(with_holes()),
    "DICOM": lambda folder: saved(slices_of(SCAN, RescaleSlope=5.9), folder),
}


def mask_of(scan, method):
    """One pass of the network is quicker than eight mirrored ones, and hides no flipped axis."""
    return segment(scan, method, {"unet.mirror": "never"}).mask


@cache
def clean_mask(method):
    return mask_of(SCAN, method)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", METHODS)
def test_each_form_gives_the_clean_result_on_its_own_grid(tmp_path, method, form):
    path = FORMS[form](tmp_path)
    mask = mask_of(path, method)
    assert mask.grid.matches(read_volume(path).grid)
    assert clean_mask(method).array.sum() > 300
    assert dice(mask.on_grid(SCAN.grid).array, clean_mask(method).array) >= 0.99


@pytest.mark.parametrize("width", [1, 12])
def test_negative_padding_is_air_and_no_shift(width):
    rim = [(0, 0), (0, width), (0, width)]
    negative, zero = (np.pad(SCAN.array, rim, constant_values=value) for value in (-2000, 0))
    grid = Grid(zero.shape, SCAN.grid.affine)
    masks = [segment(Volume(array, grid)).mask.array for array in (negative, zero)]
    assert masks[1].any() and np.array_equal(*masks)


def test_a_shifted_crop_is_segmented_nearly_alike_though_it_has_no_air_to_mark_zero():
    mask = segment(SCAN.with_array(SCAN.array - 1024)).mask
    assert dice(mask.array, clean_mask("random-walker").array) >= 0.95


def test_seeds_in_either_system_and_format_give_the_same_mask(tmp_path):
    seeds = segment(SCAN).seeds
    for system, convert in (("LPS", np.asarray), ("RAS", flip_lps_ras)):
        lists = {"vessel": convert(seeds.vessel), "background": convert(seeds.background)}
        markups = [
            {"coordinateSystem": system, "controlPoints": [{"position": [*at]} for at in points]}
            for points in lists.values()
        ]
        (tmp_path / "seeds.mrk.json").write_text(json.dumps({"markups": markups}))
        rows = [f"{x},{y},{z},{kind}" for kind, points in lists.items() for x, y, z in points]
        header = [f"# CoordinateSystem = {system}", "# columns = x,y,z,label"]
        (tmp_path / "seeds.fcsv").write_text("\n".join(header + rows))
        for name in ("seeds.mrk.json", "seeds.fcsv"):
            mask = segment(SCAN, seeds=tmp_path / name).mask
            assert (mask.array == clean_mask("random-walker").array).all()


def test_only_the_dicom_files_name_the_patient_and_any_path_will_do(tmp_path):
    slices = slices_of(SCAN, SeriesDescription="TOF Zebedee")
    folder = saved(slices[:1] + slices[2:], tmp_path / "größe 血管" / "Zebedee", "QZ7741-{}.dcm")
    output = tmp_path / "größe 血管" / "out"
    assert main(["segment", str(folder), "-o", str(output), "--report"]) == 0
    mask = read_volume(output / "mask.nii.gz")
    assert dice(mask.array, clean_mask("random-walker").array) > 0.97
    assert "slice 2 of 32" in json.loads((output / "run.json").read_text())["warnings"][0]
    details = ["Zebedee", *PATIENT.values(), slices[0].SeriesInstanceUID]
    naming = []
    for file in output.iterdir():
        content = gzip.decompress(file.read_bytes()) if file.suffix == ".gz" else file.read_bytes()
        naming += [file.name] * any(detail.encode() in content for detail in details)
    assert sorted(naming) == ["arteries-report.dcm", "arteries.dcm", "vessels.dcm"]


def test_warnings_reach_the_terminal_and_the_record_and_do_not_stop_the_run(tmp_path, capsys):
    dark_vessels = SCAN.with_array(600 - SCAN.array)
    folder = saved(slices_of(dark_vessels, FrameOfReferenceUID=""), tmp_path / "series")
    assert main(["segment", str(folder), "-o", str(tmp_path / "out")]) == 0
    for told in (capsys.readouterr().err, (tmp_path / "out" / "run.json").read_text()):
        assert "does not look like TOF" in told
        assert "No DICOM SEG was written" in told


@pytest.mark.parametrize("name", ["scan.nii.gz", "scan.mha"])
def test_a_truncated_file_ends_the_command_with_one_line(tmp_path, capfd, name):
    path = saved_by_itk(SCAN, tmp_path / name)
    path.write_bytes(path.read_bytes()[:9000])
    assert main(["segment", str(path), "-o", str(tmp_path / "out")]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert "cut short" in line
    assert not (tmp_path / "out").exists()
