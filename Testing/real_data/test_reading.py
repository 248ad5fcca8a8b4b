"""Real scans, read against other readers and written back."""

import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk

from support.data import labelled_pairs
from support.dicom import assert_same
from support.shapes import dice
from vesselseg import Volume, read_volume, segment
from vesselseg.io.checks import checked_scan
from vesselseg.io.dicom_seg import write_dicom_seg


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
