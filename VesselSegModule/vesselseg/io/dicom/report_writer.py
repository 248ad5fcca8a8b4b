"""An analysis as a DICOM structured report (TID 1500), with the SEG that it refers to."""

import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import highdicom as hd
from highdicom import sr
from pydicom import Dataset
from pydicom.sr.codedict import codes

from vesselseg.anatomy.findings.finding import ANEURYSM, CUT_BY_EDGE, Finding
from vesselseg.anatomy.names import NAMES, SIDE_CODES
from vesselseg.io.dicom import report_codes
from vesselseg.io.dicom.derived import (
    deriving_from,
    new_series,
    save_derived,
    snomed,
    substitute_image,
)
from vesselseg.io.dicom.seg_writer import mask_segmentation, named_segmentation, vessel_code
from vesselseg.io.dicom.source import DicomSource
from vesselseg.io.results.analysis import Analysis
from vesselseg.io.results.file_names import ARTERY_SEG, DICOM_REPORT
from vesselseg.io.results.measurements import rounded
from vesselseg.io.results.segmentation import CEREBRAL_ARTERY
from vesselseg.version import __version__

_SERIES_NUMBER = 9003
_DEVICE_UID = hd.UID.from_uuid(str(uuid.uuid5(uuid.NAMESPACE_OID, "VesselSeg")))
_CAUTION = (
    "Findings are candidates, not a diagnosis. Only those that the user accepted or added are "
    "listed, and a report without any does not say that the scan is normal."
)
_UNSURE = "The name of this vessel is unsure."


def write_dicom_analysis(
    analysis: Analysis, source: DicomSource, folder: Path, arteries_only: bool
) -> None:
    """Write the SEG of the named arteries and the report, or raise `InputError` and write neither.

    Without names, the SEG has one segment, and the report has the totals of the mask.
    """
    if names := analysis.saved_names(arteries_only):
        segmentation = named_segmentation(analysis.label_map(arteries_only), names, source)
        rows = [row for row in analysis.arteries if row["artery"] in names]
    elif analysis.naming.names:
        # Every vessel is `other` and is left out, but a SEG must have a segment.
        segmentation = mask_segmentation(analysis.label_map(arteries_only), source)
        rows = [{"artery": "", "volume_ml": 0.0}]
    else:
        segmentation = mask_segmentation(analysis.mask, source)
        rows = [{"artery": "", **analysis.tree.totals()}]
    with deriving_from(source):
        report = _report(analysis, rows, segmentation, source)
    save_derived(segmentation, source, folder / ARTERY_SEG)
    save_derived(report, source, folder / DICOM_REPORT)


def _report(
    analysis: Analysis, rows: list[dict[str, Any]], segmentation: Dataset, source: DicomSource
) -> Dataset:
    """`rows` has the figures of each segment."""
    groups: list[Any] = [
        _segment_group(row, segment, segmentation, source)
        for row, segment in zip(rows, segmentation.SegmentSequence, strict=True)
    ]
    groups += [
        _finding_group(finding, number, finding.artery in analysis.naming.unsure, source)
        for number, finding in enumerate(analysis.findings, start=1)
        if finding.decision in report_codes.STATUSES
    ]
    # The program is the only observer: it does not know who reviewed the candidates.
    device = sr.DeviceObserverIdentifyingAttributes(_DEVICE_UID, "VesselSeg")
    context = sr.ObservationContext(None, sr.ObserverContext(codes.DCM.Device, device))
    (content,) = sr.MeasurementReport(context, report_codes.PROCEDURE, groups)
    remarks = sr.ContainerContentItem(report_codes.EVALUATIONS, relationship_type="CONTAINS")
    texts = _CAUTION, *_omissions(analysis), *source.notes
    remarks.ContentSequence = sr.ContentSequence(_comments(texts))
    content.ContentSequence.append(remarks)
    report = sr.Comprehensive3DSR(
        evidence=[*_source_instances(source), segmentation],
        content=content,
        is_complete=False,
        is_final=False,
        is_verified=False,
        **new_series(_SERIES_NUMBER, "measurements and candidates"),
    )
    scheme = Dataset()
    scheme.CodingSchemeDesignator = report_codes.PRIVATE_SCHEME
    scheme.CodingSchemeName = "VesselSeg"
    report.CodingSchemeIdentificationSequence = [scheme]
    return report


def _omissions(analysis: Analysis) -> Iterator[str]:
    verdicts = [finding.decision for finding in analysis.findings]
    yield f"Candidates that were not reviewed: {verdicts.count('')}."
    latest = {(one.kind, one.lps): one.verdict for one in analysis.review.decisions}
    wanted = [*latest.values()]
    if lost := sum(wanted.count(each) - verdicts.count(each) for each in report_codes.STATUSES):
        yield f"Accepted or added candidates that are no longer found in the mask: {lost}."


def _segment_group(
    row: Mapping[str, Any], segment: Dataset, segmentation: Dataset, source: DicomSource
) -> sr.VolumetricROIMeasurementsAndQualitativeEvaluations:
    kind = segment.SegmentedPropertyTypeCodeSequence[0]
    group = sr.VolumetricROIMeasurementsAndQualitativeEvaluations(
        sr.TrackingIdentifier(segment.TrackingUID, segment.TrackingID),
        referenced_segment=sr.ReferencedSegment(
            segmentation.SOPClassUID,
            segmentation.SOPInstanceUID,
            segment.SegmentNumber,
            **_segmented_images(source),
        ),
        finding_type=snomed((kind.value, kind.meaning)),
        finding_sites=[_site(row["artery"])],
        algorithm_id=sr.AlgorithmIdentification("VesselSeg", __version__),
        measurements=_measurements(row),
    )
    group[0].ContentSequence.extend(_comments([_UNSURE * row.get("unsure", 0)]))
    return group


def _finding_group(
    finding: Finding, number: int, is_name_unsure: bool, source: DicomSource
) -> sr.PlanarROIMeasurementsAndQualitativeEvaluations:
    # The size of the other kinds is one of their measures.
    size = {"size_mm": finding.size_mm} if finding.kind == ANEURYSM else {}
    point = source.in_patient(finding.lps[None])
    status = report_codes.STATUSES[finding.decision]
    group = sr.PlanarROIMeasurementsAndQualitativeEvaluations(
        sr.TrackingIdentifier(hd.UID(), f"{finding.kind.capitalize()} candidate {number}"),
        referenced_region=sr.ImageRegion3D("POINT", point, source.header.FrameOfReferenceUID),
        geometric_purpose=codes.DCM.Center,
        finding_type=report_codes.FINDING_TYPES[finding.kind],
        finding_sites=[_site(finding.artery)],
        algorithm_id=sr.AlgorithmIdentification("VesselSeg", __version__),
        measurements=_measurements(size | dict(finding.measures)),
        qualitative_evaluations=[sr.QualitativeEvaluation(report_codes.STATUS, status)],
    )
    doubts = finding.note, CUT_BY_EDGE * finding.is_cut_by_edge, _UNSURE * is_name_unsure
    group[0].ContentSequence.extend(_comments([finding.description, *doubts]))
    return group


def _site(artery: str) -> sr.FindingSite:
    if not artery:
        return sr.FindingSite(snomed(CEREBRAL_ARTERY))
    name = NAMES[artery]
    side = snomed(SIDE_CODES[name.side]) if name.side else None
    return sr.FindingSite(snomed(vessel_code(name)), side)


def _measurements(figures: Mapping[str, Any]) -> list[sr.Measurement]:
    """As in the tables, without the blank ones."""
    return [
        sr.Measurement(quantity.name, value, quantity.unit, derivation=quantity.derivation)
        for key, value in rounded(figures).items()
        if value is not None and (quantity := report_codes.QUANTITIES.get(key))
    ]


def _comments(texts: Iterable[str]) -> list[sr.TextContentItem]:
    """The texts must be ASCII, which every series' character set holds."""
    return [sr.TextContentItem(codes.DCM.Comment, text, "CONTAINS") for text in texts if text]


def _segmented_images(source: DicomSource) -> dict[str, Any]:
    """The template takes one series, or else a list of images."""
    series = {image.series_uid for image in source.instances}
    if len(series) == 1:
        return {"source_series": sr.SourceSeriesForSegmentation(*series)}
    images = [(image.class_uid, image.instance_uid) for image in source.instances]
    return {"source_images": [sr.SourceImageForSegmentation(*image) for image in images]}


def _source_instances(source: DicomSource) -> Iterator[Dataset]:
    """highdicom takes the patient from the first, and only the UIDs from the others."""
    for index, instance in enumerate(source.instances):
        image = Dataset() if index else substitute_image(source)
        image.StudyInstanceUID = source.header.StudyInstanceUID
        image.SeriesInstanceUID, image.SOPClassUID, image.SOPInstanceUID = instance[:3]
        yield image
