"""A coarse grid of blocks over a volume: down to it by averaging, back by interpolation.

scikit-image's block_reduce takes 6 times as long as `mean`, and SciPy's zoom 16 times `apply`.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from vesselseg.parallel import map_threads, spans
from vesselseg.volume import Array, Mask

_CACHED_VOXELS = 350_000


@dataclass(frozen=True, eq=False)
class Blocks:
    """Blocks of `factors` voxels over an array of `shape`, the first of them at the voxel `start`.

    `spacing` is that of the blocks.
    """

    shape: tuple[int, ...]
    factors: Array
    spacing: Array
    start: Array

    @classmethod
    def over(cls, image: Array, size_mm: float, spacing: Array) -> "Blocks":
        """Blocks of about that size, which hold the same voxels however the image is cropped."""
        factors = np.clip(np.rint(size_mm / spacing), 1, image.shape).astype(int)
        start = np.minimum(landmark(image) % factors, image.shape - factors)
        return cls(image.shape, factors, spacing * factors, start)

    @property
    def counts(self) -> Array:
        return (self.shape - self.start) // self.factors

    def merged(self, coarser: "Blocks") -> "Blocks":
        """Blocks of these blocks, as blocks of voxels."""
        start = self.start + coarser.start * self.factors
        return Blocks(self.shape, self.factors * coarser.factors, coarser.spacing, start)

    def mean(self, array: Array) -> Array:
        """Float32 block means. Voxels outside the whole blocks are left out."""
        depth, height, width = self.factors
        layers, rows, columns = self.counts
        array = array[tuple(map(slice, self.start, self.shape))]
        means = np.empty(self.counts, np.float32)

        def fill(part: slice) -> None:
            slab = array[part.start * depth : part.stop * depth, : rows * height, : columns * width]
            sums = slab[::depth].astype(np.float32, copy=depth > 1)
            for offset in range(1, depth):
                sums += slab[offset::depth]
            sums = reduce(np.add, (sums[:, offset::height] for offset in range(height)))
            sums = reduce(np.add, (sums[..., offset::width] for offset in range(width)))
            np.divide(sums, self.factors.prod().item(), out=means[part])

        map_threads(fill, spans(layers, max(1, _CACHED_VOXELS // array[0].size)))
        return means

    def middles(self, array: Array) -> Array:
        """The voxel in the middle of each block."""
        ends = self.start + self.counts * self.factors
        return array[tuple(map(slice, self.start + self.factors // 2, ends, self.factors))]

    def blocks_of(self, voxels: Array) -> tuple[Array, ...]:
        """An index into the blocks, for (3, n) voxels."""
        return tuple(self._numbers(axis).take(voxels[axis], mode="clip") for axis in range(3))

    def apply(self, operation: np.ufunc, array: Array, coarse: Array, out: Array) -> Array:
        """`operation(array, coarse)`, with the block values interpolated linearly to each voxel.

        It works a slice at a time, because allocating the whole field is slower than the sums.
        """
        lower, upper, height = self._neighbours(0, len(coarse))
        layers = self._interpolated(coarse.astype(np.float32, copy=False), axis=2)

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
            coarse = coarse.take(self._numbers(axis), axis, mode="clip")
        return coarse

    def _numbers(self, axis: int) -> Array:
        """Along that axis, the block that holds each voxel or is nearest to it."""
        numbers = (np.arange(self.shape[axis]) - self.start[axis]) // self.factors[axis]
        return numbers.clip(0, self.counts[axis] - 1)

    def _interpolated(self, values: Array, axis: int) -> Array:
        below, above, share = self._neighbours(axis, values.shape[axis])
        share = share.reshape([-1] + [1] * (2 - axis))
        return values.take(below, axis) * (1 - share) + values.take(above, axis) * share

    def _neighbours(self, axis: int, count: int) -> tuple[Array, Array, Array]:
        position = (np.arange(self.shape[axis]) - self.start[axis] + 0.5) / self.factors[axis] - 0.5
        position = position.clip(0, count - 1)
        below = position.astype(int)
        return below, np.minimum(below + 1, count - 1), (position - below).astype(np.float32)


def landmark(image: Array) -> Array:
    """A bright voxel near the middle. A coarse grid aligned with it moves with the head."""
    corner = np.array(image.shape) // 4
    middle = image[tuple(map(slice, corner, image.shape - corner))]
    # The brightest slice would often be the lowest, which a crop changes: take the sharpest peak.
    peaks = np.pad(middle.max(axis=(1, 2)).astype(float), 1, mode="edge")
    layer = np.minimum(peaks[1:-1] - peaks[:-2], peaks[1:-1] - peaks[2:]).argmax()
    return np.add(corner, (layer, *np.unravel_index(middle[layer].argmax(), middle.shape[1:])))
