"""A mask, or its named arteries, as a DICOM SEG of the source series. It names the patient."""

from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

import highdicom as hd
import numpy as np
from pydicom import Dataset

from vesselseg.anatomy.names import NAMES, OTHER, SIDE_CODES, Code, Name
from vesselseg.io.dicom.derived import (
    decimals,
    deriving_from,
    new_series,
    save_derived,
    snomed,
    substitute_image,
)
from vesselseg.io.dicom.source import DicomSource, Reference
from vesselseg.io.results.segmentation import (
    ARTERY,
    BLOOD_VESSEL,
    CATEGORY,
    CEREBRAL_ARTERY,
    COLOUR,
)
from vesselseg.version import __version__
from vesselseg.volume import Array, FilePath, Volume

_ANATOMICAL_STRUCTURE = ("91723000", "Anatomical Structure")
_SEGMENTATION = hd.sr.CodedConcept("113076", "DCM", "Segmentation")
_SOURCE_IMAGE = hd.sr.CodedConcept("121322", "DCM", "Source image for image processing operation")
_MASK_SERIES, _NAMED_SERIES = 9001, 9002


def write_dicom_seg(mask: Volume, source: DicomSource, path: FilePath) -> None:
    """Raises `InputError`, and writes nothing, if the series lacks what a SEG refers to."""
    save_derived(mask_segmentation(mask, source), source, path)


def mask_segmentation(mask: Volume, source: DicomSource) -> Dataset:
    """One segment, of the non-zero voxels."""
    colour = [round(255 * part) for part in COLOUR]
    return _segmentation(
        source.on_series(mask) != 0,
        [_segment(1, "Cerebral arteries", CATEGORY, CEREBRAL_ARTERY, colour)],
        source,
        # Readers that stack frames without looking at their positions need them all.
        omit_empty_frames=False,
        **new_series(_MASK_SERIES, "cerebral arteries"),
    )


def named_segmentation(labels: Volume, names: Sequence[str], source: DicomSource) -> Dataset:
    """A segment for each of the `names` in a label map, numbered from 1 as DICOM demands."""
    numbers = np.zeros(len(NAMES) + 1, np.uint8)
    numbers[[NAMES[name].value for name in names]] = range(1, len(names) + 1)
    return _segmentation(
        numbers[source.on_series(labels)],
        [_named_segment(number, NAMES[name]) for number, name in enumerate(names, start=1)],
        source,
        # Each segment has frames of its own, and most are empty.
        omit_empty_frames=True,
        **new_series(_NAMED_SERIES, "named arteries"),
    )


def vessel_code(name: Name) -> Code:
    """The narrowest code of DICOM's lists that holds for all of the vessel."""
    return name.code or (BLOOD_VESSEL if name.value == OTHER else ARTERY)


def _named_segment(number: int, name: Name) -> Dataset:
    category = _ANATOMICAL_STRUCTURE if name.code else CATEGORY
    segment = _segment(number, name.name, category, vessel_code(name), name.colour)
    segment.SegmentDescription = name.title
    if name.side:
        (kind,) = segment.SegmentedPropertyTypeCodeSequence
        kind.SegmentedPropertyTypeModifierCodeSequence = [snomed(SIDE_CODES[name.side])]
    return segment


def _segment(number: int, label: str, category: Code, kind: Code, colour: Sequence[int]) -> Dataset:
    segment = hd.seg.SegmentDescription(
        segment_number=number,
        segment_label=label,
        segmented_property_category=snomed(category),
        segmented_property_type=snomed(kind),
        algorithm_type="SEMIAUTOMATIC",
        algorithm_identification=hd.AlgorithmIdentificationSequence(
            "VesselSeg", hd.sr.CodedConcept("123101", "DCM", "Neighborhood Analysis"), __version__
        ),
        tracking_id=label,
        tracking_uid=hd.UID(),
    )
    segment.RecommendedDisplayCIELabValue = list(hd.color.CIELabColor.from_rgb(*colour).value)
    return segment


def _segmentation(
    numbers: Array, segments: list[Any], source: DicomSource, **options: Any
) -> Dataset:
    """`numbers` has the segment's number of each voxel of the series."""
    corners = source.grid.to_world([(index, 0, 0) for index in range(len(numbers))])
    with deriving_from(source):
        segmentation = hd.seg.Segmentation(
            source_images=[substitute_image(source)],
            pixel_array=numbers,
            segmentation_type="BINARY",
            segment_descriptions=segments,
            content_label="ARTERIES",
            plane_positions=[hd.PlanePositionSequence("PATIENT", decimals(at)) for at in corners],
            **options,
        )
        _refer_to_images(segmentation, source)
    return segmentation


def _refer_to_images(segmentation: Dataset, source: DicomSource) -> None:
    """Replace the references to the substitute image by the images behind each frame."""
    segmentation.ReferencedSeriesSequence = []
    for uid, in_series in groupby(source.instances, attrgetter("series_uid")):
        series = Dataset()
        series.SeriesInstanceUID = uid
        series.ReferencedInstanceSequence = [_item(image) for image in in_series]
        segmentation.ReferencedSeriesSequence.append(series)
    segmentation.pop("SourceImageSequence", None)
    derivations = [*map(_derivation, source.planes)]
    for frame in segmentation.PerFrameFunctionalGroupsSequence:
        corner = frame.PlanePositionSequence[0].ImagePositionPatient
        frame.DerivationImageSequence = [derivations[round(source.grid.to_index(corner)[0])]]


def _derivation(images: list[Reference]) -> Dataset:
    derived = Dataset()
    derived.DerivationCodeSequence = [_SEGMENTATION]
    derived.SourceImageSequence = [_item(image) for image in images]
    for item in derived.SourceImageSequence:
        item.PurposeOfReferenceCodeSequence = [_SOURCE_IMAGE]
        item.SpatialLocationsPreserved = "YES" if len(images) == 1 else "NO"
    return derived


def _item(image: Reference) -> Dataset:
    item = Dataset()
    item.ReferencedSOPClassUID = image.class_uid
    item.ReferencedSOPInstanceUID = image.instance_uid
    if image.frame_number is not None:
        item.ReferencedFrameNumber = image.frame_number
    return item
