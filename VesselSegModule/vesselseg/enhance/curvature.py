"""One multi-scale Hessian pass, at the voxels that could be vessel. All filters share it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vesselseg.arrays.hessian import eigenvalues, hessian_at
from vesselseg.arrays.smoothing import smoothed
from vesselseg.arrays.statistics import robust_deviation, sample_voxels
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.enhance.contrast import T, local_contrast
from vesselseg.parallel import map_threads, spans
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress
from vesselseg.settings.stages import VesselSettings
from vesselseg.volume import Array, bounding_box

_CHUNK = 32_768


@dataclass(frozen=True, eq=False)
class Curvature:
    """Scale-normalised Hessians at the candidates: the region's voxels that outshine the noise.

    contrast: the whole scan less the local tissue level.
    height: each candidate's contrast at the finest scale, in which noise is `height_noise`.
    hessians: (scales, 6, n). eigenvalues: (scales, 3, n), highest first, so that a bright tube
        has [about 0, negative, negative].
    tissue_norm: the median Hessian norm of plain tissue at the finest scale.
    """

    candidates: VoxelSet
    contrast: Array
    height: Array
    height_noise: float
    scales_mm: Array
    hessians: Array
    eigenvalues: Array
    tissue_norm: float


def scales_mm(vessels: VesselSettings, spacing: Array) -> Array:
    """Gaussian widths that match the radii sought, at most a factor of two apart."""
    smallest = max(T["sc"] * vessels.smallest_mm, T["smin"] * spacing.min())
    largest = max(T["sc"] * vessels.largest_mm, smallest)
    return np.geomspace(smallest, largest, 1 + int(np.ceil(np.log2(largest / smallest))))


def measure_curvature(scan: Preprocessed, vessels: VesselSettings, progress: Progress) -> Curvature:
    spacing = scan.image.grid.spacing
    scales = scales_mm(vessels, spacing)
    contrast = local_contrast(scan.image.array, spacing)
    box = bounding_box(scan.region, np.ceil(2 * scales[-1] / spacing))
    # Without a floor, every gyrus between two dark sulci would be a ridge.
    floored = np.maximum(contrast[box], -T["fl"] * scan.noise)
    finest = smoothed(floored, scales[0] / spacing)
    del floored

    tissue = sample_voxels(scan.brain[box] if scan.brain[box].any() else scan.region[box])
    usual = finest[tuple(tissue)]
    least_noise = 0.1 * scan.noise
    height_noise = max(robust_deviation(usual), least_noise)
    tissue_curvature = eigenvalues(hessian_at(finest, tissue, spacing)) * scales[0] ** 2
    tissue_norm = max(float(np.median(np.linalg.norm(tissue_curvature, axis=0))), least_noise)
    level = float(np.median(usual))
    local = VoxelSet.of(scan.region[box] & (finest > level + T["cand"] * height_noise), spacing)

    hessians = np.empty((len(scales), 6, len(local)), np.float32)
    values = np.empty((len(scales), 3, len(local)), np.float32)
    for index, (smooth, steps) in enumerate(_pyramid(finest, scales, spacing)):

        def fill(
            part: slice, index: int = index, smooth: Array = smooth, steps: Array = steps
        ) -> None:
            nearest = (local.indices[:, part] + steps[:, None] // 2) // steps[:, None]
            nearest = np.minimum(nearest, np.array(smooth.shape)[:, None] - 1)
            hessian = hessian_at(smooth, nearest, spacing * steps) * float(scales[index] ** 2)
            hessians[index, :, part] = hessian
            values[index, :, part] = eigenvalues(hessian)

        map_threads(fill, spans(len(local), _CHUNK))
        progress.advance((index + 1) / (len(scales) + 1))

    corner = np.array([[part.start] for part in box])
    flat = np.ravel_multi_index(tuple(local.indices + corner), contrast.shape)
    candidates = VoxelSet(flat, contrast.shape, spacing)
    height = local.values(finest) - level
    return Curvature(
        candidates, contrast, height, height_noise, scales, hessians, values, tissue_norm
    )


def _pyramid(finest: Array, scales: Array, spacing: Array) -> Iterator[tuple[Array, Array]]:
    """The image at each scale, and its step in voxels: a wide Gaussian needs few samples."""
    smooth, steps = finest, np.ones(3, int)
    yield smooth, steps
    for reached, wanted in zip(scales, scales[1:], strict=False):
        skip = np.where(reached >= 1.2 * spacing * steps, 2, 1)
        smooth, steps = smooth[:: skip[0], :: skip[1], :: skip[2]], steps * skip
        smooth = smoothed(smooth, np.sqrt(wanted**2 - reached**2) / (spacing * steps))
        yield smooth, steps
