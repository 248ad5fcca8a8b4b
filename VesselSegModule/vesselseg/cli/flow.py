"""`vesselseg flow`: a surface for flow simulation, from any vessel mask."""

import argparse
from pathlib import Path

from vesselseg.cli import options
from vesselseg.cli.terminal import say, show_table, show_warnings, stage_progress
from vesselseg.errors import InputError
from vesselseg.flow.choice import EXTENSION, MIN_DIAMETER, Choice, Region, arteries_in, read_region
from vesselseg.io.mask import read_mask
from vesselseg.io.results.file_names import FLOW_FILES, NAME_SEEDS
from vesselseg.io.results.staging import refuse_existing
from vesselseg.io.seeds.name_seeds import read_name_seeds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mask", metavar="MASK", type=Path, help="a vessel mask, from any tool")
    options.add_output(parser)
    parser.add_argument(
        "--arteries",
        metavar="NAME",
        nargs="+",
        action="extend",
        default=[],
        help="such as L-ICA L-M1; M1 means both sides, and circle the circle of Willis; by "
        "default all but other",
    )
    region = parser.add_mutually_exclusive_group()
    region.add_argument(
        "--box",
        metavar="MM",
        nargs=6,
        type=float,
        help="six numbers: only what lies between the corners X1 Y1 Z1 and X2 Y2 Z2, in LPS",
    )
    region.add_argument(
        "--roi", metavar="FILE", type=Path, help="only what lies in a Slicer ROI (.mrk.json)"
    )
    parser.add_argument(
        "--extension",
        metavar="DIAMETERS",
        type=float,
        default=EXTENSION.default,
        help="add a straight tube of this length at each end; by default none",
    )
    parser.add_argument(
        "--min-diameter",
        metavar="MM",
        type=float,
        default=MIN_DIAMETER.default,
        help=f"leave out branches that are thinner; by default {MIN_DIAMETER.default:g}",
    )
    parser.add_argument(
        "--name-seeds",
        metavar="FILE",
        type=Path,
        help=f"name seeds to use instead of the automatic ones, such as an edited {NAME_SEEDS}",
    )


def run(arguments: argparse.Namespace) -> None:
    refuse_existing(arguments.output, arguments.overwrite, FLOW_FILES)
    region = arguments.roi and read_region(arguments.roi)
    if arguments.box:
        region = Region.between(arguments.box[:3], arguments.box[3:])
    arteries = arteries_in(" ".join(arguments.arteries))
    if arguments.arteries and not arteries:
        raise InputError("--arteries names no artery; give names, or leave it out for all.")
    choice = Choice(arteries, region, arguments.extension, arguments.min_diameter)
    seeds = arguments.name_seeds and read_name_seeds(arguments.name_seeds)
    mask = read_mask(arguments.mask)
    from vesselseg.flow.files import write_flow_surface
    from vesselseg.flow.surface import flow_surface

    with stage_progress() as progress:
        surface = flow_surface(mask, choice, seeds, progress)
        with progress.stage("Writing"):
            write_flow_surface(surface, arguments.output, arguments.overwrite)
    show_table(
        ("Patch", "Tag", "Diameter (mm)", "Extension (mm)"),
        (
            (patch.name, str(patch.tag), f"{patch.diameter_mm:.2f}", f"{patch.extension_mm:.1f}")
            for patch in surface.patches
        ),
    )
    show_warnings(surface.warnings)
    say(f"Wrote {', '.join(FLOW_FILES)} to {arguments.output}")
