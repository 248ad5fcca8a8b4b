"""A coarse grid of blocks over a volume: down to it by averaging, back by interpolation."""

from dataclasses import dataclass

import numpy as np

from vesselseg.parallel import map_threads
from vesselseg.volume import Array, Mask


@dataclass(frozen=True, eq=False)
class Blocks:
    """Blocks of `factors` voxels over an array of `shape`; `spacing` is that of the blocks."""

    shape: tuple[int, ...]
    factors: Array
    spacing: Array

    @classmethod
    def of_about(cls, size_mm: float, shape: tuple[int, ...], spacing: Array) -> "Blocks":
        factors = np.clip(np.rint(size_mm / spacing), 1, shape).astype(int)
        return cls(shape, factors, spacing * factors)

    def mean(self, array: Array) -> Array:
        """Float32 block means. Voxels past the last whole block are left out."""
        depth, height, width = self.factors
        layers, rows, columns = np.array(self.shape) // self.factors

        def layer_mean(layer: int) -> Array:
            slab = array[layer * depth : (layer + 1) * depth, : rows * height, : columns * width]
            lines = slab.sum(axis=0, dtype=np.float32).reshape(rows, height, -1).sum(axis=1)
            return (
                sum(lines[:, offset::width] for offset in range(width)) / self.factors.prod().item()
            )

        return np.stack(map_threads(layer_mean, range(layers)))

    def apply(self, operation: np.ufunc, array: Array, coarse: Array, out: Array) -> Array:
        """`operation(array, coarse)`, with the block values interpolated linearly to each voxel.

        It goes a slice at a time: fresh memory for the whole field costs more than the sums.
        """
        lower, upper, height = self._neighbours(0, len(coarse))
        layers = self._interpolated(coarse.astype(np.float32), axis=2)

        def between_two_layers(layer: int) -> None:
            indices = np.flatnonzero(lower == layer)
            below, above = self._interpolated(layers[[layer, upper[indices[0]]]], axis=1)
            for index in indices:
                field = below * (1 - height[index]) + above * height[index]
                operation(array[index], field, out=out[index])

        map_threads(between_two_layers, np.unique(lower))
        return out

    def enlarged_mask(self, coarse: Mask) -> Mask:
        """Each voxel takes the value of its block."""
        for axis in (2, 1, 0):
            blocks = np.arange(self.shape[axis]) // self.factors[axis]
            coarse = coarse.take(blocks, axis, mode="clip")
        return coarse

    def _interpolated(self, values: Array, axis: int) -> Array:
        below, above, share = self._neighbours(axis, values.shape[axis])
        share = share.reshape([-1] + [1] * (2 - axis))
        return values.take(below, axis) * (1 - share) + values.take(above, axis) * share

    def _neighbours(self, axis: int, count: int) -> tuple[Array, Array, Array]:
        position = (np.arange(self.shape[axis]) + 0.5) / self.factors[axis] - 0.5
        position = position.clip(0, count - 1)
        below = position.astype(int)
        return below, np.minimum(below + 1, count - 1), (position - below).astype(np.float32)
