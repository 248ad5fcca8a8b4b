"""The vessel mask: the response's pieces, ranked by size and mean response as in (10)."""

import numpy as np

from vesselseg.arrays.pieces import in_long_pieces, piece_numbers
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.volume import Array


def ranks(piece: Array, response: Array, size_weight: float) -> Array:
    """For each voxel its piece's place, from 0. Size and mean are shares of their highest."""
    _, piece, sizes = np.unique(piece, return_inverse=True, return_counts=True)
    means = np.bincount(piece, response) / sizes
    merit = size_weight * sizes / sizes.max(initial=0)
    merit += (1 - size_weight) * means / means.max(initial=0)
    return np.argsort(np.argsort(-merit, kind="stable"))[piece]


def top_pieces(
    voxels: VoxelSet, response: Array, shortest_mm: float, size_weight: float, count: int
) -> tuple[VoxelSet, int]:
    """The `count` highest-ranking pieces, and how many were ranked."""
    piece = piece_numbers(voxels)
    long = in_long_pieces(voxels, piece, shortest_mm)
    place = ranks(piece[long], response[long], size_weight)
    return voxels.subset(long).subset(place < count), int(place.max(initial=-1)) + 1
