"""The SEG of the named arteries and the structured report, from the commands."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pydicom
import pytest
from highdicom import sr
from pydicom.sr.codedict import CONCEPTS

from support import dcmqi
from support.dicom import enhanced, saved, slices_of
from support.reviewed_tree import NAME_SEEDS, NARROWEST, SAC, rows_of, tree_mask, tree_scan
from support.volume_files import reordered
from vesselseg import Settings, Volume, read_volume
from vesselseg.anatomy.figures import ARTERY_COLUMNS
from vesselseg.anatomy.findings.decisions import Decision
from vesselseg.anatomy.findings.finding import MEASURE_LABELS
from vesselseg.anatomy.names import NAMES, NameSeed
from vesselseg.cli.main import main
from vesselseg.io.dicom import report_codes
from vesselseg.io.dicom.report_writer import write_dicom_analysis
from vesselseg.io.dicom.seg_writer import named_segmentation
from vesselseg.io.mask import read_mask
from vesselseg.io.read import files_read
from vesselseg.io.results.review import Review, write_decisions
from vesselseg.io.seeds.name_seeds import write_name_seeds
from vesselseg.io.volumes.write import write_volume
from vesselseg.measuring import Analyser

SEG, REPORT = "arteries.dcm", "arteries-report.dcm"
GRID = tree_scan().grid
DECISIONS = Decision("aneurysm", SAC, "added"), Decision("stenosis", NARROWEST, "accepted")
NAME = "Müßig^Jörg"


@pytest.fixture(scope="module")
def slices():
    return slices_of(tree_scan(), SpecificCharacterSet="ISO_IR 100", PatientName=NAME)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, slices):
    folder = tmp_path_factory.mktemp("inputs")
    saved(slices[:9] + slices[10:], folder / "series")
    write_volume(reordered(tree_mask(), (2, 0, 1), (True, False, True)), folder / "mask.nrrd")
    write_name_seeds(NAME_SEEDS, folder / "seeds.mrk.json")
    write_decisions(DECISIONS, folder / "decisions.json")
    return folder


def run(inputs, *arguments):
    review = "--name-seeds", inputs / "seeds.mrk.json", "--decisions", inputs / "decisions.json"
    return main([*map(str, [*arguments, *review])])


@pytest.fixture(scope="module")
def out(inputs):
    """Below the series, as a batch's results may be."""
    folder = inputs / "series" / "out"
    assert run(inputs, "segment", inputs / "series", "-o", folder, "--report") == 0
    return folder


@pytest.fixture(scope="module")
def source(inputs):
    return read_volume(inputs / "series").source


@pytest.fixture(scope="module")
def analyser():
    return Analyser(tree_mask())


def written(analyser, source, folder, review, arteries_only=False):
    analysis = analyser.analysis(review, Settings().findings)
    write_dicom_analysis(analysis, source, folder, arteries_only)
    return analysis, dcmqi.read_report(folder / REPORT)[1]


def texts_in(path):
    return [one.value for one in pydicom.dcmread(path).iterall() if one.keyword == "TextValue"]


def test_the_seg_has_each_name_with_its_voxels_colour_code_and_side(out):
    labels, segments = dcmqi.read_seg(out / SEG, GRID)
    assert np.array_equal(labels, read_volume(out / "arteries.nii.gz").array)
    assert list(segments) == ["BA", "other", "L-P1", "R-P1"]
    for name, segment in segments.items():
        assert segment["recommendedDisplayRGBValue"] == pytest.approx(NAMES[name].colour, abs=2)
    kinds = [each["SegmentedPropertyTypeCodeSequence"]["CodeValue"] for each in segments.values()]
    assert kinds == ["59011009", "59820001", "415144009", "415144009"]
    sides = [each.get("SegmentedPropertyTypeModifierCodeSequence") for each in segments.values()]
    assert [side and side["CodeMeaning"] for side in sides] == [None, None, "Left", "Right"]


def test_the_mask_keeps_its_own_seg_and_we_read_both_as_that_mask(out):
    (segment,) = pydicom.dcmread(out / "vessels.dcm").SegmentSequence
    assert segment.SegmentLabel == "Cerebral arteries"
    for name in ("vessels.dcm", SEG):
        found = read_mask(out / name).on_grid(GRID).array
        assert np.array_equal(found, read_mask(out / "mask.nii.gz").array)


def test_the_report_has_the_figures_of_the_tables_and_the_findings_places(out):
    groups = dcmqi.check_report_against_tables(out)
    rows = [row for row in rows_of(out / "findings.csv") if row["decision"]]
    assert sorted(row["kind"] for row in rows) == ["aneurysm", "stenosis"]
    places = [[float(row[f"{axis}_mm"]) for axis in "xyz"] for row in rows]
    assert dcmqi.positions_in(out / REPORT) == pytest.approx(np.array(places), abs=1e-3)
    found = {group["Finding"]["CodeMeaning"]: group for group in groups.values()}
    for kind, side, verdict in ("Aneurysm", "Left", "added"), ("Stenosis", "Right", "accepted"):
        assert found[kind]["Laterality"]["CodeMeaning"] == side
        assert found[kind]["qualitativeEvaluations"][0]["conceptValue"]["CodeValue"] == verdict
    assert "unsure" in str(groups["L-P1"]) and "unsure" not in str(groups["R-P1"])


def test_the_report_refers_to_the_segments_and_the_series_and_claims_no_verification(out, slices):
    report, groups = dcmqi.read_report(out / REPORT)
    seg, dataset = pydicom.dcmread(out / SEG), sr.srread(out / REPORT)
    for segment in seg.SegmentSequence:
        group = groups[segment.SegmentLabel]
        assert group["ReferencedSegment"] == segment.SegmentNumber
        assert group["TrackingUniqueIdentifier"] == segment.TrackingUID
        assert group["segmentationSOPInstanceUID"] == seg.SOPInstanceUID
        assert group["SourceSeriesForImageSegmentation"] == slices[0].SeriesInstanceUID
    assert set(report["imageLibrary"]) == {one.SOPInstanceUID for one in slices[:9] + slices[10:]}
    assert (dataset.PatientName, dataset.StudyInstanceUID) == (NAME, slices[0].StudyInstanceUID)
    assert len(dataset.content.get_planar_roi_measurement_groups()) == 2
    flags = report["VerificationFlag"], report["CompletionFlag"], dataset.PreliminaryFlag
    assert flags == ("UNVERIFIED", "PARTIAL", "PRELIMINARY")
    assert any("not a diagnosis" in text for text in texts_in(out / REPORT))


def test_results_below_a_series_are_not_among_its_files(inputs, out):
    assert len(files_read(inputs / "series")) == GRID.shape[0] - 1


def test_a_batch_reports_the_decisions_that_a_case_was_given(inputs, slices, tmp_path):
    study, case = saved([enhanced(slices)], tmp_path / "study"), tmp_path / "out" / "study"
    arguments = ["batch", str(study), "-o", str(case.parent), "--report", "--jobs", "1"]
    assert main(arguments) == 0
    assert not len(dcmqi.positions_in(case / REPORT))
    shutil.copy(inputs / "decisions.json", case)
    assert main(arguments) == 0
    assert len(dcmqi.positions_in(case / REPORT)) == 2


def test_rejected_and_undecided_candidates_and_left_out_vessels_are_not_reported(
    analyser, source, tmp_path
):
    decisions = Decision("aneurysm", SAC, "rejected"), Decision("gap", (1, 2, 3), "accepted")
    review = Review(NAME_SEEDS, decisions)
    analysis, groups = written(analyser, source, tmp_path, review, arteries_only=True)
    assert sorted(finding.decision for finding in analysis.findings) == ["", "rejected"]
    labels, segments = dcmqi.read_seg(tmp_path / SEG, GRID)
    assert list(groups) == list(segments) == ["BA", "L-P1", "R-P1"]
    assert np.array_equal(labels, analysis.label_map(True).array)
    assert texts_in(tmp_path / REPORT)[-2:] == [
        "Candidates that were not reviewed: 1.",
        "Accepted or added candidates that are no longer found in the mask: 1.",
    ]


def test_without_names_one_segment_has_the_totals_and_findings_are_still_reported(
    analyser, slices, tmp_path
):
    source = read_volume(saved([enhanced(slices)], tmp_path / "series")).source
    analysis, groups = written(analyser, source, tmp_path, Review(None, DECISIONS))
    labels, segments = dcmqi.read_seg(tmp_path / SEG, GRID)
    assert list(segments) == ["Cerebral arteries"] and np.array_equal(labels, tree_mask().array)
    volume = dcmqi.figures_of(groups["Cerebral arteries"])["Volume", None, "ml"]
    assert volume == pytest.approx(analysis.tree.volume_ml, abs=1e-4)
    assert len(groups) == 3


def test_arteries_only_leaves_an_empty_segment_if_every_vessel_is_other(analyser, source, tmp_path):
    review = Review(tuple(NameSeed("other", seed.lps) for seed in NAME_SEEDS))
    _, groups = written(analyser, source, tmp_path, review, arteries_only=True)
    assert not pydicom.dcmread(tmp_path / SEG).pixel_array.any()
    assert dcmqi.figures_of(groups["Cerebral arteries"]) == {("Volume", None, "ml"): 0}


def test_slabs_in_several_series_are_referred_to_by_their_images(analyser, source, tmp_path):
    planes = [
        [image._replace(series_uid=f"1.2.{index // 32}") for image in plane]
        for index, plane in enumerate(source.planes)
    ]
    written(analyser, replace(source, planes=planes), tmp_path, Review(NAME_SEEDS))
    group = sr.srread(tmp_path / REPORT).content.get_volumetric_roi_measurement_groups()[0]
    assert len(group.referenced_segment.source_images_for_segmentation) == len(source.instances)


def test_every_name_and_figure_has_a_code_and_every_standard_code_is_dicoms(source):
    figures = {*ARTERY_COLUMNS, *MEASURE_LABELS, "size_mm"} - {"artery", "unsure"}
    assert set(report_codes.QUANTITIES) == figures
    labels = Volume(np.zeros(GRID.shape, np.uint8), GRID)
    labels.array[0, 0, : len(NAMES)] = [name.value for name in NAMES.values()]
    segments = named_segmentation(labels, list(NAMES), source).SegmentSequence
    items = [item for one in segments for e in one.iterall() if e.VR == "SQ" for item in e.value]
    used = [(one.value, one.scheme_designator, one.meaning) for one in items if "CodeValue" in one]
    used += [code[:3] for each in report_codes.QUANTITIES.values() for code in each[::2] if code]
    used += [code[:3] for code in (*report_codes.FINDING_TYPES.values(), report_codes.PROCEDURE)]
    known = {
        (value, scheme, meaning.lower())
        for scheme in ("SCT", "DCM")
        for entry in CONCEPTS[scheme].values()
        for value, (meaning, _) in entry.items()
    }
    unknown = {code for code in used if (*code[:2], code[2].lower()) not in known}
    assert {scheme for _, scheme, _ in unknown} == {report_codes.PRIVATE_SCHEME}, unknown


def test_measure_writes_both_on_request_and_leaves_no_outdated_ones(inputs, out, tmp_path):
    folder = shutil.copytree(out, tmp_path / "out")
    arguments = "measure", inputs / "mask.nrrd", "-o", folder, "--overwrite"
    assert run(inputs, *arguments, "--scan", inputs / "series", "--series", 3, "--dicom") == 0
    labels = read_volume(folder / "arteries.nii.gz").on_grid(GRID).array
    assert np.array_equal(dcmqi.read_seg(folder / SEG, GRID)[0], labels)
    assert len(dcmqi.check_report_against_tables(folder)) == 6
    assert "resampled" not in str(json.loads((folder / "measurements.json").read_text()))
    assert run(inputs, *arguments, "--scan", inputs / "series") == 0
    assert [file.name for file in folder.glob("*.dcm")] == ["vessels.dcm"]


@pytest.mark.parametrize(
    ("scan", "message"),
    [(None, "add --scan"), ("scan.nrrd", "is not DICOM"), ("bare", "no FrameOfReferenceUID")],
)
def test_measure_refuses_dicom_without_a_series_to_refer_to(
    inputs, tmp_path, capsys, scan, message
):
    write_volume(tree_scan(), tmp_path / "scan.nrrd")
    saved([enhanced(slices_of(tree_scan(), FrameOfReferenceUID=""))], tmp_path / "bare")
    options = ["--dicom", *(["--scan", tmp_path / scan] if scan else [])]
    assert run(inputs, "measure", inputs / "mask.nrrd", "-o", tmp_path / "out", *options) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_measure_does_not_file_the_seg_of_one_scan_under_another(inputs, out, tmp_path, capsys):
    other = saved([enhanced(slices_of(tree_scan(), "1.2.3.2", PatientID="B"))], tmp_path / "other")
    arguments = "measure", out / "vessels.dcm", "-o", tmp_path / "out", "--dicom", "--scan"
    assert run(inputs, *arguments, other) == 2
    assert "another frame of reference" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert run(inputs, *arguments, inputs / "series") == 0
