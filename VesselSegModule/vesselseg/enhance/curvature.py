"""One multi-scale Hessian pass, at the voxels that could be vessel. All filters share it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from vesselseg.arrays.blocks import landmark
from vesselseg.arrays.hessian import eigenvalues, hessian_at
from vesselseg.arrays.smoothing import smoothed
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.enhance.contrast import local_contrast
from vesselseg.lumen.candidates import find_candidates
from vesselseg.parallel import map_threads, spans
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress
from vesselseg.settings.shared import VesselSettings
from vesselseg.volume import Array, bounding_box

_SCALE_PER_DIAMETER = 0.45
_MIN_SCALE_VOXELS = 0.35
# Inflow makes wide arteries bright, so a wide faint ridge is dura or tumour: c grows with scale.
_NORM_PER_NOISE, _NORM_GROWTH = 0.45, 0.75
_SAC_NOISES = 4.0
_CHUNK = 32_768


@dataclass(frozen=True, eq=False)
class Curvature:
    """Scale-normalised Hessians at the candidates: the voxels above the noise threshold.

    contrast: the whole scan less the local tissue level.
    height: each candidate's contrast at the finest scale, in which noise is `height_noise`.
    roughness: how many times that noise the tissue around each candidate has.
    hessians: (scales, 6, n). eigenvalues: (scales, 3, n), highest first, so that a bright tube
        has [about 0, negative, negative].
    tissue_norm: (scales, n), the Hessian norm to expect of plain tissue at each candidate.
    """

    candidates: VoxelSet
    contrast: Array
    height: Array
    height_noise: float
    roughness: Array
    scales_mm: Array
    hessians: Array
    eigenvalues: Array
    tissue_norm: Array


def scales_mm(vessels: VesselSettings, spacing: Array) -> Array:
    """Gaussian widths that match the radii sought, at most a factor of two apart."""
    smallest = max(_SCALE_PER_DIAMETER * vessels.smallest_mm, _MIN_SCALE_VOXELS * spacing.min())
    largest = max(_SCALE_PER_DIAMETER * vessels.largest_mm, smallest)
    return np.geomspace(smallest, largest, 1 + int(np.ceil(np.log2(largest / smallest))))


def measure_curvature(scan: Preprocessed, vessels: VesselSettings, progress: Progress) -> Curvature:
    """Compute the Hessian at each scale, for the voxels brighter than the local noise threshold.

    Parameters
    ----------
    vessels
        The smallest and largest diameter in mm, which set the scales.

    Returns
    -------
    Curvature
        For n candidates, in tissue levels.
    """
    spacing = scan.image.grid.spacing
    scales = scales_mm(vessels, spacing)
    contrast = local_contrast(scan.image.array, spacing, scan.sacs)
    box = bounding_box(scan.region, np.ceil(2 * scales[-1] / spacing))
    # Without a floor, every gyrus between two dark sulci would be a ridge.
    finest = smoothed(contrast[box], scales[0] / spacing, floor=-scan.noise)
    corner = np.array([[part.start] for part in box])
    # A sac's middle may be as dim as tissue, and must be a candidate all the same.
    in_sacs = tuple(scan.sacs.indices - corner)
    finest[in_sacs] = np.maximum(finest[in_sacs], _SAC_NOISES * scan.noise)
    local, height, noise, roughness = find_candidates(finest, scan, box)

    # A second difference smooths too, which matters when voxels are as wide as the scale.
    variances = scales**2 + spacing.min() ** 2 / 6
    hessians = np.empty((len(scales), 6, len(local)), np.float32)
    values = np.empty((len(scales), 3, len(local)), np.float32)

    def fill(scale: int, smooth: Array, first: Array, steps: Array, part: slice) -> None:
        nearest = (local.indices[:, part] + (steps // 2 - first)[:, None]) // steps[:, None]
        nearest = nearest.clip(0, np.array(smooth.shape)[:, None] - 1)
        hessian = hessian_at(smooth, nearest, spacing * steps) * float(variances[scale])
        hessians[scale, :, part] = hessian
        values[scale, :, part] = eigenvalues(hessian)

    for scale, level in enumerate(_pyramid(finest, scales, spacing)):
        map_threads(partial(fill, scale, *level), spans(len(local), _CHUNK))
        progress.advance((scale + 1) / (len(scales) + 1))

    growth = (scales[:, None] / scales[0]) ** _NORM_GROWTH
    tissue_norm = (_NORM_PER_NOISE * noise * growth).astype(np.float32) * roughness
    flat = np.ravel_multi_index(tuple(local.indices + corner), contrast.shape)
    candidates = VoxelSet(flat, contrast.shape, spacing)
    return Curvature(
        candidates, contrast, height, noise, roughness, scales, hessians, values, tissue_norm
    )


def _pyramid(finest: Array, scales: Array, spacing: Array) -> Iterator[tuple[Array, Array, Array]]:
    """The image at each scale, with its first voxel and step: a wide Gaussian needs few samples.

    Each image may overwrite the one before it.
    """
    smooth, kept, steps = finest, landmark(finest), np.ones(3, int)
    yield smooth, kept % steps, steps
    for reached, wanted in pairwise(scales):
        skip = np.where(reached >= 1.2 * spacing * steps, 2, 1)
        samples = tuple(map(slice, kept // steps % skip, smooth.shape, skip))
        smooth = np.ascontiguousarray(smooth[samples])
        steps = steps * skip
        smoothed(smooth, np.sqrt(wanted**2 - reached**2) / (spacing * steps), out=smooth)
        yield smooth, kept % steps, steps
