"""From the inputs of a batch to its cases."""

import dataclasses
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from vesselseg.cohort.case_list import listed_cases
from vesselseg.cohort.cases import LEDGER, SCAN_SUFFIX, Case, namesake
from vesselseg.cohort.studies import study_cases
from vesselseg.errors import InputError
from vesselseg.io.dicom.files import files_under
from vesselseg.io.file_names import RECORD
from vesselseg.io.staging import files_of
from vesselseg.progress import Progress

_LIST_SUFFIXES = (".csv", ".tsv", ".txt")
_RECORDS = (RECORD, "comparison.json")
_BIDS_SCAN = re.compile(r"(?i)sub-(?!.*_part-(phase|real|imag)).*_angio\.nii(\.gz)?")
_BIDS_NOT_RAW = {"derivatives", "sourcedata", "code"}


def find_cases(
    inputs: Sequence[Path], output: Path, series: str | None, progress: Progress
) -> list[Case]:
    """The cases of scans, folders, BIDS trees and case lists. `series` is for DICOM cases."""
    cases: list[Case] = []
    for given in inputs:
        path = Path(os.path.normpath(given.absolute()))
        if not path.exists():
            raise InputError(f"{given} does not exist; check the path.")
        if path.is_dir():
            found = _folder_cases(path, output, series)
        elif path.suffix.lower() in _LIST_SUFFIXES:
            found = [_with_series(case, series) for case in listed_cases(path, progress)]
        else:
            found = [_with_series(Case(path, known_as=namesake(path)), series)]
        if not found:
            raise InputError(
                f"{given} holds no scans; give volume files, DICOM studies, a BIDS tree with "
                "*_angio images, or a CSV with a row for each case."
            )
        cases += found
    return list(dict.fromkeys(cases))


def _with_series(case: Case, series: str | None) -> Case:
    is_dicom = case.scan.suffix.lower() == ".zip" or not SCAN_SUFFIX.search(case.scan.name)
    return dataclasses.replace(case, series=case.series or series) if is_dicom else case


def _folder_cases(folder: Path, output: Path, series: str | None) -> list[Case]:
    files = list(_input_files(folder, output))
    angiograms = [
        file
        for file in files
        if _BIDS_SCAN.fullmatch(file.name) and not _BIDS_NOT_RAW & {*file.relative_to(folder).parts}
    ]
    if angiograms or (folder / "dataset_description.json").exists():
        return [Case(file) for file in angiograms]
    scans = [file for file in files if _is_scan(file)]
    labels = {scan: _label_of(scan) for scan in scans}
    references = set(labels.values())
    volumes = [Case(scan, reference=labels[scan]) for scan in scans if scan not in references]
    others = [file for file in files if file not in labels]
    return [_with_series(case, series) for case in volumes] + study_cases(folder, others, series)


def _input_files(folder: Path, output: Path) -> Iterator[Path]:
    """Without hidden files and earlier results."""
    files = [
        file
        for file in files_under(folder)
        if not any(part.startswith((".", "__MACOSX")) for part in file.relative_to(folder).parts)
    ]
    batches = {file.parent for file in files if file.name == LEDGER}
    batches = (batches | {Path(os.path.normpath(output.absolute()))}) - {folder, *folder.parents}
    # A result may lie beside its scan, so only its own files are left out.
    results = {result for file in files if file.name in _RECORDS for result in files_of(file)}
    return (file for file in files if file not in results and batches.isdisjoint(file.parents))


def _is_scan(file: Path) -> bool:
    """By name, so that a damaged scan is a case that fails and not one that goes unnoticed."""
    return bool(SCAN_SUFFIX.search(file.name)) and not file.name.lower().endswith(".seg.nrrd")


def _label_of(scan: Path) -> Path | None:
    """Public data sets keep images/NAME beside labels/NAME."""
    label = scan.parent.with_name("labels") / scan.name if scan.parent.name == "images" else None
    return label if label is not None and label.is_file() else None
