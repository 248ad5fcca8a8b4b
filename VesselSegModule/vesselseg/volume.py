"""Voxels with their geometry. Axis order and LPS/RAS are converted here and nowhere else.

Arrays are indexed [k, j, i], as in SimpleITK and Slicer. World positions are LPS millimetres.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vesselseg.errors import InputError

# Imported on use: Slicer loads this module at every start.
if TYPE_CHECKING:
    import SimpleITK as sitk

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Box = tuple[slice, ...]
Indices = Array
"""Whole-number [k, j, i] indices of voxels."""
Points = Array
"""Positions in millimetres, with the three coordinates along the last axis."""
FilePath = str | os.PathLike[str]

NO_ORIENTATION = (
    "The file stores no orientation, so left and right, or front and back, may be swapped."
)

_FLIP_LPS_RAS = np.array([-1.0, -1.0, 1.0])
_REVERSE_AXES = [2, 1, 0, 3]
# File formats keep geometry in single precision or as short text.
_VOXEL_TOLERANCE = 1e-2


def flip_lps_ras(points: ArrayLike) -> Points:
    """LPS points as RAS, or RAS points as LPS."""
    return np.asarray(points, dtype=float) * _FLIP_LPS_RAS


def position_text(point: ArrayLike) -> str:
    """An LPS point, as a message names it."""
    return "LPS ({:.1f}, {:.1f}, {:.1f})".format(*np.asarray(point))


@dataclass(frozen=True, eq=False)
class Grid:
    """Where an array's voxels lie.

    Attributes
    ----------
    shape
        (slices, rows, columns).
    affine
        (4, 4), from an index [k, j, i] to LPS millimetres.
    """

    shape: tuple[int, ...]
    affine: Array

    @classmethod
    def axial(cls, shape: Sequence[int], spacing: Sequence[float]) -> "Grid":
        """A canonical grid with its first voxel at the origin; `spacing` is in array order."""
        return cls(tuple(shape), np.diag([*spacing[::-1], 1.0])[:, _REVERSE_AXES])

    @classmethod
    def from_ijk_to_ras(cls, shape: Sequence[int], matrix: ArrayLike) -> "Grid":
        """From the matrix of a Slicer volume or a NIfTI header."""
        lps = np.diag([*_FLIP_LPS_RAS, 1.0]) @ np.asarray(matrix, dtype=float)
        return cls(tuple(shape), lps[:, _REVERSE_AXES])

    @property
    def ijk_to_lps(self) -> Array:
        return self.affine[:, _REVERSE_AXES]

    @property
    def ijk_to_ras(self) -> Array:
        return np.diag([*_FLIP_LPS_RAS, 1.0]) @ self.ijk_to_lps

    @property
    def spacing(self) -> Array:
        """(3,) millimetres in array order, rounded so that no result depends on the file format."""
        return np.linalg.norm(self.affine[:3, :3], axis=0).round(4)

    @property
    def voxel_mm3(self) -> float:
        return float(abs(np.linalg.det(self.affine[:3, :3])))

    def to_world(self, indices: ArrayLike) -> Points:
        """(..., 3) LPS millimetres of (..., 3) indices [k, j, i], which may be fractional."""
        return np.asarray(indices, dtype=float) @ self.affine[:3, :3].T + self.affine[:3, 3]

    def flat_to_world(self, flat: Array) -> Points:
        """(n, 3) LPS millimetres of (n,) flat indices."""
        return self.to_world(np.transpose(np.unravel_index(flat, self.shape)))

    def to_index(self, points: ArrayLike) -> Array:
        """(..., 3) fractional indices [k, j, i] of (..., 3) points in LPS millimetres."""
        inverse = np.linalg.inv(self.affine)
        return np.asarray(points, dtype=float) @ inverse[:3, :3].T + inverse[:3, 3]

    def nearest_voxels(self, points: ArrayLike) -> tuple[Indices, Mask]:
        """The (n, 3) voxels that hold world points, and which of them are on the grid."""
        voxels = np.floor(self.to_index(points).reshape(-1, 3).round(3) + 0.5).astype(np.int64)
        return voxels, np.all((voxels >= 0) & (voxels < self.shape), axis=1)

    def cropped(self, box: Box) -> "Grid":
        """The grid of `array[box]`; steps, negative ones too, are allowed."""
        ranges = [range(length)[part] for length, part in zip(self.shape, box, strict=True)]
        placement = np.diag([*(float(indices.step) for indices in ranges), 1.0])
        placement[:3, 3] = [indices.start for indices in ranges]
        return Grid(tuple(len(indices) for indices in ranges), self.affine @ placement)

    def canonical(self) -> "Grid":
        """The same voxels with the array axes pointing superior, posterior and left."""
        cosines = (self.affine[:3, :3] / self.spacing)[::-1]
        order = max(permutations(range(3)), key=lambda axes: abs(cosines[(0, 1, 2), axes]).sum())
        turned = Grid(tuple(self.shape[axis] for axis in order), self.affine[:, [*order, 3]])
        steps = np.where(cosines[(0, 1, 2), order] < 0, -1, 1)
        return turned.cropped(tuple(slice(None, None, int(step)) for step in steps))

    def is_aligned_with(self, other: "Grid") -> bool:
        """Whether the voxels coincide, whatever the axis order and the extent."""
        return _lattice_mapping(self, other) is not None

    def matches(self, other: "Grid") -> bool:
        mapping = _lattice_mapping(self, other)
        return self.shape == other.shape and mapping is not None and (mapping == np.eye(4)).all()


@dataclass(frozen=True, eq=False)
class Volume:
    """A 3D array on a grid.

    Attributes
    ----------
    array
        (slices, rows, columns), indexed [k, j, i] as in SimpleITK and Slicer.
    grid
        Its geometry, in LPS millimetres.
    warnings
        What was assumed, filled in or left out in reading it.
    source
        The DICOM reader keeps here what a DICOM SEG must refer to.
    """

    array: Array
    grid: Grid
    warnings: tuple[str, ...] = ()
    source: Any = None

    def __post_init__(self) -> None:
        if self.array.shape != self.grid.shape:
            raise ValueError(f"array of shape {self.array.shape} on a grid of {self.grid.shape}")

    @classmethod
    def from_sitk(cls, image: "sitk.Image") -> "Volume":
        """A copy of a 3D greyscale SimpleITK image, with its geometry."""
        import SimpleITK as sitk

        if image.GetDimension() != 3 or image.GetNumberOfComponentsPerPixel() != 1:
            raise InputError(
                f"The image has size {image.GetSize()} and {image.GetNumberOfComponentsPerPixel()} "
                "values per voxel; give a 3D greyscale volume."
            )
        ijk_to_lps = np.eye(4)
        ijk_to_lps[:3, :3] = np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing()
        ijk_to_lps[:3, 3] = image.GetOrigin()
        array = sitk.GetArrayFromImage(image)
        return cls(array, Grid(array.shape, ijk_to_lps[:, _REVERSE_AXES]))

    def to_sitk(self) -> "sitk.Image":
        """A copy as a SimpleITK image, with its geometry; booleans become uint8."""
        import SimpleITK as sitk

        array = self.array.view(np.uint8) if self.array.dtype == bool else self.array
        image = sitk.GetImageFromArray(array)
        axes = self.grid.ijk_to_lps[:3, :3]
        spacing = np.linalg.norm(axes, axis=0)
        image.SetSpacing(spacing.tolist())
        image.SetDirection((axes / spacing).ravel().tolist())
        image.SetOrigin(self.grid.affine[:3, 3].tolist())
        return image

    def with_array(self, array: Array) -> "Volume":
        """Other voxels, of the same shape, on this grid. The array is not copied."""
        return Volume(array, self.grid)

    def cropped(self, box: Box) -> "Volume":
        return Volume(self.array[box], self.grid.cropped(box))

    def canonical(self) -> "Volume":
        return self.on_grid(self.grid.canonical())

    def on_grid(self, grid: Grid) -> "Volume":
        """These voxels on another grid, zero where they do not reach.

        Exact, and a view where possible, when the grids differ only by axis order, flips and
        cropping. Otherwise floats are interpolated linearly, and other types take the nearest.
        """
        mapping = _lattice_mapping(grid, self.grid)
        if mapping is not None:
            return Volume(_rearranged(self.array, mapping, grid.shape), grid)
        import SimpleITK as sitk

        blank = Volume(np.zeros(grid.shape, np.uint8), grid).to_sitk()
        linear = self.array.dtype.kind == "f"
        resampled = sitk.Resample(
            self.to_sitk(),
            blank,
            interpolator=sitk.sitkLinear if linear else sitk.sitkNearestNeighbor,
        )
        return Volume(sitk.GetArrayFromImage(resampled).astype(self.array.dtype, copy=False), grid)


def bounding_box(mask: Array, margin: ArrayLike = 0) -> Box:
    """The smallest box around the non-zero voxels, grown by `margin` voxels; empty if none."""
    plane = np.any(mask, axis=0)
    profiles = np.any(mask, axis=(1, 2)), np.any(plane, axis=1), np.any(plane, axis=0)
    if not plane.any():
        return (slice(0, 0),) * 3
    box = []
    for profile, extra in zip(profiles, np.broadcast_to(margin, 3), strict=True):
        first, last = np.flatnonzero(profile)[[0, -1]]
        box.append(slice(int(max(first - extra, 0)), int(min(last + 1 + extra, len(profile)))))
    return tuple(box)


def _lattice_mapping(source: Grid, target: Grid) -> Array | None:
    """The integer matrix from `source` to `target` indices, if their voxels coincide."""
    exact = np.linalg.inv(target.affine) @ source.affine
    mapping = exact.round()
    worst_error = abs(exact - mapping)[:3] @ [*source.shape, 1]
    is_permutation = (abs(mapping[:3, :3]).sum(axis=0) == 1).all()
    return mapping.astype(int) if is_permutation and worst_error.max() < _VOXEL_TOLERANCE else None


def _rearranged(array: Array, mapping: Array, shape: tuple[int, ...]) -> Array:
    """The array of `shape` whose voxel n is `array[mapping @ n]`."""
    order = abs(mapping[:3, :3]).argmax(axis=0)
    turned = array.transpose(order)
    taken, placed = [], []
    for axis, (source_axis, length) in enumerate(zip(order, shape, strict=True)):
        first, available = mapping[source_axis, 3], turned.shape[axis]
        if mapping[source_axis, axis] < 0:
            turned, first = np.flip(turned, axis), available - 1 - first
        start, stop = np.clip([-first, available - first], 0, length)
        placed.append(slice(start, stop))
        taken.append(slice(start + first, stop + first))
    overlap = turned[tuple(taken)]
    if overlap.shape == shape:
        return overlap
    padded = np.zeros(shape, array.dtype)
    padded[tuple(placed)] = overlap
    return padded
