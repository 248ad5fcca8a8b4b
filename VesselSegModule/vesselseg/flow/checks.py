"""What a volume mesher needs of a surface."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial import KDTree

from vesselseg.flow.mesh import Mesh
from vesselseg.geometry.points import dot, unit
from vesselseg.volume import Array, Points

# Ten times the rounding of the files' coordinates.
_TOLERANCE_MM = 1e-5
# The cosine between the normals of two neighbours that are folded onto each other: 150 degrees.
_FOLDED = -0.87
_PAIRS_AT_ONCE = 200_000


def is_one_closed_shell(mesh: Mesh) -> bool:
    """Each edge is used once in each direction, and all triangles join up and face outward."""
    count = len(mesh.points)
    forth, back = np.sort([mesh.starts * count + mesh.stops, mesh.stops * count + mesh.starts])
    is_closed = (forth == back).all() and np.diff(forth).all()
    return bool(is_closed and not mesh.pieces().any() and mesh.volume_mm3 > 0)


def faulty_triangles(mesh: Mesh) -> Array:
    """The numbers of the triangles of a closed mesh that cross another, are folded, or are flat."""
    normals, neighbours = unit(mesh.area_vectors), mesh.edges // 3
    faults = [
        neighbours[dot(*normals[neighbours.T]) < _FOLDED].ravel(),
        np.flatnonzero(~(mesh.areas > _TOLERANCE_MM**1.5)),
    ]
    pairs = _near_pairs(mesh)
    for start in range(0, len(pairs), _PAIRS_AT_ONCE):
        some = pairs[start : start + _PAIRS_AT_ONCE]
        faults += [_pierced(mesh, normals, both).ravel() for both in (some, some[:, ::-1])]
    return np.unique(np.concatenate(faults))


def smallest_angles(mesh: Mesh) -> Array:
    """Of each triangle, in degrees."""
    corners = mesh.points[mesh.triangles]
    sides = unit(corners - np.roll(corners, 1, axis=1))
    return np.degrees(np.arccos((-dot(sides, np.roll(sides, 1, axis=1))).max(axis=1).clip(-1, 1)))


def _near_pairs(mesh: Mesh) -> Array:
    """The (n, 2) triangles whose bounding balls overlap, searched by classes of size."""
    reach = np.linalg.norm(mesh.points[mesh.triangles] - mesh.centroids[:, None], axis=2).max(1)
    classes = np.floor(2 * np.log2(reach.clip(reach.max() / 16)))
    groups = [np.flatnonzero(classes == size) for size in np.unique(classes)]
    searches = [(group, KDTree(mesh.centroids[group], balanced_tree=False)) for group in groups]
    pairs = []
    for (ones, first), (others, second) in combinations_with_replacement(searches, 2):
        limit = reach[ones].max() + reach[others].max()
        near = first.sparse_distance_matrix(second, limit, output_type="ndarray")
        one, other = ones[near["i"]], others[near["j"]]
        overlap = (near["v"] <= reach[one] + reach[other]) & ((one < other) | (first is not second))
        pairs.append(np.column_stack([one[overlap], other[overlap]]))
    return np.concatenate(pairs)


def _pierced(mesh: Mesh, normals: Array, pairs: Array) -> Array:
    """The pairs in which an edge of the second triangle passes through the first."""
    corners = mesh.points.take(mesh.triangles.take(pairs[:, 1], axis=0), axis=0)
    offsets = corners - mesh.centroids.take(pairs[:, 0], axis=0)[:, None]
    heights = dot(offsets, normals.take(pairs[:, 0], axis=0)[:, None])
    sides = np.sign(heights) * (abs(heights) > _TOLERANCE_MM)
    rows, starts = np.nonzero(sides * sides[:, [1, 2, 0]] < 0)
    stops = (starts + 1) % 3
    share = heights[rows, starts] / (heights[rows, starts] - heights[rows, stops])
    hits: Points = corners[rows, starts]
    hits += share[:, None] * (corners[rows, stops] - hits)
    own = mesh.points[mesh.triangles[pairs[rows, 0]]] - hits[:, None]
    turns = dot(np.cross(own, own[:, [1, 2, 0]]), normals[pairs[rows, 0], None])
    return pairs[rows[(turns >= 0).all(axis=1)]]
