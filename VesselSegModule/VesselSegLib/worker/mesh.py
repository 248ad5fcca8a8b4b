"""A surface as plain arrays, which pickle far faster than VTK's own objects."""

from dataclasses import dataclass

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData

from vesselseg.volume import Array, flip_lps_ras


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points and their normals in LPS, and three point numbers for each triangle."""

    points: Array
    normals: Array
    triangles: Array

    @classmethod
    def of(cls, surface: vtkPolyData) -> "Mesh":
        if not surface.GetNumberOfPoints():
            return cls(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0, np.int32))
        return cls(
            np.array(vtk_to_numpy(surface.GetPoints().GetData())),
            np.array(vtk_to_numpy(surface.GetPointData().GetNormals())),
            vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).astype(np.int32),
        )

    def ras_polydata(self) -> vtkPolyData:
        points = vtkPoints()
        points.SetData(numpy_to_vtk(flip_lps_ras(self.points).astype(np.float32), deep=True))
        normals = numpy_to_vtk(flip_lps_ras(self.normals).astype(np.float32), deep=True)
        normals.SetName("Normals")
        triangles = vtkCellArray()
        triangles.SetData(3, numpy_to_vtkIdTypeArray(self.triangles.astype(np.int64), deep=True))
        surface = vtkPolyData()
        surface.SetPoints(points)
        surface.SetPolys(triangles)
        surface.GetPointData().SetNormals(normals)
        return surface
