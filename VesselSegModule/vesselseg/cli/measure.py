"""`vesselseg measure`: centrelines, a table of branches and a report, from any vessel mask."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from vesselseg.cli.options import add_output
from vesselseg.cli.terminal import say, show_table, show_warnings, stage_progress
from vesselseg.geometry.measurements import TOTAL_LABELS, measure
from vesselseg.io.atomic import RECORD, files_of, refuse_existing, staged_folder
from vesselseg.io.checks import checked_scan, mask_on_grid
from vesselseg.io.mask import read_mask
from vesselseg.io.measurements import BRANCHES, CENTRELINES, TOTALS, write_measurements
from vesselseg.io.read import read_volume
from vesselseg.io.text import read_json
from vesselseg.progress import Progress
from vesselseg.report.markup import number
from vesselseg.report.page import write_report

_REPORT = "report.html"
_FILES = (BRANCHES, CENTRELINES, TOTALS, _REPORT)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mask", metavar="MASK", type=Path, help="a vessel mask, from any tool")
    add_output(parser)
    parser.add_argument(
        "--scan", metavar="INPUT", type=Path, help="the scan to show under the mask in the report"
    )


def run(arguments: argparse.Namespace) -> int:
    refuse_existing(arguments.output, arguments.overwrite, _FILES)
    with stage_progress() as callback:
        progress = Progress(callback)
        with progress.stage("Reading"):
            mask = read_mask(arguments.mask)
            scan = None if arguments.scan is None else checked_scan(read_volume(arguments.scan))
            if scan is not None and mask.array.any():
                # Only to refuse another patient's scan: the mask is measured on its own grid.
                mask_on_grid(mask, scan.grid, "mask", Progress())
        measurements = measure(mask, progress)
        warnings = (*mask.warnings, *measurements.warnings)
        measurements = dataclasses.replace(measurements, warnings=warnings)
        with (
            progress.stage("Writing"),
            staged_folder(arguments.output, arguments.overwrite, TOTALS) as folder,
        ):
            write_measurements(measurements, folder)
            write_report(
                folder / _REPORT,
                title=f"{arguments.mask.resolve().parent.name}/{arguments.mask.name}",
                mask=mask,
                scan=scan,
                measurements=measurements,
                record=_record_of(arguments.mask),
            )
    show_warnings(warnings)
    totals = measurements.totals()
    show_table(("Total", "Value"), ((TOTAL_LABELS[key], number(totals[key])) for key in totals))
    say(f"Wrote {', '.join(_FILES)} to {arguments.output}")
    return 0


def _record_of(mask: Path) -> dict[str, Any] | None:
    """The record of the run that made the mask, if it is one of ours."""
    record = mask.with_name(RECORD)
    return read_json(record, "run record") if mask in files_of(record) else None
