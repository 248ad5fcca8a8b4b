"""Small scans as nodes, and reading the scene back through Slicer's own helpers."""

import functools

import numpy as np
import psutil
import slicer
import vtk

from support.shapes import Y, tube_fraction, tube_scan
from vesselseg.volume import flip_lps_ras

# Apart from the Y, and in one axial slice, so that the mouse can reach all of it.
STRAY = ((6.0, 27.0, 3.0), (6.0, 27.0, 28.0), 1.0)
ON_STRAY = (-15.0, -27.0, 6.0)
IN_TISSUE = (-6.0, -6.0, 6.0)


_tube_fraction = functools.cache(tube_fraction)
_tube_scan = functools.cache(tube_scan)


def small_scan(tubes=(*Y, STRAY)):
    scan = _tube_scan(tuple(tubes))
    return scan.with_array(scan.array.copy())


def add_volume(volume, name="tof"):
    return slicer.util.addVolumeFromArray(volume.array, volume.grid.ijk_to_ras, name)


def add_segment(mask, scan, name="mine"):
    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSegmentationNode", f"{name} segmentation")
    node.CreateDefaultDisplayNodes()
    node.SetAndObserveTransformNodeID(scan.GetTransformNodeID())
    node.SetReferenceImageGeometryParameterFromVolumeNode(scan)
    segment_id = node.GetSegmentation().AddEmptySegment("", name)
    slicer.util.updateSegmentBinaryLabelmapFromArray(mask.astype(np.uint8), node, segment_id, scan)
    return node, segment_id


def add_roi(centre, size):
    roi = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsROINode", "box")
    roi.AddControlPoint(centre)
    roi.SetSize(size)
    return roi


def add_transform(degrees, shift):
    motion = vtk.vtkTransform()
    motion.Translate(shift)
    motion.RotateWXYZ(degrees, 0.2, 0.3, 1)
    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLLinearTransformNode")
    node.SetMatrixTransformToParent(motion.GetMatrix())
    return node


def add_warp():
    corners = np.array(list(np.ndindex(2, 2, 2))) * (-30.0, -30, 24)
    source, target, warp = vtk.vtkPoints(), vtk.vtkPoints(), vtk.vtkThinPlateSplineTransform()
    for number, corner in enumerate(corners):
        source.InsertNextPoint(corner)
        target.InsertNextPoint(np.add(corner, (5, 0, 3 * (number == 0))))
    warp.SetSourceLandmarks(source)
    warp.SetTargetLandmarks(target)
    warp.SetBasisToR()
    bent = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLTransformNode")
    bent.SetAndObserveTransformToParent(warp)
    return bent


def result_node(scan, what="vessels", method="Random walker"):
    return slicer.mrmlScene.GetFirstNodeByName(f"{scan.GetName()} {what} ({method})")


def voxels_of(segmentation, scan, name="Arteries"):
    segment_id = segmentation.GetSegmentation().GetSegmentIdBySegmentName(name)
    return slicer.util.arrayFromSegmentBinaryLabelmap(segmentation, segment_id, scan) != 0


def result_voxels(scan, method="Random walker"):
    return voxels_of(result_node(scan, method=method), scan)


def paint(segmentation, scan, box, name="Arteries", value=True):
    """Add or erase a block by hand, and give the edited mask."""
    mask = voxels_of(segmentation, scan, name)
    mask[box] = value
    segment_id = segmentation.GetSegmentation().GetSegmentIdBySegmentName(name)
    slicer.util.updateSegmentBinaryLabelmapFromArray(
        mask.astype(np.uint8), segmentation, segment_id, scan
    )
    return mask


def share_found(mask, tubes):
    return mask[_tube_fraction(tuple(tubes)) > 0.9].mean()


def lps_points(markups):
    return flip_lps_ras(slicer.util.arrayFromMarkupsControlPoints(markups).reshape(-1, 3))


def data_nodes():
    return [node for node in slicer.mrmlScene.GetNodes() if not node.GetHideFromEditors()]


def workers():
    """The child processes that this test's application started, and that still run."""
    children = psutil.Process().children(recursive=True)
    alive = [child for child in children if child.status() != psutil.STATUS_ZOMBIE]
    serving = [child for child in alive if "serve" in child.cmdline()]
    return [child for child in serving if child.cmdline()[-1].startswith(slicer.app.temporaryPath)]
