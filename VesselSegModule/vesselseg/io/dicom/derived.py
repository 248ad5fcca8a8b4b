"""What all DICOM objects made from a series share: its patient and study, and their saving."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import highdicom as hd
from pydicom import Dataset
from pydicom.uid import MRImageStorage
from pydicom.valuerep import DA, TM

from vesselseg.anatomy.names import Code
from vesselseg.errors import InputError
from vesselseg.io.dicom.frames import without_library_warnings
from vesselseg.io.dicom.source import DicomSource
from vesselseg.io.dicom.text import restore_text, with_text_hidden
from vesselseg.io.files.atomic import write_file
from vesselseg.version import __version__
from vesselseg.volume import Array, FilePath

_IDENTIFIERS = ("StudyInstanceUID", "SeriesInstanceUID", "FrameOfReferenceUID")
# A SEG must hold these, but they may be empty.
_MAY_BE_EMPTY = (
    *("PatientID", "PatientName", "PatientBirthDate", "PatientSex"),
    *("AccessionNumber", "StudyID", "StudyDate", "StudyTime", "ReferringPhysicianName"),
)
_STRICT_VALUES: dict[str, Callable[[Any], object]] = {
    **dict.fromkeys(("PatientBirthDate", "StudyDate"), DA),
    "StudyTime": TM,
    "PatientSex": hd.PatientSexValues,
}


@contextmanager
def deriving_from(source: DicomSource) -> Iterator[None]:
    """Raises `InputError` if the series lacks what a new object must copy or refer to."""
    with without_library_warnings():
        refuse_unidentified(source)
        try:
            yield
        except InputError:
            raise
        except (ValueError, TypeError, AttributeError, NotImplementedError):
            raise InputError(
                "No DICOM SEG was written, because the series' patient or study details are not "
                "valid DICOM; export the series again if you need one."
            ) from None


def new_series(number: int, description: str) -> dict[str, Any]:
    """highdicom's arguments for an object of ours that is alone in its series."""
    return {
        "series_instance_uid": hd.UID(),
        "series_number": number,
        "series_description": f"VesselSeg {description}",
        "sop_instance_uid": hd.UID(),
        "instance_number": 1,
        "manufacturer": "VesselSeg",
        "manufacturer_model_name": "VesselSeg",
        "software_versions": __version__,
        "device_serial_number": "1",
    }


def save_derived(dataset: Dataset, source: DicomSource, path: FilePath) -> None:
    """Save an object that was made from `substitute_image`, in the series' character set."""
    with without_library_warnings():
        restore_text(dataset)
        if character_set := source.header.get("SpecificCharacterSet"):
            dataset.SpecificCharacterSet = character_set
        # Encoded first: pydicom would hide the error of a full disk in one of its own.
        encoded = BytesIO()
        dataset.save_as(encoded)
    # Not `getbuffer`: early Python 3.12 crashes when it collects a view that an error held.
    write_file(encoded.getvalue(), path)


def refuse_unidentified(source: DicomSource) -> None:
    missing = [keyword for keyword in _IDENTIFIERS if not source.header.get(keyword)]
    if not all(
        image.class_uid and image.instance_uid for plane in source.planes for image in plane
    ):
        missing.append("SOPInstanceUID")
    if missing:
        raise InputError(
            f"No DICOM SEG was written, because the series has no {' or '.join(missing)} to refer "
            "to; if you need one, anonymise with a tool that replaces UIDs."
        )


def substitute_image(source: DicomSource) -> Dataset:
    """One plain image with the source's patient, study and geometry.

    highdicom takes only regular series; this one may have gaps, or be several enhanced files.
    """
    image = with_text_hidden(source.header)
    image.pop("SpecificCharacterSet", None)
    for keyword in _MAY_BE_EMPTY:
        setattr(image, keyword, image.get(keyword, ""))
    # Anonymisers leave placeholders, such as 00000000 for a date.
    for keyword, parse in _STRICT_VALUES.items():
        try:
            parse(image.get(keyword))
        except ValueError:
            setattr(image, keyword, "")
    image.pop("NumberOfFrames", None)
    axes = source.grid.affine[:3, :3].T
    spacing = (axes**2).sum(axis=1) ** 0.5
    image.add_new("SOPClassUID", "UI", MRImageStorage)
    image.Modality = image.get("Modality") or "MR"
    image.ImagePositionPatient = decimals(source.grid.affine[:3, 3])
    image.ImageOrientationPatient = decimals((axes / spacing[:, None])[:0:-1].ravel())
    image.SpacingBetweenSlices, *image.PixelSpacing = decimals(spacing)
    image.SliceThickness = round(source.thickness_mm, 8)
    return image


def snomed(code: Code) -> hd.sr.CodedConcept:
    return hd.sr.CodedConcept(code[0], "SCT", code[1])


def decimals(numbers: Array) -> list[float]:
    """Short enough for the 16 characters of a decimal string."""
    return [round(number, 8) for number in numbers.tolist()]
