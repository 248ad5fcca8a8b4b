"""What the views show of a proposed correction, until it is accepted or rejected."""

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk

from vesselseg.volume import Points, flip_lps_ras
from VesselSegLib.scene.connections import COLOUR
from VesselSegLib.scene.nodes import Node, in_scene, put_on, vtk_points
from VesselSegLib.scene.results import new_surface
from VesselSegLib.worker.correcting import Preview

_SIDES = 24


class ProposalMarks:
    """Its nodes are not saved with the scene."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []

    def show_points(self, lps: Points, radius_mm: float, scan: Node) -> None:
        """In place of all that was shown. A sphere is a ring in the slices, and hides nothing."""
        self.clear()
        for point in flip_lps_ras(lps).reshape(-1, 3):
            sphere = vtk.vtkSphereSource()
            sphere.SetCenter(*point)
            sphere.SetRadius(radius_mm)
            sphere.SetPhiResolution(_SIDES)
            sphere.SetThetaResolution(_SIDES)
            self._add("Proposed place", sphere, scan).GetDisplayNode().SetOpacity(0.3)

    def add_path(self, preview: Preview, scan: Node) -> None:
        line = vtk.vtkPolyLineSource()
        line.SetPoints(vtk_points(flip_lps_ras(preview.path)))
        line.Update()
        radii = numpy_to_vtk(np.asarray(preview.radii_mm, float), deep=True)
        line.GetOutput().GetPointData().SetScalars(radii)
        tube = vtk.vtkTubeFilter()
        tube.SetInputData(line.GetOutput())
        tube.SetVaryRadiusToVaryRadiusByAbsoluteScalar()
        tube.SetNumberOfSides(_SIDES)
        tube.CappingOn()
        self._add("Proposed connection", tube, scan)

    def clear(self) -> None:
        while self._nodes:
            if in_scene(node := self._nodes.pop()):
                slicer.mrmlScene.RemoveNode(node)

    def _add(self, name: str, shape: vtk.vtkPolyDataAlgorithm, scan: Node) -> Node:
        shape.Update()
        node = new_surface(name, COLOUR)
        node.SetAndObservePolyData(shape.GetOutput())
        # Or the next click in 3D would land on it.
        node.SetSelectable(False)
        display = node.GetDisplayNode()
        display.SetVisibility2D(True)
        display.SetSliceIntersectionThickness(2)
        for each in (node, display):
            each.SetSaveWithScene(False)
        put_on(node, scan)
        self._nodes.append(node)
        return node
