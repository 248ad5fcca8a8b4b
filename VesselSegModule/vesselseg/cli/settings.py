"""`vesselseg settings`."""

import argparse
from pathlib import Path

from vesselseg.cli import options, terminal
from vesselseg.config import SPECS
from vesselseg.config.files import write_settings
from vesselseg.errors import InputError
from vesselseg.methods import METHODS, method_named
from vesselseg.methods.entry import Method
from vesselseg.settings import sections_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_method(parser)
    options.add_settings(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="write the settings to this JSON file"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> None:
    method, settings = options.given_method_and_settings(arguments)
    unused = set() if method is None else _sections_of_others(method_named(method))
    if arguments.output is None:
        rows = [
            (key, str(value).lower(), SPECS[key].allowed, SPECS[key].help)
            for key, value in settings.values().items()
            if key.partition(".")[0] not in unused
        ]
        terminal.show_table(("Key", "Value", "Takes", "Meaning"), rows)
        if method is not None:
            terminal.say(f"Method: {method}")
    elif arguments.output.exists() and not arguments.overwrite:
        raise InputError(f"{arguments.output} exists; choose another name or add --overwrite.")
    else:
        write_settings(settings, arguments.output, method)
        terminal.say(f"Wrote {arguments.output}; use it with --settings.")


def _sections_of_others(method: Method) -> set[str]:
    """The sections that only other methods read."""
    every = {name for other in METHODS.values() for name in sections_of(other.settings)}
    return every.difference(sections_of(method.settings))
