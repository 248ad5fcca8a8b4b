"""A mask cut to its box, with its voxels listed, and searches among voxels and points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from vesselseg.parallel import thread_count
from vesselseg.volume import Array, Grid, Mask, Volume, bounding_box

_WORTH_THREADS = 2000


@dataclass(frozen=True, eq=False)
class BoxedMask:
    """A mask in its bounding box, with a rim of background so that every voxel has neighbours.

    A voxel is named by its position in `filled.ravel()`; `voxels` lists the mask's, ascending.
    """

    filled: Mask
    voxels: Array
    grid: Grid

    @classmethod
    def of(cls, mask: Volume) -> "BoxedMask":
        box = bounding_box(mask.array)
        inner = mask.array[box]
        filled = np.zeros(np.add(inner.shape, 2), bool)
        filled[1:-1, 1:-1, 1:-1] = inner
        affine = mask.grid.affine.copy()
        affine[:3, 3] = mask.grid.to_world([part.start - 1 for part in box])
        return cls(filled, np.flatnonzero(filled), Grid(filled.shape, affine))

    @property
    def strides(self) -> Array:
        """What a step along each axis adds to a voxel's name."""
        return np.array(self.filled.strides)

    @property
    def cube(self) -> Array:
        """The 27 steps to the voxels of a 3 x 3 x 3 cube, ascending; the middle one is 0."""
        return (np.indices((3, 3, 3)).reshape(3, -1).T - 1) @ self.strides

    def including(self, voxels: Array) -> "BoxedMask":
        filled = self.filled.copy()
        filled.ravel()[voxels] = True
        return BoxedMask(filled, np.flatnonzero(filled), self.grid)

    def indices(self, voxels: ArrayLike) -> Array:
        return np.stack(np.unravel_index(np.asarray(voxels), self.filled.shape), axis=-1)

    @cached_property
    def centres(self) -> Array:
        """The world position of every voxel."""
        return self.grid.to_world(self.indices(self.voxels))

    @property
    def voxel_mm(self) -> float:
        """The side of a cube with a voxel's volume: the resolution as one number."""
        return float(self.grid.voxel_mm3 ** (1 / 3))

    @cached_property
    def faces(self) -> Array:
        """The (n, 2) places in `voxels` of all pairs that share a face."""
        return touching_pairs(self.voxels, self.strides)

    @cached_property
    def _wall(self) -> KDTree:
        flat = self.filled.ravel()
        faces = [
            self.centres[~flat[self.voxels + side * stride]] + side * step / 2
            for stride, step in zip(self.strides, self.grid.affine[:3, :3].T, strict=True)
            for side in (-1, 1)
        ]
        return point_tree(np.concatenate(faces))

    def depth(self, points: Array) -> Array:
        """The distance of world points from the wall; negative outside the mask."""
        return self.depth_and_slope(points)[0]

    def depth_and_slope(self, points: Array) -> tuple[Array, Array]:
        """`depth`, and the unit vector along which it grows."""
        voxels, _ = self.grid.nearest_voxels(points)
        inside = self.filled.ravel()[np.ravel_multi_index(voxels.T, self.grid.shape, mode="clip")]
        distances, faces = nearest(self._wall, points)
        depths = np.where(inside, 1, -1) * distances.clip(1e-9)
        return depths, (points - self._wall.data[faces]) / depths[:, None]


def touching_pairs(voxels: Array, steps: Array) -> Array:
    """The (n, 2) places in the ascending `voxels` of the pairs that lie one of `steps` apart."""
    pairs = []
    for step in steps:
        others = np.searchsorted(voxels, voxels + step).clip(max=len(voxels) - 1)
        found = np.flatnonzero(voxels[others] == voxels + step)
        pairs.append(np.column_stack([found, others[found]]))
    return np.concatenate(pairs)


def groups(count: int, pairs: Array) -> Array:
    """Number `count` items from 0, so that those linked through `pairs` share a number."""
    links = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return csgraph.connected_components(links, directed=False)[1]


def point_tree(points: Array) -> KDTree:
    # Balancing costs more than it saves on points that are searched once or twice.
    return KDTree(points, balanced_tree=False, compact_nodes=False)


def nearest(tree: KDTree, points: Array) -> tuple[Array, Array]:
    """For each point, the distance to the nearest in the tree, and which that is."""
    return tree.query(points, workers=thread_count() if len(points) > _WORTH_THREADS else 1)
