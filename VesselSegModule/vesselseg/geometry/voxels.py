"""A mask as a list of voxels. Vessels fill under 1% of a scan, so work follows the list."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from vesselseg.volume import Array, Grid, Mask, Volume, bounding_box


@dataclass(frozen=True, eq=False)
class VoxelSet:
    """A mask in its bounding box, with a rim of background so that every voxel has neighbours.

    A voxel is named by its position in `filled.ravel()`; `voxels` lists the mask's, ascending.
    """

    filled: Mask
    voxels: Array
    grid: Grid

    @classmethod
    def of(cls, mask: Volume) -> "VoxelSet":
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

    def indices(self, voxels: ArrayLike) -> Array:
        return np.stack(np.unravel_index(np.asarray(voxels), self.filled.shape), axis=-1)

    @cached_property
    def centres(self) -> Array:
        """The world position of every voxel."""
        return self.grid.to_world(self.indices(self.voxels))

    @cached_property
    def wall(self) -> Array:
        """The world position of every face between the mask and the background."""
        flat = self.filled.ravel()
        return np.concatenate(
            [
                self.centres[~flat[self.voxels + side * stride]] + side * step / 2
                for stride, step in zip(self.strides, self.grid.affine[:3, :3].T, strict=True)
                for side in (-1, 1)
            ]
        )
