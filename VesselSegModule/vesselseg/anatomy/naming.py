"""A name for every centreline point and voxel of a mask, from seeds that a person can edit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vesselseg.anatomy.centreline import Centreline, branch_ends, junction_rows
from vesselseg.anatomy.constraints import A2_VALUES
from vesselseg.anatomy.courses import Course, main_courses
from vesselseg.anatomy.frame import Frame
from vesselseg.anatomy.names import BY_VALUE, NAMES, UNNAMED, NameSeed, name_in
from vesselseg.anatomy.proposal import Proposal, propose
from vesselseg.anatomy.walker import Walker
from vesselseg.geometry.measurements import Measurements
from vesselseg.progress import Progress
from vesselseg.volume import NO_ORIENTATION, Array, Volume, position_text

_NO_HEAD = (
    "The arteries were not named, because no circle of Willis was recognised in the mask. If it "
    "is a head's, check its orientation and voxel size, or place name seeds."
)
_NO_SEEDS = "The arteries were not named, because there is no usable name seed."
_NO_SIDES = (
    "Left and right in the artery names may be swapped, because the file stores no orientation."
)
_KNOWN = "use {}, or L- or R- before one of {}".format(
    ", ".join(name.kind for name in NAMES.values() if not name.side),
    ", ".join(name.kind for name in NAMES.values() if name.side == "L"),
)
# The model's mean chance for a seed's region, from which the seed is sure.
_SURE_FROM = 0.85
# How far outside a vessel's wall a seed may lie.
_REACH_MM = 2.0


@dataclass(frozen=True, eq=False)
class Naming:
    """The names of one mask.

    Attributes
    ----------
    seeds
        The seeds that were used.
    point_names
        (n,) uint8: a label value for each row of `tree.balls()`.
    branch_names
        For each branch, the name of most of its points.
    unsure
        The names that deserve a look.
    labels
        uint8 label values on the mask's grid.
    warnings
        Seeds that were left out, doubts about the sides, and `refusal`.
    refusal
        Why the mask got no names, or None. All values are then 0, and all branch names "".
    frame
        The head's axes, if the mask was recognised as a head's.
    line
        The centreline whose points were named.
    """

    seeds: tuple[NameSeed, ...]
    point_names: Array
    branch_names: tuple[str, ...]
    unsure: tuple[str, ...]
    labels: Volume
    warnings: tuple[str, ...]
    refusal: str | None
    frame: Frame | None
    line: Centreline

    @property
    def is_named(self) -> bool:
        return self.refusal is None

    @property
    def names(self) -> tuple[str, ...]:
        """The names that occur, in the order of their values."""
        return tuple(BY_VALUE[v].name for v in np.unique(self.point_names).tolist() if v)

    @cached_property
    def courses(self) -> dict[str, Course]:
        return main_courses(self.line, self.point_names, self.names)


class Namer:
    """Prepared once for a mask; `named` is then quick for any seeds.

    Parameters
    ----------
    mask
        Every non-zero voxel is vessel.
    tree
        The mask's centrelines.
    progress
        Follows the stage "Naming".

    Attributes
    ----------
    automatic_seeds : tuple of NameSeed
        Empty if the mask is no head's tree.
    """

    def __init__(self, mask: Volume, tree: Measurements, progress: Progress | None = None) -> None:
        progress = progress or Progress()
        with progress.stage("Naming"):
            self._grid, self._line = mask.grid, Centreline.of(tree)
            self._is_oriented = NO_ORIENTATION not in (*mask.warnings, *tree.warnings)
            self._junction_rows, self._branch_ends = junction_rows(tree), branch_ends(tree)
            proposal = propose(self._line)
            progress.advance(0.6)
            self._frame = proposal.frame if proposal else None
            self._walker = Walker(self._line, proposal)
            self._voxels = np.unravel_index(np.flatnonzero(mask.array), mask.grid.shape)
            places = mask.grid.to_world(np.transpose(self._voxels))
            self._voxel_rows = tree.nearest_balls(places)
            self._voxel_sides = _sides_of_shared(self._line, proposal, places, self._voxel_rows)
            self.automatic_seeds = self._seeds_of(proposal) if proposal else ()

    def named(self, seeds: Sequence[NameSeed] | None = None) -> Naming:
        """The names that these seeds give, or the automatic ones if None."""
        placed, warnings = self._placed(self.automatic_seeds if seeds is None else seeds)
        refusal = None if placed else _NO_SEEDS if self.automatic_seeds else _NO_HEAD
        names = np.full(len(self._line.points), UNNAMED, np.uint8)
        if placed:
            values = np.array([NAMES[seed.name].value for seed in placed.values()])
            names = self._walker.spread(np.array(list(placed)), values)[self._junction_rows]
        if refusal or not self._is_oriented:
            warnings.append(refusal or _NO_SIDES)
        labels = np.zeros(self._grid.shape, np.uint8)
        values = names[self._voxel_rows]
        if np.isin(A2_VALUES, names).all():
            is_split = np.isin(values, A2_VALUES) & (self._voxel_sides > 0)
            values[is_split] = self._voxel_sides[is_split]
        labels[self._voxels] = values
        # A junction may have the name of another branch.
        inner = (names[a + 1 : b] if b - a > 1 else names[[a, b]] for a, b in self._branch_ends)
        commonest = (int(np.bincount(own).argmax()) for own in inner)
        doubted = {seed.name for seed in placed.values() if not seed.is_sure}
        return Naming(
            tuple(placed.values()),
            names,
            tuple(BY_VALUE[value].name if value else "" for value in commonest),
            tuple(name for name in NAMES if name in doubted),
            Volume(labels, self._grid),
            tuple(warnings),
            refusal,
            self._frame,
            self._line,
        )

    def _seeds_of(self, proposal: Proposal) -> tuple[NameSeed, ...]:
        seeds = []
        for point, chance in zip(self._walker.seed_points, self._walker.seed_chances, strict=True):
            name = BY_VALUE[proposal.values[point]]
            is_sure = bool(chance >= _SURE_FROM) and (self._is_oriented or not name.side)
            seeds.append(NameSeed(name.name, tuple(self._line.points[point].tolist()), is_sure))
        return tuple(seeds)

    def _placed(self, seeds: Sequence[NameSeed]) -> tuple[dict[int, NameSeed], list[str]]:
        """The usable seeds by their centreline points, and a warning for each of the others."""
        placed: dict[int, NameSeed] = {}
        warnings = []
        for seed in seeds:
            label = f'The name seed "{seed.name}" at {position_text(seed.lps)}'
            name = name_in(seed.name)
            distances = np.linalg.norm(self._line.points - seed.lps, axis=1)
            near = np.flatnonzero(distances - self._line.radii <= _REACH_MM)
            if name not in NAMES:
                warnings.append(f"{label} has an unknown name and was left out; {_KNOWN}.")
            elif not len(near):
                warnings.append(f"{label} is not on a vessel and was left out; move it onto one.")
            else:
                # In radii, so that a point on a trunk's wall does not go to a twig beside it.
                row = near[(distances[near] / self._line.radii[near].clip(0.1)).argmin()]
                point = int(self._junction_rows[row])
                if point in placed and placed[point].name != name:
                    warnings.append(f'{label} replaces "{placed[point].name}" at the same place.')
                placed[point] = replace(seed, name=name)
        return placed, warnings


def _sides_of_shared(
    line: Centreline, proposal: Proposal | None, places: Array, rows: Array
) -> Array:
    """For voxels round a centreline that both A2s share, the A2 of their half; otherwise 0."""
    sides = np.zeros(len(rows), np.uint8)
    if proposal:
        is_shared = proposal.is_shared[rows]
        leftward = (places[is_shared] - line.points[rows[is_shared]]) @ proposal.frame.axes[:, 0]
        sides[is_shared] = np.where(leftward > 0, *A2_VALUES)
    return sides
