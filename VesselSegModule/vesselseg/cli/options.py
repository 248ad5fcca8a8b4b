"""Options that several subcommands share."""

import argparse
from pathlib import Path
from typing import Any

from vesselseg.cli.terminal import show_warnings
from vesselseg.config import PRESETS, Settings
from vesselseg.config.files import read_settings
from vesselseg.errors import InputError
from vesselseg.io.results.file_names import DECISIONS, NAME_SEEDS
from vesselseg.io.results.review import Review, read_decisions
from vesselseg.io.seeds.name_seeds import read_name_seeds
from vesselseg.methods import DEFAULT_METHOD, EXTRA_INPUTS, METHODS


def add_scan(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="INPUT", type=Path, help="a volume file, or a DICOM folder, file or zip"
    )
    add_series(parser)


def add_series(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--series", help="the DICOM series to use: its number, UID or description")


def add_output(parser: argparse.ArgumentParser, default: Path | None = None) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        type=Path,
        default=default,
        required=default is None,
        help="the folder for the results",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace results already in DIR")


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        choices=METHODS,
        metavar="NAME",
        help=f"{', '.join(METHODS)}; by default that of the --settings file, else the first",
    )


def add_settings(parser: argparse.ArgumentParser) -> None:
    start = parser.add_mutually_exclusive_group()
    start.add_argument(
        "--preset", choices=PRESETS, default="default", help="settings to start from"
    )
    start.add_argument(
        "--settings", metavar="FILE", type=Path, help="a settings file or a run.json"
    )
    add_changes(parser, "change one setting; `vesselseg settings` lists them")


def add_changes(parser: argparse.ArgumentParser, summary: str) -> None:
    parser.add_argument(
        "--set", metavar="KEY=VALUE", action="append", default=[], dest="changes", help=summary
    )


def add_review(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--name-seeds",
        metavar="FILE",
        type=Path,
        help=f"name seeds to use instead of the automatic ones, such as an edited {NAME_SEEDS}",
    )
    parser.add_argument(
        "--decisions",
        metavar="FILE",
        type=Path,
        help=f"the {DECISIONS} of a review in Slicer; by default the one in DIR",
    )


def given_review(arguments: argparse.Namespace) -> Review:
    decisions, stored = arguments.decisions, arguments.output / DECISIONS
    if decisions is None and stored.exists():
        decisions = stored
        show_warnings([f"The decisions in {stored} are kept; delete that file to drop them."])
    return Review(
        None if arguments.name_seeds is None else read_name_seeds(arguments.name_seeds),
        () if decisions is None else read_decisions(decisions),
    )


def add_extra_inputs(parser: argparse.ArgumentParser) -> None:
    for name, extra in EXTRA_INPUTS.items():
        summary = extra.help[0].lower() + extra.help[1:].removesuffix(".")
        summary = ": ".join(filter(None, [", ".join(_users_of(name)), summary]))
        parser.add_argument(f"--{name.replace('_', '-')}", metavar="FILE", type=Path, help=summary)


def extra_inputs(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, as keyword arguments for `Session`."""
    return {name: path for name in EXTRA_INPUTS if (path := getattr(arguments, name))}


def refuse_unused_inputs(arguments: argparse.Namespace, method: str) -> None:
    for name in extra_inputs(arguments):
        if (users := _users_of(name)) and method not in users:
            option = f"--{name.replace('_', '-')}"
            raise InputError(f"{method} does not use {option}; add --method {' or '.join(users)}.")


def _users_of(name: str) -> list[str]:
    return [method.name for method in METHODS.values() if EXTRA_INPUTS[name] in method.inputs]


def chosen_method_and_settings(arguments: argparse.Namespace) -> tuple[str, Settings]:
    method, settings = given_method_and_settings(arguments)
    return method or DEFAULT_METHOD, settings


def given_method_and_settings(arguments: argparse.Namespace) -> tuple[str | None, Settings]:
    """The method is None unless an option or the settings file names one."""
    if arguments.settings is None:
        stored_method, settings = None, Settings.preset(arguments.preset)
    else:
        stored_method, settings = read_settings(arguments.settings)
    method = getattr(arguments, "method", None) or stored_method
    return method, settings.updated(given_changes(arguments))


def given_changes(arguments: argparse.Namespace) -> dict[str, str]:
    changes = {}
    for change in arguments.changes:
        key, equals, value = change.partition("=")
        if not equals:
            raise InputError(f"--set {change} has no value; write it as --set KEY=VALUE.")
        changes[key] = value
    return changes
