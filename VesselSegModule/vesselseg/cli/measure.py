"""`vesselseg measure`: centrelines, names, findings and a report, from any vessel mask."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vesselseg.cli import options
from vesselseg.cli.anatomy import show_anatomy
from vesselseg.cli.terminal import say, show_table, show_warnings, stage_progress
from vesselseg.config import Settings
from vesselseg.config.files import read_settings
from vesselseg.errors import InputError
from vesselseg.io.checks.scan import checked_scan, mask_on_grid
from vesselseg.io.files.text import read_json
from vesselseg.io.mask import read_mask
from vesselseg.io.read import read_volume
from vesselseg.io.results.file_names import (
    ARTERY_SEG,
    DICOM_REPORT,
    MEASUREMENT_FILES,
    PATH,
    TOTALS,
)
from vesselseg.io.results.staging import record_listing, refuse_existing, staged_folder
from vesselseg.parallel import importing_meanwhile
from vesselseg.progress import Progress
from vesselseg.settings.shared import SurfaceSettings
from vesselseg.volume import Volume

if TYPE_CHECKING:
    from vesselseg.io.dicom.source import DicomSource

_SETTINGS = ("findings.stenosis_percent", "output.arteries_only")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mask", metavar="MASK", type=Path, help="a vessel mask, from any tool")
    options.add_output(parser)
    parser.add_argument(
        "--scan", metavar="INPUT", type=Path, help="the scan to show under the mask in the report"
    )
    options.add_series(parser)
    parser.add_argument(
        "--path",
        metavar="POINTS",
        type=Path,
        help="grade the stenosis between two points in normal vessel: .mrk.json, .fcsv or CSV",
    )
    parser.add_argument(
        "--dicom",
        action="store_true",
        help="also write a DICOM SEG and structured report of --scan, which name the patient",
    )
    options.add_review(parser)
    options.add_changes(parser, f"change {' or '.join(_SETTINGS)}")


def run(arguments: argparse.Namespace) -> None:
    if arguments.scan is None and (arguments.dicom or arguments.series):
        option = "--dicom" if arguments.dicom else "--series"
        raise InputError(f"{option} needs the DICOM scan that the mask belongs to; add --scan.")
    names = MEASUREMENT_FILES + (PATH,) * (arguments.path is not None)
    names += (ARTERY_SEG, DICOM_REPORT) * arguments.dicom
    refuse_existing(arguments.output, arguments.overwrite, names)
    settings, review = _settings(arguments), options.given_review(arguments)
    # SciPy and VTK take longer to import than the mask does to read, or to measure.
    with importing_meanwhile(["vesselseg.measuring"]):
        mask = read_mask(arguments.mask)
    from vesselseg.geometry.measurements import TOTAL_LABELS, checked_volume_ml
    from vesselseg.geometry.path import FIGURE_LABELS
    from vesselseg.geometry.surface import vessel_surface
    from vesselseg.measuring import analysed, path_ends, write_analysis
    from vesselseg.report.markup import number

    ends = path_ends(arguments.path)
    checked_volume_ml(mask)
    with stage_progress() as progress, ThreadPoolExecutor(1) as background:
        scan = source = None
        if arguments.scan is not None:
            with progress.stage("Reading the scan"):
                scan = _scan_under(mask, arguments.scan, arguments.series)
            if arguments.dicom:
                source = _dicom_source(mask, scan, arguments.mask, arguments.scan)
                progress.warn(*source.notes)
        record = _record_of(arguments.mask, progress)
        surface = background.submit(vessel_surface, mask, SurfaceSettings())
        found = analysed(mask, ends, review, settings.findings, progress)
        title = f"{arguments.mask.resolve().parent.name}/{arguments.mask.name}"
        with (
            progress.stage("Writing"),
            staged_folder(arguments.output, arguments.overwrite, TOTALS) as staging,
        ):
            if source is not None:
                from vesselseg.io.dicom.report_writer import write_dicom_analysis

                write_dicom_analysis(found, source, staging, settings.output.arteries_only)
            for_report = {"scan": scan, "surface": surface.result(), "record": record}
            write_analysis(found, staging, title, settings.output.arteries_only, **for_report)
    for heading, labels, figures in (
        ("Total", TOTAL_LABELS, found.tree.totals()),
        ("Path", FIGURE_LABELS, found.path and found.path.figures()),
    ):
        if figures:
            show_table((heading, "Value"), ((labels[key], number(figures[key])) for key in labels))
    show_anatomy(found)
    show_warnings(found.warnings + (found.path.warnings if found.path else ()))
    say(f"Wrote {', '.join(names)} to {arguments.output}")


def _settings(arguments: argparse.Namespace) -> Settings:
    settings, defaults = Settings().updated(options.given_changes(arguments)), Settings().values()
    for key, value in settings.values().items():
        if value != defaults[key] and key not in _SETTINGS:
            raise InputError(f"measure does not use {key}; it takes {' and '.join(_SETTINGS)}.")
    return settings


def _scan_under(mask: Volume, path: Path, series: str | None) -> Volume:
    scan = checked_scan(read_volume(path, series))
    if mask.array.any():
        # Only to refuse a scan that lies elsewhere: the mask is measured on its own grid.
        mask_on_grid(mask, scan.grid, "mask", Progress())
    return scan


def _dicom_source(mask: Volume, scan: Volume, mask_path: Path, path: Path) -> "DicomSource":
    from vesselseg.io.dicom.alignment import source_for_mask
    from vesselseg.io.dicom.seg_reader import frame_of_reference

    if scan.source is None:
        raise InputError(f"{path} is not DICOM; give the series as --scan, or leave out --dicom.")
    source = source_for_mask(scan.source, mask)
    if frame_of_reference(mask_path) not in ("", source.header.FrameOfReferenceUID):
        raise InputError(
            f"The DICOM SEG {mask_path} has another frame of reference than {path}, and may be "
            "another patient's; give its own series as --scan, or leave out --dicom."
        )
    return source


def _record_of(mask: Path, progress: Progress) -> dict[str, Any] | None:
    """The record of the run that made the mask, if VesselSeg made it."""
    record = record_listing(mask)
    if record is None:
        return None
    try:
        read_settings(record)
    except InputError as refusal:
        progress.warn(f"The report leaves out the run's settings. {refusal}")
        return None
    return read_json(record, "run record")
