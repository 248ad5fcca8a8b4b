"""The wall as the zero level of a smooth function, which is positive in the lumen."""

import numpy as np
from scipy import ndimage
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

from vesselseg.arrays.smoothing import smoothed
from vesselseg.flow.mesh import Mesh
from vesselseg.geometry.boxed_mask import BoxedMask
from vesselseg.geometry.polydata import points_of, triangles_of
from vesselseg.volume import Array, Grid, Points, Volume

# Gaussian widths: of the smoothing that hides the voxels, and of the average that sets the level.
_SMOOTHING_VOXELS, _LEVEL_VOXELS = 0.75, 1.1
_LEVEL_PASSES = 2
# A wall through the middles of the voxels' faces cuts their corners, and so loses this share of
# what smoothing loses.
_CORNER_ALLOWANCE = 0.06
# Far from any wall the level stays at one half, with this weight in wall faces for each voxel.
_HALF_WEIGHT = 1e-3
# The side of the cubes that are contoured, and how far from the mask the wall may lie.
_CELL_VOXELS, _BAND_VOXELS = 0.6, 2
# The radius of a core round the centreline that is always lumen. It spans a cube's diagonal, so
# that a vessel stays open where its voxels touch only at their corners.
_CORE_VOXELS = 0.6
# The function changes by about this much for each voxel across the wall.
_SLOPE = 0.3
# Added at a voxel to fill a crease. It moves the wall by about a fifth of a voxel.
_FILLING = 0.2
# A value nearer to zero would give triangles without area.
_LEAST_VALUE = 1e-3


def values_at(volume: Volume, points: Points) -> Array:
    """Linearly interpolated at (..., 3) LPS points."""
    indices = np.moveaxis(volume.grid.to_index(points), -1, 0)
    return ndimage.map_coordinates(volume.array, indices, float, order=1, mode="nearest")


def wall_function(mask: BoxedMask, centreline: Points, creases: Points) -> Volume:
    """The function on a grid of small cubes.

    Parameters
    ----------
    mask
        The voxels of the lumen.
    centreline
        (n, 3) LPS points, under a voxel apart, that must lie in the lumen.
    creases
        (m, 3) LPS points at which the wall is too sharp to mesh, and is moved out a little.
    """
    rim = _BAND_VOXELS + 1
    filled = np.pad(mask.filled, rim)
    coefficients = _spline_coefficients(filled)
    voxels, is_on_grid = mask.grid.nearest_voxels(creases)
    np.add.at(coefficients, tuple(voxels[is_on_grid].T + rim), _FILLING)
    band = ndimage.maximum_filter(filled, 2 * _BAND_VOXELS + 1)

    steps = _CELL_VOXELS * mask.voxel_mm / mask.grid.spacing
    nearest = [
        np.arange(0, n - 1, step).round().astype(int)
        for n, step in zip(filled.shape, steps, strict=True)
    ]
    band = band[np.ix_(*nearest)]
    placement = np.diag([*steps, 1])
    placement[:3, 3] = -rim
    grid = Grid(band.shape, mask.grid.affine @ placement)
    values = np.full(grid.shape, -0.5, np.float32)
    nodes = np.nonzero(band)
    near = ndimage.map_coordinates(coefficients, nodes * steps[:, None], prefilter=False)
    values[nodes] = near

    around = np.indices((5, 5, 5)).reshape(3, -1).T - 2
    cells = (grid.to_index(centreline).round().astype(int)[:, None] + around).clip(0, None)
    cells = np.minimum(cells, np.subtract(grid.shape, 1))
    distances = np.linalg.norm(grid.to_world(cells) - centreline[:, None], axis=-1)
    core = _SLOPE * (_CORE_VOXELS - distances / mask.voxel_mm)
    np.maximum.at(values, tuple(cells.T), core.T.astype(np.float32))
    values[nodes] = np.where(abs(values[nodes]) < _LEAST_VALUE, _LEAST_VALUE, values[nodes])
    return Volume(values, grid)


def _spline_coefficients(filled: Array) -> Array:
    """The smoothed mask, less its local mean on the mask's wall.

    Smoothing narrows a tube at any fixed level, and a thin one vanishes. This level follows it.
    """
    coefficients = smoothed(filled.astype(np.float32), _SMOOTHING_VOXELS) - 0.5
    befores = [np.argwhere(np.diff(filled, axis=axis)) for axis in range(3)]
    afters = [before + step for before, step in zip(befores, np.eye(3, dtype=int), strict=True)]
    sides = np.array([np.concatenate(befores).T, np.concatenate(afters).T])

    def spread(on_faces: Array) -> Array:
        sums = np.zeros(filled.shape, np.float32)
        for side in sides:
            np.add.at(sums, tuple(side), on_faces / 2)
        return smoothed(sums, _LEVEL_VOXELS)

    weights = spread(np.ones(sides.shape[2], np.float32)) + _HALF_WEIGHT
    shifts = np.zeros_like(coefficients)
    for _ in range(_LEVEL_PASSES):
        misses = ndimage.map_coordinates(coefficients + shifts, sides.mean(axis=0), prefilter=False)
        shifts -= spread(misses) / weights
    return coefficients + (1 + _CORNER_ALLOWANCE) * shifts


def contoured(function: Volume) -> Mesh:
    """Closed shells that face outward and do not cross."""
    image = vtkImageData(dimensions=function.grid.shape[::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(function.array.ravel()))
    contour = vtkFlyingEdges3D(input_data=image, compute_normals=False, compute_scalars=False)
    contour.SetValue(0, 0)
    contour.Update()
    points = function.grid.to_world(points_of(contour.GetOutput())[:, ::-1])
    mesh = Mesh(points, triangles_of(contour.GetOutput()).astype(np.int64))
    return mesh if mesh.volume_mm3 > 0 else Mesh(points, mesh.triangles[:, ::-1].copy())
