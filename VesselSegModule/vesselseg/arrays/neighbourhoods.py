"""Filters on a sparse set of voxels. `neighbours` is the set's table of all 26 neighbours."""

import numpy as np

from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.volume import Array

_DENOISING_MM = 0.4


def denoised(values: Array, neighbours: Array, lengths_mm: Array) -> Array:
    """Smoothed by a narrow Gaussian, with zero outside the set."""
    kernel = np.exp(-0.5 * (lengths_mm / _DENOISING_MM) ** 2)
    padded = np.append(values, np.float32(0))
    around = sum(weight * padded[row] for weight, row in zip(kernel, neighbours, strict=True))
    return (values + around) / (1 + kernel.sum())


def highest_around(values: Array, neighbours: Array) -> Array:
    """The highest value of each voxel and its neighbours; at least 0 at the set's surface."""
    return np.maximum(values, np.append(values, np.float32(0))[neighbours].max(axis=0))


def row_of_highest(table: Array) -> Array:
    """`table.argmax(axis=0)` for a row for each neighbour. NumPy's takes 4 times as long."""
    from_last = np.arange(len(table), 0, -1, dtype=np.uint8)[:, None]
    return len(table) - ((table == table.max(axis=0)) * from_last).max(axis=0)


def summed_within(values: Array, neighbours: Array, steps: int) -> Array:
    """The sum over each voxel and its neighbours, taken `steps` times."""
    for _ in range(steps):
        values = values + np.append(values, np.float32(0))[neighbours].sum(axis=0)
    return values


def depth_in_set_mm(voxels: VoxelSet, neighbours: Array) -> Array:
    """About the distance to the nearest voxel outside the set, by removing a layer at a time."""
    lengths = voxels.lengths_mm()[:, None]
    depth = np.append(np.full(len(voxels), np.inf), 0)
    for row in np.argsort(-lengths[:, 0]):
        np.putmask(depth[:-1], neighbours[row] < 0, lengths[row])
    inner = np.flatnonzero(np.isinf(depth))
    while len(inner):
        depth[inner] = (depth[neighbours.take(inner, axis=1)] + lengths).min(axis=0)
        inner = inner[np.isinf(depth[inner])]
    return depth[:-1]
