"""The entry point: chooses a subcommand and turns its outcome into an exit code.

A subcommand is a module with `add_arguments(parser)` and `run(arguments)`, which may return an
exit code. Only the one that is called is imported, which keeps start-up short.
"""

import argparse
import ctypes
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from vesselseg.errors import Cancelled, InputError
from vesselseg.version import __version__

DONE, FAILED, REFUSED = 0, 1, 2
# The options of glibc's `mallopt`.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8

COMMANDS = {
    "segment": "segment the arteries of one scan",
    "demo": "segment a simulated head and score the result against its truth",
    "evaluate": "score a mask against a reference",
    "compare": "run several methods on one scan",
    "batch": "segment a cohort",
    "train": "train or fine-tune the network",
    "measure": "measure and name the arteries of a mask, and list findings",
    "flow": "make a surface for flow simulation from a mask",
    "settings": "list the settings, or write a settings file",
}


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="vesselseg",
        description="Segment the brain's arteries from time-of-flight MR angiography.",
        epilog="Research software, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"vesselseg {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # Without abbreviations, a later option cannot break a script.
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        if name in argv[:1]:
            command = import_module(f"vesselseg.cli.{name}")
            command.add_arguments(subparser)
            subparser.set_defaults(run=command.run)
    return parser.parse_args(argv)


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's code page lacks must not fail a finished run.
        sys.stdout.reconfigure(errors="replace")
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        return arguments.run(arguments) or DONE
    except SystemExit as usage:
        return DONE if not usage.code else REFUSED
    except InputError as refusal:
        return _say(str(refusal), REFUSED)
    except (KeyboardInterrupt, Cancelled):
        return _say("Stopped before the end.", FAILED)
    except MemoryError:
        return _say("Out of memory; crop the scan to the vessels of interest.", REFUSED)
    except Exception as failure:
        if os.environ.get("VESSELSEG_DEBUG"):
            raise
        if isinstance(failure, OSError):
            # Not at the top: NumPy must be imported after `run` has set its threads.
            from vesselseg.io.files.atomic import failure_text

            return _say(failure_text(failure), FAILED)
        return _say(f"{type(failure).__name__}: {failure} (VESSELSEG_DEBUG=1 shows where).", FAILED)


def run() -> NoReturn:
    """`main` as a whole process."""
    # Importing makes a million objects that are never garbage, and arrays form no cycles.
    gc.set_threshold(1_000_000)
    # Our matrices are small, and OpenBLAS's idle threads spin on the cores that ours need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    _reuse_freed_memory()
    exit_code = main()
    gc.freeze()
    sys.exit(exit_code)


def _reuse_freed_memory() -> None:
    """Keep it in one heap for all threads, because the first write to new memory is slow."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)


def _say(message: str, exit_code: int) -> int:
    print(f"vesselseg: {message}", file=sys.stderr)
    return exit_code
