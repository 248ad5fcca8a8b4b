"""`vesselseg segment`."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from vesselseg.cli import options, terminal
from vesselseg.cli.anatomy import show_anatomy
from vesselseg.errors import InputError
from vesselseg.io.results.file_names import MEASUREMENT_FILES, RESULT_FILES
from vesselseg.io.results.staging import refuse_existing, staged_folder
from vesselseg.io.seeds.seeds_file import read_points
from vesselseg.io.seeds_origin import SeedsFile
from vesselseg.parallel import import_later
from vesselseg.result import Written, write_result
from vesselseg.seeds.points import Seeds
from vesselseg.session import Session
from vesselseg.volume import Array


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scan(parser)
    options.add_output(parser)
    options.add_method(parser)
    options.add_settings(parser)
    parser.add_argument(
        "--seeds",
        metavar="FILE",
        type=Path,
        help="seeds to use instead of the automatic ones; give their run.json as --settings",
    )
    for kind in ("vessel", "background"):
        parser.add_argument(
            f"--add-{kind}-seeds",
            metavar="FILE",
            type=Path,
            action="append",
            default=[],
            help=f"a point list to add to the {kind} seeds",
        )
    options.add_extra_inputs(parser)
    parser.add_argument(
        "--report", action="store_true", help="also write report.html and the files of `measure`"
    )
    options.add_review(parser)


def run(arguments: argparse.Namespace) -> None:
    method, settings = options.chosen_method_and_settings(arguments)
    options.refuse_unused_inputs(arguments, method)
    if arguments.name_seeds and not (arguments.report or settings.output.arteries_only):
        raise InputError("The arteries are named only for the report; add --report.")
    names = RESULT_FILES + MEASUREMENT_FILES * arguments.report
    refuse_existing(arguments.output, arguments.overwrite, names)
    review = options.given_review(arguments)
    seeds = None if arguments.seeds is None else SeedsFile.read(arguments.seeds)
    added = Seeds(_points(arguments.add_vessel_seeds), _points(arguments.add_background_seeds))
    with terminal.stage_progress() as progress:
        inputs = options.extra_inputs(arguments) | {"series": arguments.series}
        session = Session(arguments.input, method, settings, progress=progress.callback, **inputs)
        import_later(_writers(session))
        result = replace(session.solve(seeds, added), review=review)
        # The prepared state is a third of the memory, and writing needs none of it.
        del session
        with staged_folder(arguments.output, arguments.overwrite) as staging:
            written = write_result(result, staging, arguments.report, progress.callback)
    summarise(written, arguments.output, arguments.report)


def summarise(written: Written, folder: Path, report: bool) -> None:
    result, record, analysis = written
    if report and analysis:
        show_anatomy(analysis)
    terminal.show_warnings(record["warnings"])
    found = f"Found {result.volume_ml:.2f} ml of vessels with {result.method}"
    if result.seeds is not None:
        vessel, background = len(result.seeds.vessel), len(result.seeds.background)
        found += f", from {vessel} vessel and {background} background seeds"
    terminal.say(f"{found}.\nResults are in {folder}; preview.png shows them.")


def _writers(session: Session) -> list[str]:
    """Importing VTK, nibabel and highdicom takes as long as writing with them."""
    writes_dicom = session.scan.source is not None and session.settings.output.dicom_seg
    modules = ["io.results.mesh", "io.volumes.nifti", "geometry.surface", "report.preview"]
    modules += ["io.dicom.seg_writer"] * writes_dicom
    return [*(f"vesselseg.{name}" for name in modules), "vtkmodules.vtkIOGeometry"]


def _points(paths: list[Path]) -> Array:
    return np.vstack([np.empty((0, 3)), *map(read_points, paths)])
