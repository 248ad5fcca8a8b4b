"""Seeds as sets of points."""

import dataclasses
from collections.abc import Callable

from vesselseg.seeds.corrections import HandEdits
from vesselseg.seeds.points import Seeds, among, on_centres
from vesselseg.volume import Array, Grid


def without(seeds: Seeds, others: Seeds) -> Seeds:
    """The seeds that do not lie on one of the same kind in `others`, with all corrections."""
    vessel = seeds.vessel[~among(seeds.vessel, others.vessel)]
    background = seeds.background[~among(seeds.background, others.background)]
    return Seeds(vessel, background, seeds.corrections)


def points_of(seeds: Seeds) -> Seeds:
    return Seeds(seeds.vessel, seeds.background)


def with_hand_edits(seeds: Seeds, edits: HandEdits | None) -> Seeds:
    """In place of those that they hold."""
    if not edits and not seeds.corrections.hand_edits:
        return seeds
    corrections = dataclasses.replace(seeds.corrections, hand_edits=edits or None)
    return Seeds(seeds.vessel, seeds.background, corrections)


def outside_crop(seeds: Seeds, whole: Grid, crop: Grid) -> Seeds:
    """The seeds that cropping cuts off. One outside the whole scan is left for the run to name."""
    return each_kind(
        seeds,
        lambda points: points[whole.nearest_voxels(points)[1] & ~crop.nearest_voxels(points)[1]],
    )


def on_voxel_centres(seeds: Seeds, grid: Grid) -> Seeds:
    """Those of a file's seeds that were automatic."""
    return each_kind(seeds, lambda points: points[on_centres(points, grid)])


def as_voxels(seeds: Seeds, grid: Grid) -> list[list[list[float]]]:
    """For storing: unlike positions, voxel coordinates survive the hardening of a transform."""
    return [grid.to_index(part).round(4).tolist() for part in (seeds.vessel, seeds.background)]


def from_voxels(voxels: list[list[list[float]]], grid: Grid) -> Seeds:
    return each_kind(Seeds(voxels[0], voxels[1]), grid.to_world)


def each_kind(seeds: Seeds, change: Callable[[Array], Array]) -> Seeds:
    """The points that `change` gives for each kind's, without the corrections."""
    return Seeds(change(seeds.vessel), change(seeds.background))
