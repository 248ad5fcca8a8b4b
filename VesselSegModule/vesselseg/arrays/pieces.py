"""The connected pieces of a sparse set of voxels, in which a shared corner connects."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from vesselseg.arrays.voxel_set import FORWARD_OFFSETS, VoxelSet, graph_of
from vesselseg.volume import Array, Mask


def as_mask(voxels: VoxelSet) -> Mask:
    return voxels.dense(np.ones(len(voxels), bool))


def piece_numbers(voxels: VoxelSet) -> Array:
    """The number of each voxel's piece."""
    return linked_pieces(voxels.neighbours(FORWARD_OFFSETS))


def linked_pieces(neighbours: Array) -> Array:
    """`piece_numbers`, from a table of neighbours."""
    return csgraph.connected_components(graph_of(neighbours, np.ones(1)), directed=False)[1]


def paired_pieces(count: int, pairs: Array) -> Array:
    """The number of the piece of each of `count` items, of which (n, 2) `pairs` are linked."""
    links = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return csgraph.connected_components(links, directed=False)[1]


def grown_from(voxels: VoxelSet, starts: Mask) -> VoxelSet:
    """What region growing reaches from those of the voxels that are `starts`."""
    piece = piece_numbers(voxels)
    return voxels.subset(np.isin(piece, piece[starts]))


def in_long_pieces(voxels: VoxelSet, piece: Array, least_mm: float) -> Mask:
    """The voxels of the pieces whose bounding box has a diagonal of `least_mm` or more."""
    order = np.argsort(piece, kind="stable")
    firsts = np.flatnonzero(np.diff(piece[order], prepend=-1))
    points = voxels.positions(order)
    sides = np.maximum.reduceat(points, firsts) - np.minimum.reduceat(points, firsts)
    return (np.linalg.norm(sides + voxels.spacing, axis=1) >= least_mm)[piece]


def without_specks(voxels: VoxelSet, least_mm: float) -> VoxelSet:
    return voxels.subset(in_long_pieces(voxels, piece_numbers(voxels), least_mm))
