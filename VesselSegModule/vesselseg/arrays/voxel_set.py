"""A sparse set of voxels and their neighbours. Vessels fill about one voxel in a hundred."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse

from vesselseg.parallel import map_threads, spans
from vesselseg.volume import Array, Box, Mask

# In this order, OFFSETS[-1 - n] is the opposite of OFFSETS[n].
OFFSETS = np.array([offset for offset in product((-1, 0, 1), repeat=3) if any(offset)])
FORWARD_OFFSETS = OFFSETS[13:]
FORWARD_FACES = np.eye(3, dtype=int)

_TABLE_VOXELS = 2_000_000
_CACHED_ROWS = 8_192


@dataclass(frozen=True, eq=False)
class VoxelSet:
    """Voxels of a grid, as sorted flat indices. A voxel's number is its place among them."""

    flat: Array
    shape: tuple[int, ...]
    spacing: Array

    @classmethod
    def of(cls, mask: Mask, spacing: Array) -> "VoxelSet":
        return cls(np.flatnonzero(mask), mask.shape, spacing)

    @classmethod
    def empty(cls, shape: tuple[int, ...], spacing: Array) -> "VoxelSet":
        return cls(np.empty(0, int), shape, spacing)

    def __len__(self) -> int:
        return len(self.flat)

    @cached_property
    def indices(self) -> Array:
        """(3, n) array indices."""
        return np.array(np.unravel_index(self.flat, self.shape))

    def positions(self, numbers: Array) -> Array:
        """(n, 3) millimetres along the array's axes."""
        return self.indices[:, numbers].T * self.spacing

    def subset(self, chosen: Mask) -> "VoxelSet":
        return VoxelSet(self.flat[chosen], self.shape, self.spacing)

    def values(self, array: Array) -> Array:
        if array.flags.c_contiguous and array.shape == self.shape:
            return array.ravel()[self.flat]
        return array[tuple(self.indices)]

    def dense(self, values: Array) -> Array:
        """The values on the whole grid, with zero elsewhere."""
        array = np.zeros(self.shape, values.dtype)
        array.ravel()[self.flat] = values
        return array

    def mask(self) -> Mask:
        return self.dense(np.ones(len(self), bool))

    def numbers_of(self, voxels: Array) -> Array:
        """The numbers of (n, 3) voxels; -1 for those that are not in the set."""
        return self._numbers_of_flat(np.ravel_multi_index(tuple(voxels.T), self.shape))

    def _numbers_of_flat(self, flat: Array) -> Array:
        numbers = np.searchsorted(self.flat, flat)
        return np.where(np.append(self.flat, -1)[numbers] == flat, numbers, -1)

    def neighbours(self, offsets: Array = OFFSETS, among: "VoxelSet | None" = None) -> Array:
        """For each offset and voxel, the neighbour's number in `among` (or here), else -1."""
        among = self if among is None else among
        row = self.shape[2] + 2
        plane = (self.shape[1] + 2) * row
        strides = np.array([plane, row, 1])
        reach = strides.sum()
        centres, targets = (strides @ (voxels.indices + 1) for voxels in (self, among))
        found = np.empty((len(offsets), len(self)), np.int32)
        # One table of numbers is reused for each slab: allocating one for the whole grid is slow.
        span = min(max(_TABLE_VOXELS // plane, 1), self.shape[0]) * plane
        table = np.full(span + 2 * plane, -1, np.int32)
        for start in range(0, self.shape[0] * plane, span):
            near = slice(*np.searchsorted(targets, [start, start + len(table)]))
            own = slice(*np.searchsorted(centres, [start + plane, start + plane + span]))
            entries, places = targets[near] - start, centres[own] - start - reach
            table[entries] = np.arange(near.start, near.stop)
            for numbers, step in zip(found, offsets @ strides, strict=True):
                numbers[own] = table[reach + step :][places]
            table[entries] = -1
        return found

    def pairs(self, offsets: Array = FORWARD_OFFSETS) -> Array:
        """The (n, 2) numbers of the voxels that lie one of `offsets` apart."""
        others = self.neighbours(offsets)
        return np.column_stack([np.nonzero(others >= 0)[1], others[others >= 0]])

    def joined(self, other: "VoxelSet") -> "VoxelSet":
        return VoxelSet(distinct(np.append(self.flat, other.flat)), self.shape, self.spacing)

    def cropped(self, box: Box) -> "VoxelSet":
        """The voxels within a box whose ends are given, on the box's own grid."""
        corner, end = np.array([(part.start, part.stop) for part in box]).T
        inside = self.indices.T[((corner <= self.indices.T) & (end > self.indices.T)).all(axis=1)]
        shape = tuple((end - corner).tolist())
        flat = np.ravel_multi_index(tuple((inside - corner).T), shape)
        return VoxelSet(flat, shape, self.spacing)

    def among(self, other: "VoxelSet") -> Mask:
        """Which of the voxels are in `other` too."""
        return other._numbers_of_flat(self.flat) >= 0

    def grown(self) -> "VoxelSet":
        """With every voxel that touches it. SciPy's binary_dilation takes 60 times as long."""
        return VoxelSet.of(self._shifted_by(OFFSETS), self.spacing)

    def within_mm(self, radius_mm: float) -> Mask:
        """On the whole grid, the voxels that are this near to the set."""
        reach = (radius_mm // self.spacing).astype(int)
        offsets = np.mgrid[tuple(map(slice, -reach, reach + 1))].reshape(3, -1).T
        return self._shifted_by(offsets[self.lengths_mm(offsets) <= radius_mm])

    def _shifted_by(self, offsets: Array) -> Mask:
        """The set together with a copy at each offset."""
        rim = abs(offsets).max(axis=0)
        mask = np.zeros(self.shape + 2 * rim, bool)
        corners = np.ravel_multi_index(tuple(self.indices), mask.shape)
        for step in np.vstack([rim, rim + offsets]) @ mask.strides:
            mask.ravel()[step:][corners] = True
        return mask[tuple(map(slice, rim, rim + self.shape))]

    def lengths_mm(self, offsets: Array = OFFSETS) -> Array:
        return np.linalg.norm(offsets * self.spacing, axis=1).astype(np.float32)


def distinct(flat: Array) -> Array:
    """`np.unique` of flat indices. Its hash table is many times slower than a sort on them."""
    ordered = np.sort(flat)
    return ordered[np.diff(ordered, prepend=-1) != 0]


def graph_of(neighbours: Array, edge_values: Array, columns: int | None = None) -> sparse.csr_array:
    """A neighbour table as a sparse matrix; `edge_values` broadcasts against the table.

    It is square and in double precision, for SciPy's graph routines, unless `columns` is given.
    """
    count = neighbours.shape[1]
    starts = np.zeros(count + 1, np.int32)
    np.cumsum((neighbours >= 0).sum(axis=0, dtype=np.int32), out=starts[1:])
    ends = np.empty(starts[-1], neighbours.dtype)
    values = np.empty(starts[-1], float if columns is None else edge_values.dtype)
    edge_values = np.broadcast_to(edge_values, neighbours.shape)

    def fill(rows: slice) -> None:
        entries, table = slice(starts[rows.start], starts[rows.stop]), neighbours[:, rows].T.ravel()
        present = np.flatnonzero(table >= 0)
        ends[entries] = table[present]
        values[entries] = edge_values[:, rows].T.ravel()[present]

    map_threads(fill, spans(count, _CACHED_ROWS))
    return sparse.csr_array((values, ends, starts), (count, count if columns is None else columns))
