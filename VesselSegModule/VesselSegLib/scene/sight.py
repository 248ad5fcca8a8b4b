"""From pixels of a 3D view to places in the scan."""

from dataclasses import dataclass

import numpy as np
import slicer
import vtk

from vesselseg.errors import InputError
from vesselseg.volume import Array, Mask, Points
from VesselSegLib.scene.nodes import Node, to_lps
from VesselSegLib.scene.volumes import grid_of

_SAMPLES_PER_VOXEL = 4
# A surface hides what is behind it, but a click on it means the lumen just inside.
_INTO_SURFACE_MM = 1.0


@dataclass(frozen=True, eq=False)
class Sight:
    """The (n, 2) `pixels` of a stroke in a 3D view."""

    renderer: vtk.vtkRenderer
    view_node: Node
    pixels: Array

    def through(self, scan: Node) -> tuple[Points, Points]:
        """Each pixel's ray as (n, 3) world RAS, before the scan and behind it."""
        camera, bounds = self.renderer.GetActiveCamera(), [0.0] * 6
        scan.GetRASBounds(bounds)
        eye, forward = np.array(camera.GetPosition()), np.array(camera.GetDirectionOfProjection())
        corners = np.stack(np.meshgrid(*np.reshape(bounds, (3, 2))), axis=-1).reshape(-1, 3)
        depths = (corners - eye) @ forward
        # The camera may be inside the head, and what is behind it is not seen.
        nearest = max(depths.min(), camera.GetClippingRange()[0])
        if depths.max() <= nearest:
            raise InputError("The scan is behind the camera; centre the 3D view on it.")
        origins = self._at(0.0)
        directions = self._at(0.5) - origins
        directions /= (directions @ forward)[:, None]
        origins -= directions * ((origins - eye) @ forward)[:, None]
        return origins + directions * nearest, origins + directions * depths.max()

    def brightest_point(self, scan: Node) -> Points:
        """(3,) world RAS of the voxel that the scan's MIP shows at the last pixel."""
        display, grid = mip_in(self.view_node, scan), grid_of(scan)
        near, far = (ends[-1] for ends in self.through(scan))
        length = np.linalg.norm(far - near)
        direction = (far - near) / length
        if (surface := self._surface_point()) is not None:
            length = min(length, (surface - near) @ direction + _INTO_SURFACE_MM)
        step_mm = min(grid.spacing) / _SAMPLES_PER_VOXEL
        points = near + np.arange(0, length, step_mm)[:, None] * direction
        voxels, is_shown = grid.nearest_voxels(to_lps(points, None, scan))
        is_shown[is_shown] = _uncropped(points[is_shown], display)
        points, values = points[is_shown], slicer.util.arrayFromVolume(scan)[*voxels[is_shown].T]
        values = np.nan_to_num(values.astype(float), nan=-np.inf)
        opacity = display.GetVolumePropertyNode().GetScalarOpacity()
        if not len(values) or opacity.GetValue(values.max()) <= 0:
            raise InputError("The MIP shows nothing there; click on a bright vessel.")
        # The middle of the first run, since a saturated vessel has the maximum from wall to wall.
        first = int(values.argmax())
        run = int(np.argmin(np.append(values[first:] == values[first], False)))
        return points[first + run // 2]

    def _at(self, depth: float) -> Points:
        points = []
        for pixel in self.pixels:
            self.renderer.SetDisplayPoint(*pixel, depth)
            self.renderer.DisplayToWorld()
            points.append(self.renderer.GetWorldPoint()[:3])
        return np.array(points)

    def _surface_point(self) -> Points | None:
        """Of the first opaque model or slice at the last pixel."""
        picker = vtk.vtkCellPicker()
        picker.PickFromListOn()
        for prop in self.renderer.GetViewProps():
            if prop.IsA("vtkActor") and prop.GetProperty().GetOpacity() == 1:
                picker.AddPickList(prop)
        is_hit = picker.Pick(*self.pixels[-1], 0, self.renderer)
        return np.array(picker.GetPickPosition()) if is_hit else None


def mip_in(view_node: Node, scan: Node) -> Node:
    """The display node by which the view shows the scan's MIP, whoever made it; else None."""
    if view_node.GetRaycastTechnique() != view_node.MaximumIntensityProjection:
        return None
    displays = map(scan.GetNthDisplayNode, range(scan.GetNumberOfDisplayNodes()))
    renderings = (
        each for each in displays if each and each.IsA("vtkMRMLVolumeRenderingDisplayNode")
    )
    return next((each for each in renderings if each.GetVisibility(view_node.GetID())), None)


def _uncropped(points: Points, display: Node) -> Mask:
    """Which world points the Volume Rendering module's box and clipping leave in view."""
    is_shown = np.ones(len(points), bool)
    if display.GetCroppingEnabled() and (roi := display.GetROINode()):
        is_shown &= np.array([roi.IsPointInROIWorld(point) for point in points], bool)
    clip = display.GetClipNode()
    if display.GetClipping() and clip and clip.GetNumberOfClippingNodes():
        kept = clip.GetImplicitFunctionWorld()
        is_shown &= np.array([kept.FunctionValue(point) >= 0 for point in points], bool)
    return is_shown
