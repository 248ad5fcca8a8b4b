"""What tests and benchmarks ask of a surface."""

import numpy as np
from scipy import sparse

from vesselseg.geometry.polydata import points_of, triangles_of


def directed_edges(surface):
    triangles, count = triangles_of(surface), surface.GetNumberOfPoints()
    ends = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    return sparse.coo_array((np.ones(triangles.size), ends), shape=(count, count)).tocsr()


def is_closed(surface):
    """Every edge is used once in each direction: no holes, no folds, one orientation."""
    edges = directed_edges(surface)
    return edges.max() == 1 and (edges != edges.T).nnz == 0


def piece_count(surface):
    return sparse.csgraph.connected_components(directed_edges(surface))[0]


def signed_volume(surface):
    first, second, third = points_of(surface).astype(float)[triangles_of(surface).T]
    return (first * np.cross(second, third)).sum() / 6


def mask_volume(mask):
    return np.count_nonzero(mask.array) * mask.grid.voxel_mm3
