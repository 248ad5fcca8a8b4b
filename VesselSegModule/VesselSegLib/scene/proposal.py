"""What the views show of a proposed correction, until it is accepted or rejected."""

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk

from vesselseg.volume import Points, flip_lps_ras
from VesselSegLib.scene.connections import COLOUR
from VesselSegLib.scene.nodes import Node, in_scene, new_marks, put_on, vtk_points
from VesselSegLib.scene.results import new_surface
from VesselSegLib.worker.correcting import Preview


class ProposalMarks:
    """Its nodes are not saved with the scene."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []

    def show_points(self, lps: Points, scan: Node) -> None:
        """In place of all that was shown."""
        self.clear()
        node = self._kept(new_marks("Proposed place", COLOUR), scan)
        display = node.GetDisplayNode()
        display.SetPointLabelsVisibility(False)
        display.SetGlyphType(display.Circle2D)
        display.SetGlyphScale(6.0)
        for point in flip_lps_ras(lps).reshape(-1, 3).tolist():
            node.AddControlPoint(point)

    def add_path(self, preview: Preview, scan: Node) -> None:
        line = vtk.vtkPolyLineSource()
        line.SetPoints(vtk_points(flip_lps_ras(preview.path)))
        line.Update()
        radii = numpy_to_vtk(np.asarray(preview.radii_mm, float), deep=True)
        line.GetOutput().GetPointData().SetScalars(radii)
        tube = vtk.vtkTubeFilter()
        tube.SetInputData(line.GetOutput())
        tube.SetVaryRadiusToVaryRadiusByAbsoluteScalar()
        tube.SetNumberOfSides(16)
        tube.CappingOn()
        tube.Update()
        node = self._kept(new_surface("Proposed connection", COLOUR), scan)
        node.SetAndObservePolyData(tube.GetOutput())
        node.GetDisplayNode().SetVisibility2D(True)
        node.GetDisplayNode().SetSliceIntersectionThickness(2)

    def clear(self) -> None:
        while self._nodes:
            if in_scene(node := self._nodes.pop()):
                slicer.mrmlScene.RemoveNode(node)

    def _kept(self, node: Node, scan: Node) -> Node:
        for each in (node, node.GetDisplayNode()):
            each.SetSaveWithScene(False)
        put_on(node, scan)
        self._nodes.append(node)
        return node
