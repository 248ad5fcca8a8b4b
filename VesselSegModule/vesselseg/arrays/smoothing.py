"""Gaussian smoothing in float32, a small part at a time so that the work stays in cache.

`scipy.ndimage.gaussian_filter`, which works in float64, takes 2.5 times as long on one core.
"""

import numpy as np
from numpy.typing import ArrayLike

from vesselseg.parallel import map_threads, spans
from vesselseg.volume import Array

_CACHED_VOXELS = 150_000


def smoothed(
    array: Array, sigma_voxels: ArrayLike, floor: float | None = None, out: Array | None = None
) -> Array:
    """The array smoothed by a Gaussian, with its faces repeated outwards.

    Values under `floor` are raised to it first. `out` is float32, and may be `array` itself.
    """
    across, down, along = (_half_kernel(sigma) for sigma in np.broadcast_to(sigma_voxels, 3))
    count, height, width = array.shape
    rim_z, rim_y, rim_x = len(across) - 1, len(down) - 1, len(along) - 1
    stride = width + 2 * rim_x
    result = np.empty(array.shape, np.float32) if out is None else out

    def smooth_across_slices(rows: slice) -> None:
        padded = np.empty((count + 2 * rim_z, rows.stop - rows.start, width), np.float32)
        inner = padded[rim_z : rim_z + count]
        inner[...] = array[:, rows]
        if floor is not None:
            np.maximum(inner, floor, out=inner)
        padded[:rim_z], padded[rim_z + count :] = inner[0], inner[-1]
        result[:, rows] = _weighted_sum([padded[z:][:count] for z in range(2 * rim_z + 1)], across)

    def smooth_within_slices(part: slice) -> None:
        depth = part.stop - part.start
        # Spare rows let the shifted runs below read past the last one.
        flat = np.empty((depth * (height + 2 * rim_y) + 2 * rim_y + 1) * stride, np.float32)
        run = depth * (height + 2 * rim_y) * stride
        flat[run:] = 0
        padded = flat[:run].reshape(depth, -1, stride)
        rows = padded[:, rim_y : rim_y + height]
        rows[..., rim_x : rim_x + width] = result[part]
        rows[..., :rim_x] = rows[..., rim_x, None]
        rows[..., rim_x + width :] = rows[..., rim_x + width - 1, None]
        padded[:, :rim_y], padded[:, rim_y + height :] = rows[:, :1], rows[:, -1:]
        # Flat, so that both passes read one contiguous run.
        shifted = [flat[y * stride :][: run + stride] for y in range(2 * rim_y + 1)]
        flat = _weighted_sum(shifted, down)
        flat = _weighted_sum([flat[x:][:run] for x in range(2 * rim_x + 1)], along)
        result[part] = flat.reshape(depth, -1, stride)[:, :height, :width]

    map_threads(smooth_across_slices, spans(height, max(1, _CACHED_VOXELS // (count * width))))
    map_threads(smooth_within_slices, spans(count, max(1, _CACHED_VOXELS // (height * width))))
    return result


def _half_kernel(sigma: float) -> Array:
    """Weights from the centre outwards."""
    distances = np.arange(int(3 * sigma + 0.3) + 1)
    weights = np.exp(-0.5 * (distances / max(sigma, 1e-6)) ** 2)
    return (weights / (2 * weights.sum() - weights[0])).astype(np.float32)


def _weighted_sum(shifted: list[Array], half_kernel: Array) -> Array:
    centre = len(half_kernel) - 1
    total = np.multiply(shifted[centre], half_kernel[0])
    pair = np.empty_like(total)
    for distance in range(1, centre + 1):
        np.add(shifted[centre - distance], shifted[centre + distance], out=pair)
        pair *= half_kernel[distance]
        total += pair
    return total
