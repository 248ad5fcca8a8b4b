"""`vesselseg settings`."""

import argparse
from pathlib import Path

from vesselseg.cli import options, terminal
from vesselseg.errors import InputError
from vesselseg.io.settings_file import write_settings
from vesselseg.settings import SPECS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_settings(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="write the settings to this JSON file"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def run(arguments: argparse.Namespace) -> int:
    _, settings = options.chosen_method_and_settings(arguments)
    if arguments.output is None:
        rows = [
            (key, str(value).lower(), SPECS[key].allowed, SPECS[key].help)
            for key, value in settings.values().items()
        ]
        terminal.show_table(("Key", "Value", "Takes", "Meaning"), rows)
    elif arguments.output.exists() and not arguments.overwrite:
        raise InputError(f"{arguments.output} exists; choose another name or add --overwrite.")
    else:
        write_settings(settings, arguments.output)
        terminal.say(f"Wrote {arguments.output}; use it with --settings.")
    return 0
