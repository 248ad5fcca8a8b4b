"""Real scans, read against other readers and written back."""

import dataclasses
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pydicom
import pytest
import SimpleITK as sitk

from support.data import labelled_pairs
from support.dicom import assert_same
from support.shapes import dice
from vesselseg import Volume, read_volume, segment
from vesselseg.io.checks.contrast import SeriesClaim
from vesselseg.io.checks.scan import checked_scan
from vesselseg.io.dicom.alignment import source_for_scan
from vesselseg.io.dicom.seg_writer import write_dicom_seg


def run_tool(name, *arguments):
    tool = Path(sysconfig.get_path("scripts"), name)
    subprocess.run([tool, *arguments], check=True, capture_output=True)


@pytest.fixture(scope="module")
def philips(data):
    return read_volume(data / "philips-dicom.zip")


def test_the_philips_gap_is_filled_and_is_the_only_warning(philips):
    assert philips.grid.shape == (140, 512, 512)
    assert philips.grid.spacing.tolist() == [0.7, 0.4492, 0.4492]
    (warning,) = checked_scan(philips).warnings
    assert "slices 30 to 32 of 140 (2.1 mm" in warning


def test_philips_above_the_gap_agrees_with_dcm2niix(philips, philips_folder, tmp_path):
    (tmp_path / "series").mkdir()
    for file in sorted(philips_folder.rglob("*.dcm"))[29:]:
        (tmp_path / "series" / file.name).write_bytes(file.read_bytes())
    run_tool("dcm2niix", "-f", "peer", "-p", "n", "-o", tmp_path, tmp_path / "series")
    peer = Volume.from_sitk(sitk.ReadImage(tmp_path / "peer.nii"))
    assert_same(philips.cropped(np.s_[32:, :, :]), peer)


def test_philips_as_a_series_for_each_slab_is_the_same_scan(philips, philips_folder, tmp_path):
    files = sorted(philips_folder.rglob("*.dcm"))
    for number, slab in enumerate([files[:50], files[42:96], files[88:]], start=1):
        for file in slab:
            image = pydicom.dcmread(file)
            image.SeriesNumber, image.SeriesInstanceUID = number, f"1.2.3.{number}"
            image.save_as(tmp_path / f"{number}-{file.name}")
    found = read_volume(tmp_path)
    assert found.grid.matches(philips.grid)
    assert (found.array == philips.array).all()


@pytest.mark.parametrize(
    "box", [np.s_[:, :, :], np.s_[40:60, :, :], np.s_[35:65, 190:290, 210:300]]
)
def test_philips_with_an_empty_header_is_never_refused(philips, box):
    scan, tissue = philips.cropped(box), np.median(philips.array[60:90, 200:300, 200:300])
    source = dataclasses.replace(philips.source, claim=SeriesClaim(picked="1"))
    noise = np.random.default_rng(0).standard_normal(scan.grid.shape, np.float32)
    for array in (
        abs(scan.array + 0.3 * tissue * noise),
        scan.array.clip(0, 1.3 * tissue),
        scan.array * (scan.array > 1.35 * tissue),
    ):
        assert checked_scan(Volume(array, scan.grid, source=source)).grid is scan.grid


def test_dcmqi_reads_the_philips_seg_back_to_the_same_voxels(philips, tmp_path):
    mask = philips.with_array(philips.array > 1500)
    write_dicom_seg(mask, philips.source, tmp_path / "seg.dcm")
    run_tool(
        "segimage2itkimage", "--inputDICOM", tmp_path / "seg.dcm", "--outputDirectory", tmp_path
    )
    peer = Volume.from_sitk(sitk.ReadImage(tmp_path / "1.nrrd"))
    assert peer.grid.canonical().matches(mask.grid.canonical())
    assert mask.array[29:32].any()
    assert (peer.on_grid(mask.grid).array == mask.array).all()


def test_philips_as_itk_loads_it_is_put_back_on_its_source_images(philips, philips_folder):
    folder = next(file for file in philips_folder.rglob("*") if file.is_file()).parent
    files = sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder))
    loaded = Volume.from_sitk(sitk.ReadImage(files))
    source = source_for_scan(loaded, [*map(Path, files)])
    stored = np.delete(np.arange(140), [29, 30, 31])
    assert abs(source.on_series(loaded)[stored] - philips.array[stored]).max() < 0.01
    assert "2.2% off" in source.notes[0]


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize("name", ["bullitt-train", "bullitt-test", "icbm"])
def test_no_real_scan_is_doubted(name):
    warnings = {checked_scan(read_volume(image)).warnings for image, _ in labelled_pairs(name)}
    assert warnings == {()}


@pytest.mark.usefixtures("data")
def test_a_head_gives_the_same_mask_whatever_was_added_to_its_values():
    scan = read_volume(labelled_pairs("bullitt-train")[0][0])
    values, clean = scan.array.astype(float), segment(scan).mask.array
    for shifted in ((values - values.mean()) / values.std(), values - 1024, values + 32768):
        assert dice(segment(scan.with_array(shifted)).mask.array, clean) >= 0.99
