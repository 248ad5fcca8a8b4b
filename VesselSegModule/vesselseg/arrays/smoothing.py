"""Gaussian smoothing in float32, a slice at a time so that the work stays in cache.

This is several times faster than `scipy.ndimage.gaussian_filter`, which works in float64.
"""

import numpy as np
from numpy.typing import ArrayLike

from vesselseg.parallel import map_threads
from vesselseg.volume import Array


def smoothed(array: Array, sigma_voxels: ArrayLike) -> Array:
    """The array under a Gaussian, with its faces repeated outwards."""
    across, down, along = (_half_kernel(sigma) for sigma in np.broadcast_to(sigma_voxels, 3))
    count, height, width = array.shape
    rim_y, rim_x = len(down) - 1, len(along) - 1
    stride = width + 2 * rim_x
    result = np.empty(array.shape, np.float32)

    def smooth_slice(index: int) -> None:
        nearby = np.arange(index - len(across) + 1, index + len(across)).clip(0, count - 1)
        plane = _weighted_sum([array[other] for other in nearby], across)
        # Flat, so that both in-plane passes read one contiguous run.
        flat = np.pad(plane, ((rim_y, rim_y + 1), (rim_x, rim_x)), mode="edge").ravel()
        rows = (height + 1) * stride
        flat = _weighted_sum([flat[y * stride :][:rows] for y in range(2 * rim_y + 1)], down)
        flat = _weighted_sum([flat[x:][: height * stride] for x in range(2 * rim_x + 1)], along)
        result[index] = flat.reshape(height, stride)[:, :width]

    map_threads(smooth_slice, range(count))
    return result


def _half_kernel(sigma: float) -> Array:
    """Weights from the centre outwards."""
    distances = np.arange(int(3 * sigma + 0.3) + 1)
    weights = np.exp(-0.5 * (distances / max(sigma, 1e-6)) ** 2)
    return (weights / (2 * weights.sum() - weights[0])).astype(np.float32)


def _weighted_sum(shifted: list[Array], half_kernel: Array) -> Array:
    centre = len(half_kernel) - 1
    total = np.multiply(shifted[centre], half_kernel[0], dtype=np.float32)
    pair = np.empty_like(total)
    for distance in range(1, centre + 1):
        np.add(shifted[centre - distance], shifted[centre + distance], out=pair, dtype=np.float32)
        pair *= half_kernel[distance]
        total += pair
    return total
