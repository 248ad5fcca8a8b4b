"""Bright blobs that are not vessels: the pituitary, and marrow and fat beside an artery.

A blob is short for its width and much dimmer than the trunks. It touches nothing, or it is wide
and a dip in brightness separates it from what it touches. An aneurysm's lumen continues from its
artery's with no dip.
"""

import numpy as np

from vesselseg.arrays.components import component_variances, grown_from, linked_components
from vesselseg.arrays.forest import nearest_marked
from vesselseg.arrays.neighbourhoods import denoised, row_of_highest
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.volume import Array, Mask

# Two bright spots are one body unless the path between them falls under this share of the dimmer.
_DIP = 0.75
# A tube is at least this many times as long as it is wide.
_MIN_ELONGATION = 4.0
_TUBULARITY = 0.2
_TRUNK_QUANTILE, _SHARE_OF_TRUNK = 0.99, 0.5
# A bright segment of a faint artery is narrower, since inflow makes a wide artery bright.
_MIN_WIDTH_MM, _MIN_WIDTH_VOXELS = 1.7, 2.0
NO_BLOB = -1


def find_blobs(
    voxels: VoxelSet, neighbours: Array, contrast: Array, in_sac: Mask, tubularity: Array
) -> Array:
    """The number of each voxel's blob, or `NO_BLOB`.

    Parameters
    ----------
    voxels, neighbours
        n voxels, and their (26, n) table of neighbours.
    contrast
        (n,), denoised.
    in_sac
        (n,), true inside an aneurysm, which is never a blob.
    tubularity
        (n,) from 0 to 1. A high mean keeps a short, separate part of a thin vessel.
    """
    if len(voxels) == 0:
        return np.empty(0, int)
    last = np.array(voxels.shape)[:, None] - 1
    # What the scan's edge cuts off may be of any length.
    is_vessel = in_sac | ((voxels.indices == 0) | (voxels.indices == last)).any(axis=0)
    bright = _SHARE_OF_TRUNK * np.quantile(contrast, _TRUNK_QUANTILE)
    is_vessel |= contrast > bright
    forward = neighbours[len(neighbours) // 2 :]

    def in_blob(part: Array, min_width_mm: float) -> Mask:
        length, width = _length_and_width(voxels, part)
        is_blob = (length < _MIN_ELONGATION * width) & (width >= min_width_mm)
        return (is_blob & (np.bincount(part, is_vessel) == 0))[part]

    def components(kind: Mask) -> Array:
        return linked_components(np.where(kind == kind[forward], forward, -1))

    min_width = max(_MIN_WIDTH_MM, _MIN_WIDTH_VOXELS * voxels.spacing.min())
    in_blobs = in_blob(_merged_basins(neighbours, contrast), min_width)
    in_blobs &= ~_joins_a_branch(components(in_blobs), in_blobs, neighbours, contrast > bright)
    component = components(in_blobs)
    is_tube = np.bincount(component, tubularity) > _TUBULARITY * np.bincount(component)
    in_blobs |= in_blob(component, 0.0) & ~is_tube[component]
    numbers = np.full(len(voxels), NO_BLOB)
    numbers[in_blobs] = np.unique(components(in_blobs)[in_blobs], return_inverse=True)[1]
    return numbers


def without_blobs(voxels: VoxelSet, scan: Preprocessed, tubularity: Array) -> VoxelSet:
    """Fill the aneurysms that a method has reached, and remove the blobs.

    Parameters
    ----------
    voxels
        The method's vessel voxels.
    tubularity
        From 0 to 1, of the scan's shape: a vesselness or a probability.
    """
    voxels = voxels.joined(grown_from(scan.sacs, scan.sacs.among(voxels)))
    around = voxels.grown()
    own = around.values(scan.image.array) - 1
    contrast = denoised(own, around.neighbours(), around.lengths_mm())
    neighbours, contrast = voxels.neighbours(), contrast[around.among(voxels)]
    blobs = find_blobs(
        voxels, neighbours, contrast, voxels.among(scan.sacs), voxels.values(tubularity)
    )
    return voxels.subset(blobs == NO_BLOB)


def _joins_a_branch(component: Array, in_blobs: Mask, neighbours: Array, is_trunk: Mask) -> Mask:
    """The blob voxels that join a vessel to a branch larger than themselves: a bend or a fork."""
    around = neighbours[:, in_blobs]
    touches = (around >= 0) & ~in_blobs[around]
    blobs = np.broadcast_to(component[in_blobs], around.shape)[touches]
    blobs, others = np.unique([blobs, component[around[touches]]], axis=1)
    size = np.bincount(component)
    is_large = size[others] > size[blobs]
    # A gland may well touch both carotids.
    is_branch = is_large & (np.bincount(component, is_trunk)[others] == 0)
    large, branches = (np.bincount(blobs, kind, len(size)) for kind in (is_large, is_branch))
    return ((large > 1) & (branches > 0))[component]


def _merged_basins(neighbours: Array, contrast: Array) -> Array:
    """The watershed's basins, merged wherever no dip separates them."""
    numbers = np.arange(len(contrast))
    around = np.append(contrast, -np.inf).astype(np.float32)[neighbours]
    best = row_of_highest(around), numbers
    uphill = np.where(around[best] > contrast.astype(np.float32), neighbours[best], numbers)
    top = nearest_marked(uphill, uphill == numbers)

    forward = neighbours[len(neighbours) // 2 :]
    crosses = (forward >= 0) & (top[forward] != top)
    ends = np.stack([np.nonzero(crosses)[1], forward[crosses]])
    saddle = contrast[ends].min(axis=0)
    highest_first = np.argsort(-saddle, kind="stable")
    pairs = np.sort(top[ends[:, highest_first]], axis=0)
    firsts = np.sort(np.unique(pairs[0] * len(top) + pairs[1], return_index=True)[1])

    merged: dict[int, int] = {}

    def root(basin: int) -> int:
        while basin in merged:
            basin = merged[basin]
        return basin

    peak = contrast.item
    for pair, level in zip(pairs.T[firsts].tolist(), saddle[highest_first[firsts]], strict=True):
        lower, higher = sorted(map(root, pair), key=peak)
        if lower != higher and level >= _DIP * peak(lower):
            merged[lower] = higher
    basins, basin = np.unique(top, return_inverse=True)
    return np.unique([*map(root, basins.tolist())], return_inverse=True)[1][basin]


def _length_and_width(voxels: VoxelSet, part: Array) -> tuple[Array, Array]:
    """Of the straight tube with each part's volume and spread. A branched one seems wider."""
    count = np.bincount(part)
    variance = component_variances(voxels.indices * voxels.spacing[:, None], part)
    length = np.sqrt(12 * variance + (voxels.spacing**2).mean())
    return length, np.sqrt(4 / np.pi * count * voxels.spacing.prod() / length)
