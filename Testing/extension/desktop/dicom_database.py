"""`slicer.dicomDatabase`, and loading a series as the DICOM module's scalar volume plugin does.

The voxels and their geometry come from Slicer's own reader, with the plugin's default options.
"""

import numpy as np
import pydicom
import vtk

from support.slicer_scene import slicer
from vesselseg.volume import flip_lps_ras

_CORNER_TOLERANCE_MM = 1e-3


class DicomDatabase:
    """Like ctkDICOMDatabase, it links to the files, and does not notice when they are gone."""

    def __init__(self):
        self._files, self._is_open = {}, True

    isOpen = property(lambda self: self._is_open)

    def closeDatabase(self):
        self._is_open = False

    def insert(self, path):
        self._files[pydicom.dcmread(path, stop_before_pixels=True).SOPInstanceUID] = str(path)

    def fileForInstance(self, uid):
        return self._files.get(uid, "") if self._is_open else ""


def load_series(folder, name="tof"):
    """Import a folder of one series into `slicer.dicomDatabase`, and give its volume node."""
    images = [pydicom.dcmread(file, stop_before_pixels=True) for file in folder.iterdir()]
    if len(images) > 1:
        normal = np.cross(*np.reshape(images[0].ImageOrientationPatient, (2, 3)))
        images.sort(key=lambda image: normal @ image.ImagePositionPatient)
    reader = slicer.vtkITKArchetypeImageSeriesScalarReader()
    reader.SetArchetype(images[0].filename)
    for image in images:
        slicer.dicomDatabase.insert(image.filename)
        reader.AddFileName(image.filename)
    reader.SetSingleFile(0)
    reader.SetOutputScalarTypeToNative()
    reader.SetDesiredCoordinateOrientationToNative()
    reader.SetUseNativeOriginOn()
    reader.SetDICOMImageIOApproachToGDCM()
    reader.Update()
    voxels = vtk.vtkImageData()
    voxels.DeepCopy(reader.GetOutput())
    voxels.SetSpacing(1, 1, 1)
    voxels.SetOrigin(0, 0, 0)
    node = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLScalarVolumeNode", name)
    node.SetAndObserveImageData(voxels)
    node.SetRASToIJKMatrix(reader.GetRasToIjkMatrix())
    node.CreateDefaultDisplayNodes()
    node.SetAttribute("DICOM.instanceUIDs", " ".join(image.SOPInstanceUID for image in images))
    if len(images) > 1:
        _regularise(node, flip_lps_ras([image.ImagePositionPatient for image in images]))
    return node


def _regularise(node, corners):
    """ITK spaces the slices evenly. A grid transform shows each at its (n, 3) RAS position."""
    directions = vtk.vtkMatrix4x4()
    node.GetIJKToRASDirectionMatrix(directions)
    step = slicer.util.arrayFromVTKMatrix(directions)[:3, 2] * node.GetSpacing()[2]
    shifts = corners - node.GetOrigin() - np.outer(range(len(corners)), step)
    if abs(shifts).max() < _CORNER_TOLERANCE_MM:
        return
    columns, rows, count = node.GetImageData().GetDimensions()
    field = vtk.vtkImageData()
    field.SetOrigin(node.GetOrigin())
    field.SetDimensions(2, 2, count)
    field.SetSpacing(np.multiply(node.GetSpacing(), (columns, rows, 1)))
    field.AllocateScalars(vtk.VTK_DOUBLE, 3)
    warp = slicer.vtkOrientedGridTransform()
    warp.SetGridDirectionMatrix(directions)
    warp.SetDisplacementGridData(field)
    transform = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLGridTransformNode")
    transform.SetAndObserveTransformToParent(warp)
    slicer.util.arrayFromGridTransform(transform)[:] = shifts[:, None, None]
    node.SetAndObserveTransformNodeID(transform.GetID())
