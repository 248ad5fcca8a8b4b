"""The worst errors of the measurements on analytic shapes: the tables of docs/measurements.md."""

import argparse

import numpy as np

from benchmarks.tables import print_table
from support import vessel_shapes as shapes
from vesselseg.geometry.measurements import measure
from vesselseg.geometry.path import path_between

KINDS = {
    "Tube, 40 mm, round ends": shapes.tube,
    "Tube, 40 mm, cut ends": shapes.cut_tube,
    "Helix, 2 turns of radius 6 mm": shapes.helix,
    "Y, 25 mm arms, 75° apart": shapes.fork,
    "Y, 25 mm arms, 40° apart": lambda radius: shapes.fork(radius, (20, -20)),
    "Ring of radius 10 mm": shapes.ring,
    "The ring with two feeders": shapes.fed_ring,
}
# The narrowing, its length, and the number of side branches that leave from its throat.
STENOSES = (0, 8, 0), (0.3, 8, 0), (0.5, 8, 0), (0.5, 4, 0), (0.7, 8, 0), (0.5, 8, 1), (0.5, 8, 2)
SIDE_BRANCHES = ((0, 0, 20), (10, 0, 23)), ((0, 0, 22), (0, 10, 25))


def errors(shape, seed):
    """Of total length, branch length, radius and tortuosity; None if a count is wrong."""
    measured = measure(shapes.voxelised(shape, seed)[0])
    totals, branches = measured.totals(), measured.branches
    if (totals["branches"], totals["loops"], totals["pieces"]) != (len(shape.axes), shape.loops, 1):
        return None
    lengths = np.array([branch.length_mm for branch in branches])
    return (
        100 * abs(lengths.sum() / sum(shape.lengths) - 1),
        100 * abs(lengths / sorted(shape.lengths, reverse=True) - 1).max(),
        max(abs(branch.mean_radius_mm - np.max(shape.radius)) for branch in branches),
        max(branch.tortuosity for branch in branches),
    )


def shape_row(name, seeds):
    radii = np.random.default_rng(0).permutation(np.linspace(0.8, 2.5, len(seeds)))
    trials = [errors(KINDS[name](r), seed) for r, seed in zip(radii, seeds, strict=True)]
    right = [trial for trial in trials if trial]
    total, branch, radius, tortuosity = np.max(right, axis=0)
    return (
        name,
        f"{len(right)} of {len(trials)}",
        f"{total:.1f}%",
        f"{branch:.1f}%",
        f"{radius:.2f} mm",
        tortuosity if name.startswith(("Tube", "Y")) else "",
    )


def stenosis_row(narrowing, length, side_branches, seeds):
    trunk, found = shapes.stenosis(2.0, narrowing, length), []
    twigs = [shapes.line(*ends) for ends in SIDE_BRANCHES[:side_branches]]
    radii = np.append(trunk.radius, np.full(len(twigs) * len(shapes.ALONG), 0.7))
    for seed in seeds:
        mask, shape = shapes.voxelised(shapes.Shape([*trunk.axes, *twigs], radii), seed)
        found.append(path_between(measure(mask), *shape.axes[0][[40, -40]]).stenosis_percent)
    return (
        f"{narrowing:.0%}",
        f"{length} mm",
        side_branches,
        f"{min(found):.0f}% to {max(found):.0f}%",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--angles", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1001, help="another gives other poses")
    arguments = parser.parse_args()
    # None is the shape along the grid's axes.
    seeds = [None, *range(arguments.first_seed, arguments.first_seed + arguments.angles - 1)]
    print_table(
        ["Shape", "Counts exact", "Total length", "Branch length", "Mean radius", "Tortuosity"],
        [shape_row(name, seeds) for name in KINDS],
    )
    print_table(
        ["True stenosis", "Its length", "Side branches", "Measured"],
        [stenosis_row(*case, seeds) for case in STENOSES],
    )


if __name__ == "__main__":
    main()
