"""Reading and writing single segments, by their bounding boxes rather than the whole scan."""

# Slicer may load this before the modules whose classes the annotations name.
from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from vesselseg.errors import InputError
from vesselseg.volume import Grid, Volume
from VesselSegLib.scene.nodes import Node, in_scene, new_node, put_on, transform_between
from VesselSegLib.scene.volumes import grid_of
from VesselSegLib.worker.values import PackedMask

_LABELMAP = "Binary labelmap"


class SegmentRef(NamedTuple):
    """A segmentation node and the ID of one of its segments."""

    node: Node
    id: str

    @property
    def segment(self) -> slicer.vtkSegment | None:
        return self.node.GetSegmentation().GetSegment(self.id) if in_scene(self.node) else None


def new_segmentation(name: str, scan: Node) -> Node:
    node = new_node("vtkMRMLSegmentationNode", name)
    put_on(node, scan)
    node.SetReferenceImageGeometryParameterFromVolumeNode(scan)
    return node


def new_segment(node: Node, name: str, colour: Sequence[float], terminology: str = "") -> str:
    """An empty segment in a layer of its own, so that it may overlap the others."""
    segment = slicer.vtkSegment()
    segment.SetName(name)
    segment.SetColor(*colour)
    segment.SetLabelValue(1)
    if terminology:
        segment.SetTerminology(terminology)
    segment.AddRepresentation(_LABELMAP, slicer.vtkOrientedImageData())
    node.GetSegmentation().AddSegment(segment)
    return str(node.GetSegmentation().GetSegmentIdBySegment(segment))


def write_segment(target: SegmentRef, mask: PackedMask) -> None:
    """Replace the segment's voxels; `mask` is in the frame of its segmentation."""
    image = _image_on(mask.grid)
    image.SetExtent(*(end for part in mask.box[::-1] for end in (part.start, part.stop - 1)))
    image.GetPointData().SetScalars(numpy_to_vtk(mask.cropped().ravel(), deep=True))
    target.node.GetSegmentation().SeparateSegmentLabelmap(target.id)
    slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment(image, *target)


def read_segment(source: SegmentRef, scan: Node | None = None) -> PackedMask:
    """The segment on the scan's grid or, with no scan, on the grid that it is stored on."""
    if source.segment is None:
        raise InputError("The chosen segment was deleted; choose another.")
    if source.segment.GetRepresentation(_LABELMAP) is None:
        source.node.CreateBinaryLabelmapRepresentation()
    layer = source.segment.GetRepresentation(_LABELMAP)
    if layer is None:
        raise InputError(f"The segment {source.segment.GetName()} has no voxels; choose another.")
    moved = scan is not None and source.node.GetTransformNodeID() != scan.GetTransformNodeID()
    parents = [node.GetParentTransformNode() for node in (source.node, scan) if node and moved]
    revision = (
        layer.GetMTime(),
        source.segment.GetLabelValue(),
        scan and (scan.GetImageData().GetDimensions(), grid_of(scan).affine.tobytes()),
        *(parent and parent.GetTransformToWorldMTime() for parent in parents),
    )
    masks = _masks_by_revision(source.node.GetID(), source.id, scan and scan.GetID())
    if revision not in masks:
        masks.clear()
        labels = _volume_of(_resampled(layer, source.node, scan) if moved else layer)
        mask = labels.with_array(labels.array == source.segment.GetLabelValue())
        masks[revision] = PackedMask.of(mask, grid_of(scan) if scan else _padded(mask.grid))
    return masks[revision]


@lru_cache(maxsize=8)
def _masks_by_revision(*segment: str | None) -> dict[tuple[object, ...], PackedMask]:
    return {}


def _image_on(grid: Grid) -> slicer.vtkOrientedImageData:
    image = slicer.vtkOrientedImageData()
    image.SetImageToWorldMatrix(slicer.util.vtkMatrixFromArray(grid.ijk_to_ras))
    image.SetDimensions(*grid.shape[::-1])
    return image


def _volume_of(image: slicer.vtkOrientedImageData) -> Volume:
    matrix = vtk.vtkMatrix4x4()
    image.GetImageToWorldMatrix(matrix)
    ijk_to_ras = slicer.util.arrayFromVTKMatrix(matrix)
    ijk_to_ras[:, 3] = ijk_to_ras @ [*image.GetExtent()[::2], 1]
    if image.IsEmpty() or image.GetPointData().GetScalars() is None:
        array = np.zeros((1, 1, 1), np.uint8)
    else:
        array = vtk_to_numpy(image.GetPointData().GetScalars()).reshape(image.GetDimensions()[::-1])
    return Volume(array, Grid.from_ijk_to_ras(array.shape, ijk_to_ras))


def _resampled(layer: slicer.vtkOrientedImageData, node: Node, scan: Node) -> Node:
    resampled = slicer.vtkOrientedImageData()
    slicer.vtkOrientedImageDataResample.ResampleOrientedImageToReferenceOrientedImage(
        layer, _image_on(grid_of(scan)), resampled, False, False, transform_between(node, scan)
    )
    return resampled


def _padded(grid: Grid, margin: int = 4) -> Grid:
    """Slicer crops a segment tightly, which would make its outermost vessels look cut off."""
    affine = grid.affine.copy()
    affine[:3, 3] = grid.to_world([-margin] * 3)
    return Grid(tuple(length + 2 * margin for length in grid.shape), affine)
