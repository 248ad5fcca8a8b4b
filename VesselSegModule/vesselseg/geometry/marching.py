"""Marching cubes on a mask, joining voxels that touch by a face, an edge or only a corner."""

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

from vesselseg.volume import Array, Mask


def marching_cubes(filled: Mask) -> tuple[Array, Array]:
    """Vertices as [k, j, i] indices, and triangles that face outward in that frame.

    `filled` must have a rim of background.
    """
    # VTK joins diagonal neighbours below the level and parts those above it, so the mask is -1.
    field = np.negative(filled.view(np.int8))
    image = vtkImageData()
    image.SetDimensions(*filled.shape[::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(field.ravel()))
    contour = vtkFlyingEdges3D()
    contour.SetInputData(image)
    contour.SetValue(0, -0.5)
    contour.ComputeNormalsOff()
    contour.ComputeScalarsOff()
    contour.Update()
    mesh = contour.GetOutput()
    vertices = np.ascontiguousarray(vtk_to_numpy(mesh.GetPoints().GetData())[:, ::-1])
    triangles = vtk_to_numpy(mesh.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    return vertices, _with_corners_joined(vertices, triangles.astype(np.int32), filled)


def _with_corners_joined(vertices: Array, triangles: Array, filled: Mask) -> Array:
    """Where a cube holds only two opposite voxels, swap their two caps for a tube between them."""
    # A cap's centroid lies a sixth of a voxel from its corner along every axis.
    sums = np.sum([vertices.take(corner, axis=0) for corner in triangles.T], axis=0)
    pairs = np.arange(len(triangles) - 1)
    for coordinate in sums.T:
        pairs = pairs[abs(coordinate[pairs] - coordinate[pairs + 1]) == 2]
    pairs = pairs[(sums[pairs] // 3 == sums[pairs + 1] // 3).all(axis=1)]
    corners = np.rint(vertices[triangles[pairs]].mean(axis=1)).astype(int)
    pairs = pairs[filled[tuple(corners.T)]]

    caps = np.stack([triangles[pairs], triangles[pairs + 1]], axis=1)
    # Each side of a cap is joined to the other cap's vertex that lies opposite its third vertex.
    edge_axis = (vertices[caps] % 1).argmax(axis=-1)
    by_axis = np.take_along_axis(caps, edge_axis.argsort(axis=-1), axis=-1)
    opposite = np.take_along_axis(by_axis[:, ::-1], edge_axis, axis=-1)
    tubes = np.stack([np.roll(caps, -1, axis=-1), np.roll(caps, -2, axis=-1), opposite], axis=-1)
    tubes = tubes.reshape(-1, 6, 3)
    triangles[pairs], triangles[pairs + 1] = tubes[:, 0], tubes[:, 1]
    return np.concatenate([triangles, tubes[:, 2:].reshape(-1, 3)])
