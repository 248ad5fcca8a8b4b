"""Small DICOM series, as scanners and archives write them."""

import copy

import numpy as np
from pydicom import Dataset, FileMetaDataset
from pydicom.uid import (
    EnhancedMRImageStorage,
    ExplicitVRLittleEndian,
    MRImageStorage,
    generate_uid,
)
from scipy.spatial.transform import Rotation

from vesselseg.volume import Grid, Volume

PATIENT = {"PatientName": "Zebedee^Quill", "PatientID": "QZ7741", "PatientBirthDate": "19470203"}
TOF = {"SeriesDescription": "TOF_3D", "RepetitionTime": 22, "EchoTime": 3.6, "FlipAngle": 18}
T1 = {"SeriesDescription": "MPRAGE", "RepetitionTime": 1900, "EchoTime": 2.3, "FlipAngle": 9}


def turned(grid, degrees=(0, 0, 0), origin=(-31.5, 12.25, 40.0)):
    placement = np.eye(4)
    placement[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix()
    placement[:3, 3] = origin
    return Grid(grid.shape, placement @ grid.affine)


def noise_volume(shape=(12, 10, 14), spacing=(0.6, 0.5, 0.4), degrees=(0, 0, 0), seed=0):
    """Every voxel differs from its neighbours, so any misplacement shows."""
    array = np.random.default_rng(seed).integers(1, 4000, shape).astype(np.uint16)
    return Volume(array, turned(Grid.axial(shape, spacing), degrees))


def slices_of(volume, study="1.2.3.1", number=3, **tags):
    """One dataset for each slice. `tags` replace or add to those of a TOF series."""
    series = generate_uid(entropy_srcs=[study, str(number), str(tags)])
    axes = volume.grid.affine[:3, :3].T
    spacing = np.linalg.norm(axes, axis=1)
    slices = []
    for index, pixels in enumerate(volume.array):
        image = Dataset()
        image.file_meta = FileMetaDataset()
        image.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        stored = pixels if pixels.dtype.kind in "iu" else pixels.round().astype(np.uint16)
        image.set_pixel_data(stored, "MONOCHROME2", 16, generate_instance_uid=False)
        image.update(
            {
                **PATIENT,
                **TOF,
                "SOPClassUID": MRImageStorage,
                "SOPInstanceUID": generate_uid(entropy_srcs=[series, str(index)]),
                "StudyInstanceUID": study,
                "SeriesInstanceUID": series,
                "FrameOfReferenceUID": f"{study}.9",
                "Modality": "MR",
                "ImageType": ["ORIGINAL", "PRIMARY", "M"],
                "SeriesNumber": number,
                "InstanceNumber": index + 1,
                "ImagePositionPatient": decimals(volume.grid.to_world([index, 0, 0])),
                "ImageOrientationPatient": decimals([axes[2] / spacing[2], axes[1] / spacing[1]]),
                "PixelSpacing": decimals(spacing[1:]),
                "SliceThickness": round(spacing[0], 6),
                **tags,
            }
        )
        slices.append(image)
    return slices


def enhanced(slices):
    """The slices as one multi-frame file, with geometry only in its functional groups."""
    image = copy.deepcopy(slices[0])
    image.SOPClassUID, image.NumberOfFrames = EnhancedMRImageStorage, len(slices)
    image.PixelData = b"".join(one.PixelData for one in slices)

    def groups(source, **contents):
        item = Dataset()
        for sequence, keywords in contents.items():
            group = Dataset()
            group.update({key: source.get(key) for key in keywords if key in source})
            setattr(item, sequence, [group])
            for keyword in keywords:
                image.pop(keyword, None)
        return item

    image.SharedFunctionalGroupsSequence = [
        groups(slices[0], PixelMeasuresSequence=["PixelSpacing", "SliceThickness"])
    ]
    image.PerFrameFunctionalGroupsSequence = [
        groups(
            one,
            PlanePositionSequence=["ImagePositionPatient"],
            PlaneOrientationSequence=["ImageOrientationPatient"],
            PixelValueTransformationSequence=["RescaleSlope", "RescaleIntercept"],
        )
        for one in slices
    ]
    return image


def saved(images, folder, pattern="IM{:04d}"):
    """Write the images under shuffled names, and give the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for image, number in zip(
        images, np.random.default_rng(1).permutation(len(images)), strict=True
    ):
        image.save_as(folder / pattern.format(number), enforce_file_format=True)
    return folder


def decimals(numbers, digits=6):
    return np.round(numbers, digits).ravel().tolist()


def assert_same(found, expected):
    """The same voxels at the same places, whatever the order of the axes."""
    assert found.grid.canonical().matches(expected.grid.canonical())
    np.testing.assert_allclose(found.canonical().array, expected.canonical().array, rtol=1e-6)
