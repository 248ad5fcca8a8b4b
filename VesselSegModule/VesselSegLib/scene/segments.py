"""Reading and writing single segments, by their bounding boxes rather than the whole scan."""

# Slicer may load this before the modules whose classes the annotations name.
from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from vesselseg.errors import InputError
from vesselseg.volume import Array, Grid, Volume
from VesselSegLib.scene.nodes import Node, in_scene, new_node, put_on, same_frame, transform_between
from VesselSegLib.scene.volumes import grid_of
from VesselSegLib.worker.values import PackedMask

LABELMAP = "Binary labelmap"
GEOMETRY = "Reference image geometry"


class SegmentRef(NamedTuple):
    """A segmentation node and the ID of one of its segments."""

    node: Node
    id: str

    @property
    def segment(self) -> slicer.vtkSegment | None:
        return self.node.GetSegmentation().GetSegment(self.id) if in_scene(self.node) else None

    def check(self) -> None:
        if self.segment is None:
            raise InputError("The chosen segment was deleted; choose another.")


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
    segment.AddRepresentation(LABELMAP, slicer.vtkOrientedImageData())
    node.GetSegmentation().AddSegment(segment)
    return str(node.GetSegmentation().GetSegmentIdBySegment(segment))


def write_segment(target: SegmentRef, mask: PackedMask, scan: Node) -> None:
    """Replace the segment's voxels. `mask` is on the scan's grid, and the segment in its frame."""
    image = image_of(mask, mask.cropped().array)
    target.node.GetSegmentation().SeparateSegmentLabelmap(target.id)
    if slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment(image, *target):
        # Reading it back, as every refresh does, would cost as much again.
        _last_read(target, scan).update(revision=_revision(target, scan), mask=mask)


def image_of(mask: PackedMask, array: Array) -> slicer.vtkOrientedImageData:
    """An image with the voxels of `array` in the mask's box."""
    image = _image_on(mask.grid)
    image.SetExtent(*(end for part in mask.box[::-1] for end in (part.start, part.stop - 1)))
    image.GetPointData().SetScalars(numpy_to_vtk(array.ravel(), deep=True))
    return image


def read_segment(source: SegmentRef, scan: Node | None = None) -> PackedMask:
    """The segment on the scan's grid or, with no scan, on the grid that it is stored on."""
    source.check()
    assert source.segment is not None
    if source.segment.GetRepresentation(LABELMAP) is None:
        source.node.CreateBinaryLabelmapRepresentation()
    layer = source.segment.GetRepresentation(LABELMAP)
    if layer is None:
        raise InputError(f"The segment {source.segment.GetName()} has no voxels; choose another.")
    last, revision = _last_read(source, scan), _revision(source, scan)
    if last.get("revision") != revision:
        moved = scan is not None and not same_frame(source.node, scan)
        labels = _volume_of(_resampled(layer, source.node, scan) if moved else layer)
        mask = labels.with_array(labels.array == source.segment.GetLabelValue())
        grid = grid_of(scan) if scan else _uncropped(mask.grid, source.node)
        last.update(revision=revision, mask=PackedMask.of(mask, grid))
    return last["mask"]


def carried_to_scan(labels: Volume, node: Node, scan: Node) -> Volume:
    """Labels in the frame of `node`, resampled on the scan's grid."""
    image = _image_on(labels.grid)
    image.GetPointData().SetScalars(numpy_to_vtk(labels.array.ravel(), deep=True))
    return _volume_of(_resampled(image, node, scan)).on_grid(grid_of(scan))


def _revision(source: SegmentRef, scan: Node | None) -> tuple[object, ...]:
    """Changes whenever what `read_segment` gives may have."""
    assert source.segment is not None
    nodes = (source.node, scan) if scan and not same_frame(source.node, scan) else ()
    parents = [node.GetParentTransformNode() for node in nodes]
    return (
        source.segment.GetRepresentation(LABELMAP).GetMTime(),
        source.segment.GetLabelValue(),
        scan and (scan.GetImageData().GetDimensions(), grid_of(scan).affine.tobytes()),
        *(parent and parent.GetTransformToWorldMTime() for parent in parents),
    )


def _last_read(source: SegmentRef, scan: Node | None) -> dict[str, Any]:
    return _cache_for(source.node.GetID(), source.id, scan and scan.GetID())


@lru_cache(maxsize=8)
def _cache_for(*ids: str | None) -> dict[str, Any]:
    return {}


def _image_on(grid: Grid) -> slicer.vtkOrientedImageData:
    image = slicer.vtkOrientedImageData()
    image.SetImageToWorldMatrix(slicer.util.vtkMatrixFromArray(grid.ijk_to_ras))
    image.SetDimensions(*grid.shape[::-1])
    return image


def _grid_of_image(image: slicer.vtkOrientedImageData) -> Grid:
    matrix = vtk.vtkMatrix4x4()
    image.GetImageToWorldMatrix(matrix)
    ijk_to_ras = slicer.util.arrayFromVTKMatrix(matrix)
    ijk_to_ras[:, 3] = ijk_to_ras @ [*image.GetExtent()[::2], 1]
    shape = (1, 1, 1) if image.IsEmpty() else image.GetDimensions()[::-1]
    return Grid.from_ijk_to_ras(shape, ijk_to_ras)


def _volume_of(image: slicer.vtkOrientedImageData) -> Volume:
    grid, scalars = _grid_of_image(image), image.GetPointData().GetScalars()
    if image.IsEmpty() or scalars is None:
        return Volume(np.zeros(grid.shape, np.uint8), grid)
    return Volume(vtk_to_numpy(scalars).reshape(grid.shape), grid)


def _resampled(layer: slicer.vtkOrientedImageData, node: Node, scan: Node) -> Node:
    resampled = slicer.vtkOrientedImageData()
    slicer.vtkOrientedImageDataResample.ResampleOrientedImageToReferenceOrientedImage(
        layer, _image_on(grid_of(scan)), resampled, False, False, transform_between(node, scan)
    )
    return resampled


def _uncropped(grid: Grid, node: Node, margin: int = 4) -> Grid:
    """Slicer crops a segment tightly, which would make its outermost vessels look cut off.

    This gives the grid that the mask was loaded or drawn on, or else one with a margin.
    """
    image, geometry = (
        slicer.vtkOrientedImageData(),
        node.GetSegmentation().GetConversionParameter(GEOMETRY),
    )
    if geometry and slicer.vtkSegmentationConverter.DeserializeImageGeometry(
        geometry, image, False
    ):
        whole = _grid_of_image(image)
        start = np.rint(whole.to_index(grid.to_world([0, 0, 0]))).astype(int)
        box = tuple(map(slice, start.tolist(), (start + grid.shape).tolist()))
        if (
            (start >= 0).all()
            and (start + grid.shape <= whole.shape).all()
            and whole.cropped(box).matches(grid)
        ):
            return whole
    affine = grid.affine.copy()
    affine[:3, 3] = grid.to_world([-margin] * 3)
    return Grid(tuple(length + 2 * margin for length in grid.shape), affine)
