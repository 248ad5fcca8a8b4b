"""Going through a finished batch, and saving corrections back into it."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

from vesselseg.cohort.cases import CONTACT_SHEET, LEDGER
from vesselseg.cohort.ledger import (
    CORRECTED,
    THUMBNAIL,
    BatchCase,
    read_ledger,
    read_outcome,
    write_ledger,
)
from vesselseg.errors import InputError

if TYPE_CHECKING:
    from vesselseg.result import Result


def batch_cases(folder: str | Path) -> list[BatchCase]:
    """The cases of a batch, in the order of its summary."""
    if not Path(folder, LEDGER).is_file():
        raise InputError(
            f"{folder} holds no batch; choose the output folder of `vesselseg batch`, which has "
            f"a {LEDGER}."
        )
    return read_ledger(Path(folder))


def save_correction(folder: str | Path, name: str, result: "Result") -> BatchCase:
    """Replace a case's result by a corrected one, which no later run of the batch overwrites."""
    from vesselseg.cohort.job import save_case
    from vesselseg.cohort.summary import write_cohort_report, write_summary
    from vesselseg.io.read import read_volume

    folder = Path(folder)
    entry = next((entry for entry in batch_cases(folder) if entry.name == name), None)
    if entry is None:
        raise InputError(f"The batch in {folder} has no case {name!r}; open the batch again.")
    # A reference that has gone costs the metrics, not the correction.
    labels = entry.case.reference
    reference = read_volume(labels) if labels is not None and labels.exists() else None
    outcome = dataclasses.replace(
        read_outcome(entry.folder) or entry.outcome,
        status=CORRECTED,
        error="",
        method=result.record()["method"],
    )
    report = (entry.folder / THUMBNAIL).exists()
    entry = entry.with_outcome(save_case(result, reference, entry.folder, outcome, report))
    cases = [entry if other.name == name else other for other in batch_cases(folder)]
    write_ledger(folder, cases)
    write_summary(folder, cases)
    if (folder / CONTACT_SHEET).exists():
        write_cohort_report(folder, cases)
    return entry
