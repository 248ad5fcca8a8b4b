"""The closed, outward-facing surface of a mask, in LPS millimetres."""

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkPolyData

from vesselseg.geometry.boxed_mask import BoxedMask
from vesselseg.geometry.marching import marching_cubes
from vesselseg.geometry.polydata import cell_array, lps_polydata, named_array
from vesselseg.geometry.smoothing import smoothed
from vesselseg.settings.surface import SurfaceSettings
from vesselseg.volume import Volume

_MOST_PASSES = 10


def vessel_surface(mask: Volume, settings: SurfaceSettings) -> vtkPolyData:
    """Triangles with point normals; no points at all if the mask is empty."""
    boxed = BoxedMask.of(mask)
    if not boxed.filled.any():
        return lps_polydata(np.zeros((0, 3), np.float32))
    vertices, triangles = marching_cubes(boxed.filled)
    if np.linalg.det(mask.grid.affine) < 0:
        triangles = np.ascontiguousarray(triangles[:, ::-1])
    passes = int(np.ceil(settings.smoothing * _MOST_PASSES))
    points, normals = smoothed(boxed.grid.to_world(vertices).astype(np.float32), triangles, passes)

    surface = lps_polydata(points)
    surface.SetPolys(cell_array(np.arange(0, triangles.size + 1, 3), triangles.ravel()))
    surface.GetPointData().SetNormals(named_array("Normals", normals))
    return surface
