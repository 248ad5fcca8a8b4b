"""Volume nodes and regions of interest."""

from functools import lru_cache

import numpy as np
import slicer
import vtk

from vesselseg.errors import InputError
from vesselseg.volume import Box, Grid, Volume
from VesselSegLib.scene.nodes import Node, in_scene, new_node, put_on, to_lps
from VesselSegLib.worker.values import SharedScan, box_around


def check_scan(node: Node | None) -> None:
    if node is None:
        raise InputError("Choose a TOF-MRA volume, or load one first.")
    if not isinstance(node, slicer.vtkMRMLVolumeNode):
        raise InputError(f"A {type(node).__name__} is not a volume node; give that of the scan.")
    if not in_scene(node):
        raise InputError(f"The volume {node.GetName()} was deleted; choose another.")
    image = node.GetImageData()
    if image is None or image.GetPointData().GetScalars() is None:
        raise InputError(f"The volume {node.GetName()} is empty; choose a TOF-MRA volume.")
    if image.GetNumberOfScalarComponents() != 1:
        raise InputError(
            f"The volume {node.GetName()} is in colour; choose the greyscale TOF source images."
        )
    if min(image.GetDimensions()) == 1:
        raise InputError(f"The volume {node.GetName()} is a single slice; choose a 3D volume.")


def grid_of(node: Node) -> Grid:
    matrix = vtk.vtkMatrix4x4()
    node.GetIJKToRASMatrix(matrix)
    shape = node.GetImageData().GetDimensions()[::-1]
    return Grid.from_ijk_to_ras(shape, slicer.util.arrayFromVTKMatrix(matrix))


def shared_scan(node: Node | None) -> SharedScan:
    """The node's voxels, not copied; their checksum is taken again only after a change."""
    check_scan(node)
    assert node is not None
    volume = Volume(slicer.util.arrayFromVolume(node), grid_of(node))
    revision = node.GetImageData().GetMTime(), volume.grid.affine.tobytes()
    keys = _keys_by_revision(node.GetID())
    if revision not in keys:
        keys.clear()
        keys[revision] = SharedScan.of(volume).key
    return SharedScan(volume, keys[revision])


@lru_cache(maxsize=16)
def _keys_by_revision(node_id: str) -> dict[tuple[int, bytes], str]:
    return {}


def write_volume_node(volume: Volume, node: Node | None, name: str, scan: Node | None) -> Node:
    """Fill `node`, or a new one, with a volume in the frame of `scan`. Masks become label maps."""
    is_mask = volume.array.dtype == bool
    kind = "vtkMRMLLabelMapVolumeNode" if is_mask else "vtkMRMLScalarVolumeNode"
    node = node or new_node(kind, name)
    with slicer.util.NodeModify(node):
        node.SetIJKToRASMatrix(slicer.util.vtkMatrixFromArray(volume.grid.ijk_to_ras))
        array = volume.array.view(np.uint8) if is_mask else volume.array
        slicer.util.updateVolumeFromArray(node, array)
        if scan is not None:
            put_on(node, scan)
    node.CreateDefaultDisplayNodes()
    # Only then does the display fit its window to the new voxels, unless the user has set one.
    node.GetDisplayNode().Modified()
    return node


def check_roi(roi: Node) -> None:
    if not roi.GetNumberOfDefinedControlPoints() or min(roi.GetSize()) <= 0:
        raise InputError(f"The region {roi.GetName()} is not drawn yet; click its two corners.")


def roi_box(roi: Node, scan: Node) -> Box:
    """The smallest block of the scan's voxels that holds the region."""
    check_roi(roi)
    corners = (np.array(list(np.ndindex(2, 2, 2))) - 0.5) * roi.GetSize()
    placement = slicer.util.arrayFromVTKMatrix(roi.GetObjectToWorldMatrix())
    world = corners @ placement[:3, :3].T + placement[:3, 3]
    box = box_around(to_lps(world, None, scan), grid_of(scan))
    if box is None:
        raise InputError(f"The region {roi.GetName()} lies outside the scan; move it onto it.")
    return box
