"""Where a volume that another program loaded from a series lies in that series.

Its geometry cannot be trusted: it may have been moved since, and ITK spaces slices evenly across
missing ones. So each possible placement is tested against the series' own intensities.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from vesselseg.errors import InputError
from vesselseg.io.dicom.derived import refuse_unidentified
from vesselseg.io.dicom.frames import without_library_warnings
from vesselseg.io.dicom.series import stored_series
from vesselseg.io.dicom.source import DicomSource, SliceMap
from vesselseg.volume import Array, Grid, Volume

_SAMPLES, _MIN_SAMPLES = 100_000, 100
# Resampling by any common kernel stays above this, even in pure noise.
_MIN_CORRELATION = 0.8
# Correlations that differ by less are equal, as along a straight tube without noise.
_TIE = 0.001
# As shares of a length: larger errors get a warning, and a refusal.
_ROUNDING, _MAX_SIZE_ERROR = 0.001, 0.05
_RESAMPLED = (
    "The mask does not lie on the voxels of the DICOM series, so the DICOM SEG was resampled to "
    "them; check it over the series. Measurements are those of the mask."
)


def source_for_scan(scan: Volume, files: Sequence[Path]) -> DicomSource:
    """The series of `files`, as the source of results on `scan`.

    Parameters
    ----------
    scan
        The series in any axis order, perhaps cropped or resampled in place; or all of its images
        as they are stored, wherever the scan has been moved.
    files
        The DICOM files from which it was loaded.

    Raises
    ------
    InputError
        If the scan is neither, or the files cannot be the source of a SEG.
    """
    with without_library_warnings():
        (series,) = stored_series(files[0].parent, files, None).load()
    for slice_map in (*_slice_maps(scan.grid, series.source), None):
        source: DicomSource = replace(series.source, slice_map=slice_map)
        if _lies_on_series(scan, series.array, source):
            return replace(source, notes=_size_notes(source))
    raise InputError(
        "The scan's voxels no longer lie where those of its DICOM series do, so a DICOM SEG would "
        "be misplaced; load the series again and segment that, or export without DICOM."
    )


def source_for_mask(source: DicomSource, mask: Volume) -> DicomSource:
    """The source with the notes on this mask. Raises `InputError` if it can have no SEG."""
    refuse_unidentified(source)
    grid = source.slice_map.grid if source.slice_map else source.grid
    notes = [] if mask.grid.is_aligned_with(grid) else [_RESAMPLED]
    points = mask.grid.flat_to_world(np.flatnonzero(mask.array))
    if outside := np.count_nonzero(~grid.nearest_voxels(points)[1]):
        note = f"The DICOM SEG lacks {outside} voxels of the mask, which lie outside the series."
        notes.append(note)
    return replace(source, notes=(*source.notes, *notes))


def _slice_maps(grid: Grid, source: DicomSource) -> Iterator[SliceMap]:
    """The stored images in the one order that does not swap left and right."""
    places = np.flatnonzero([len(plane) == 1 for plane in source.planes])
    if grid.shape == (len(places), *source.grid.shape[1:]):
        is_reversed = np.linalg.det(grid.affine) * np.linalg.det(source.grid.affine) < 0
        yield SliceMap(grid, places[::-1] if is_reversed else places)


def _lies_on_series(scan: Volume, series: Array, source: DicomSource) -> bool:
    """Whether the intensities agree, and in no octant agree better one voxel further on.

    That holds only within half a voxel, and the octants show a rotation or a change of scale.
    """
    voxels = np.random.default_rng(0).integers(scan.grid.shape, size=(_SAMPLES, 3))
    places = source.grid.to_index(source.in_patient(scan.grid.to_world(voxels)))
    values = scan.array[tuple(voxels.T)]
    # Padding, and whatever was masked out, has the lowest value.
    is_inside = ((places > -0.5) & (places < np.subtract(series.shape, 0.5))).all(axis=1)
    used = is_inside & (values > np.nanmin(values))
    if used.sum() < _MIN_SAMPLES:
        return False
    steps = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    positions = (places[used] + steps[:, None]).transpose(2, 0, 1)
    found = ndimage.map_coordinates(series, positions, float, order=1, mode="nearest")
    samples = np.vstack([values[used], found])
    octants = (voxels[used] > np.median(voxels[used], axis=0)) @ [1, 2, 4]
    in_octants = (_correlations(samples[:, octants == one]) for one in np.unique(octants))
    is_best = all(each[0] >= each.max() - _TIE for each in in_octants)
    return is_best and bool(_correlations(samples)[0] > _MIN_CORRELATION)


def _correlations(samples: Array) -> Array:
    """Of the first row with each other row; 0 where one is constant."""
    centred = samples - samples.mean(axis=1, keepdims=True)
    norms = np.linalg.norm(centred, axis=1)
    return centred[1:] @ centred[0] / np.maximum(norms[1:] * norms[0], np.finfo(float).tiny)


def _size_notes(source: DicomSource) -> tuple[str, ...]:
    """Sizes are measured on the scan's grid, so its voxels must have the series' size."""
    if source.slice_map is None:
        return ()
    to_scan = source.slice_map.grid.affine @ np.linalg.inv(source.grid.affine)
    error = abs(np.linalg.svd(to_scan[:3, :3], compute_uv=False) - 1).max()
    missing = len(source.planes) - len(source.slice_map.places)
    cause = f", of which {missing} slices are missing" * bool(missing)
    text = f"The scan's spacing is {error:.1%} off that of its DICOM series{cause}"
    if error > _MAX_SIZE_ERROR:
        raise InputError(
            f"{text}, so its measurements would be wrong; load the series again, or give it to "
            "`vesselseg segment --report`."
        )
    note = (
        f"{text}. In the DICOM files, voxels and positions are at their source images, but sizes "
        "are those measured in the scan."
    )
    return (note,) if error > _ROUNDING else ()
