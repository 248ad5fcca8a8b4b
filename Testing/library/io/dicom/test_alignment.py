"""A scan that another program loaded is put back on its series, or refused."""

import numpy as np
import pytest
from scipy import ndimage

from support.dicom import enhanced, noise_volume, saved, slices_of, turned
from support.volume_files import reordered
from vesselseg import InputError, Volume
from vesselseg.io.dicom.alignment import source_for_mask, source_for_scan
from vesselseg.volume import Grid

NOISE = noise_volume((30, 24, 28), degrees=(12, -20, 33))
# Smooth, so that a misplaced scan still resembles the series.
SCAN = NOISE.with_array(ndimage.gaussian_filter(NOISE.array, 1.5))
BRIGHTEST = 20, 9, 11
SCAN.array[BRIGHTEST] = SCAN.array.max() + 1
LEVEL = np.quantile(SCAN.array, 0.8)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return sorted(saved([enhanced(slices_of(SCAN))], tmp_path_factory.mktemp("series")).iterdir())


def regridded(volume, steps=(1, 1, 1), shift=(0, 0, 0), shape=None):
    change = np.diag([*steps, 1.0])
    change[:3, 3] = shift
    return Grid(shape or volume.grid.shape, volume.grid.affine @ change)


def at(volume, grid):
    return Volume(volume.array, grid)


def placed(scan, files):
    """The SEG's voxels of a threshold, the place of the brightest voxel, and the notes."""
    mask = scan.with_array(scan.array > LEVEL)
    source = source_for_mask(source_for_scan(scan, files), mask)
    point = scan.grid.to_world(np.unravel_index(scan.array.argmax(), scan.grid.shape))
    return source.on_series(mask), SCAN.grid.to_index(source.in_patient(point)), source.notes


CROP = SCAN.cropped(np.s_[2:, 1:-1, :-2])
REVERSED = reordered(SCAN, (0, 1, 2), (True, False, False))


@pytest.mark.parametrize(
    "scan",
    [
        pytest.param(reordered(SCAN, (2, 0, 1), (True, False, True)), id="axis order"),
        pytest.param(at(SCAN, turned(SCAN.grid, (5, 40, 0))), id="moved"),
        pytest.param(at(SCAN, regridded(SCAN, shift=(0, 0.3, 0))), id="moved a little"),
        pytest.param(at(REVERSED, turned(REVERSED.grid)), id="reversed and moved"),
    ],
)
def test_the_voxels_and_points_return_to_their_images(files, scan):
    voxels, point, notes = placed(scan, files)
    assert np.array_equal(voxels, SCAN.array > LEVEL)
    assert point == pytest.approx(BRIGHTEST, abs=1e-3)
    assert notes == ()


def test_a_crop_with_other_intensities_keeps_its_place(files):
    scan = CROP.with_array(np.where(CROP.array > np.median(CROP.array), CROP.array * 2.0, 0))
    source = source_for_mask(source_for_scan(scan, files), CROP)
    assert np.array_equal(source.on_series(CROP), CROP.on_grid(SCAN.grid).array)
    assert source.notes == ()


def test_a_resampled_scan_is_placed_with_a_note(files):
    grid = regridded(SCAN, (0.6, 0.7, 0.7), shape=(49, 33, 39))
    voxels, _, (note,) = placed(SCAN.with_array(SCAN.array * 1.0).on_grid(grid), files)
    assert (voxels == (SCAN.array > LEVEL)).mean() > 0.95
    assert "resampled" in note


def test_voxels_outside_the_series_are_counted(files):
    padded = SCAN.on_grid(regridded(SCAN, shape=(31, 24, 28)))
    mask = padded.with_array(padded.array == 0)
    (note,) = source_for_mask(source_for_scan(padded, files), mask).notes
    assert f"lacks {24 * 28} voxels" in note


def test_voxels_outside_the_series_are_also_counted_in_a_mask_that_is_resampled(files):
    mask = Volume(np.ones(SCAN.grid.shape, bool), regridded(SCAN, shift=(2.3, 0, 0)))
    resampled, outside = source_for_mask(source_for_scan(SCAN, files), mask).notes
    assert "resampled" in resampled and f"lacks {2 * 24 * 28} voxels" in outside


def test_slices_that_were_spaced_evenly_across_a_gap_return_to_their_images(tmp_path):
    kept, slices = np.delete(np.arange(30), 3), slices_of(SCAN)
    files = list(saved([slices[index] for index in kept], tmp_path).iterdir())
    scan = Volume(SCAN.array[kept], regridded(SCAN, (29 / 28, 1, 1), shape=(29, 24, 28)))
    voxels, point, (note,) = placed(scan, files)
    assert np.array_equal(voxels[kept], scan.array > LEVEL)
    assert np.array_equal(voxels[3], voxels[2])
    assert point == pytest.approx(BRIGHTEST, abs=1e-3)
    assert "3.6% off" in note


def _turned_about_its_middle(volume, degrees):
    middle = np.subtract(volume.grid.shape, 1) / 2
    grid = turned(volume.grid, degrees)
    grid.affine[:3, 3] += volume.grid.to_world(middle) - grid.to_world(middle)
    return at(volume, grid)


@pytest.mark.parametrize(
    "scan",
    [
        pytest.param(at(CROP, regridded(CROP, shift=(0, 0.7, 0))), id="cropped and moved"),
        pytest.param(_turned_about_its_middle(CROP, (0, 0, 7)), id="cropped and turned"),
        pytest.param(at(CROP, turned(CROP.grid, origin=(500, 0, 0))), id="far away"),
        pytest.param(SCAN.with_array(np.roll(SCAN.array, 1, 2)), id="resampled after a move"),
        pytest.param(at(SCAN, regridded(SCAN, (1, 1, -1), (0, 0, 27))), id="mirrored"),
        pytest.param(at(SCAN, regridded(SCAN, (1, 1.2, 1))), id="scaled"),
        pytest.param(noise_volume(SCAN.grid.shape, degrees=(12, -20, 33), seed=1), id="another"),
    ],
)
def test_a_scan_that_cannot_be_placed_is_refused(files, scan):
    with pytest.raises(InputError, match="load the series again"):
        source_for_scan(scan, files)
