"""A method's answer for a set of seeds, with the person's clicks and corrections."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from vesselseg.correcting.corrector import Corrector
from vesselseg.correcting.doubts.left_out import BrightVoxels
from vesselseg.correcting.own_seeds import OwnSeeds, own_seeds
from vesselseg.correcting.recent_masks import RecentMasks
from vesselseg.errors import InputError
from vesselseg.methods.solver import Solution, Solver
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress
from vesselseg.seeds import lasso
from vesselseg.seeds.placing import seed_voxels
from vesselseg.seeds.points import Seeds, SeedVoxels, among, on_centres
from vesselseg.volume import Indices, Mask, Points, position_text

# What a correction added is meant by a click this near. The method's vessels come second.
_MEANT_MM = 1.25


@dataclass(frozen=True, eq=False)
class _Draft:
    """The method's `solution`, and its mask when `cleared` by the lassos and removals.

    For each vessel seed: whether it `is_click`, is `overruled` by a removal, and is `traced`.
    """

    seeds: Seeds
    solution: Solution
    cleared: Mask
    is_click: Mask
    overruled: Mask
    traced: Mask


class CorrectingSolver:
    """Wraps any method's `Solver`."""

    def __init__(self, solver: Solver, scan: Preprocessed) -> None:
        self.method, self.corrector, self._grid = solver, Corrector(scan), scan.image.grid
        automatic = solver.automatic_seeds
        points = Seeds() if automatic is None else automatic.in_world(self._grid)
        self._automatic = seed_voxels(points, self._grid)
        self._masks = RecentMasks(solver)

    @cached_property
    def bright(self) -> BrightVoxels:
        return BrightVoxels(self.corrector.scan)

    def own_seeds(self, points: Points) -> OwnSeeds:
        return own_seeds(points, self._automatic, self._grid)

    def solve(self, seeds: Seeds, progress: Progress) -> tuple[Solution, Seeds]:
        """Also gives the seeds that no correction overrules.

        Those and the hand edits are left for the caller to impose, on the input's grid.
        """
        draft = self._draft(seeds, progress)
        solution, background = draft.solution, seeds.background
        if not (seeds.corrections or draft.traced.any()):
            return solution, seeds
        automatic = self._automatic.background
        with progress.stage("Applying corrections"):
            mask = draft.cleared.copy()
            for _, voxels, _ in self._traced(draft, progress):
                mask[tuple(voxels.T)] = True
            for ends in seeds.corrections.connections:
                if vessel := self.corrector.connection(ends):
                    mask[tuple(self.corrector.new_voxels(vessel, draft.cleared).T)] = True
                    crossed = self._grid.to_world(automatic[among(automatic, vessel.voxels)])
                    background = background[~among(background, crossed)]
                else:
                    progress.warn(
                        f"The connection at {position_text(ends.mean(axis=0))} was left out, "
                        "because no bright path joins its ends in this scan; paint it by hand if "
                        "it is a vessel."
                    )
        probability = solution.probability
        if probability is not None:
            probability = np.where(mask == solution.mask, probability, mask)
        in_force = Seeds(seeds.vessel[~draft.overruled], background)
        return replace(solution, mask=mask, probability=probability), in_force

    def without_vessel_at(self, point: Points, seeds: Seeds) -> Seeds:
        """Without the connections and clicks that add a vessel at a point, or else its seeds."""
        clicked, on_grid = self._grid.nearest_voxels(point)
        if on_grid.tolist() != [True]:
            raise InputError("That point is outside the head; click on the vessel itself.")
        draft = self._draft(seeds, Progress())
        corrections = self.corrector.without_connections(
            seeds.corrections,
            lambda vessel: self._is_at(point, self.corrector.new_voxels(vessel, draft.cleared)),
        )
        removed, course = np.zeros(len(seeds.vessel), bool), [np.empty((0, 3), int)]
        for is_seed, _, own in self._traced(draft, Progress()):
            if self._is_at(point, own):
                removed |= is_seed
                course.append(own)
        was_added = removed.any() or len(corrections.connections) < len(
            seeds.corrections.connections
        )
        if find_seeds := self.method.seeds_of_vessel_at:
            voxels, found = self._grid.nearest_voxels(seeds.vessel)
            found[found] = find_seeds(clicked[0], voxels[found])
            # A fragment that the clicked vessel runs through goes with it, but not its trunk.
            passed = np.vstack(course)
            if not was_added or all(self._is_at(seed, passed) for seed in seeds.vessel[found]):
                removed |= found
        if was_added or removed.any():
            return Seeds(seeds.vessel[~removed], seeds.background, corrections)
        if find_seeds is None:
            raise InputError("This method has no seeds; use the lasso, or choose random-walker.")
        raise InputError("There is no seeded vessel at that point; click on the vessel itself.")

    def _draft(self, seeds: Seeds, progress: Progress) -> _Draft:
        solution = self._masks.solve(seed_voxels(seeds, self._grid), progress)
        cleared = self.corrector.cleared(solution.mask, seeds.corrections)
        voxels = self._grid.nearest_voxels(seeds.vessel)[0].clip(0, np.array(self._grid.shape) - 1)
        is_found, is_kept = solution.mask[tuple(voxels.T)], cleared[tuple(voxels.T)]
        clicks, borrowed = self.own_seeds(seeds.vessel)
        # A removal deletes the clicks there, so one that is there now came later. But under other
        # settings, a lone automatic seed passes for a click.
        overruled = is_found & ~is_kept | lasso.inside_any(seeds.corrections.lassos, seeds.vessel)
        overruled &= ~clicks | on_centres(seeds.vessel, self._grid)
        if self.method.automatic_seeds is None and borrowed.any():
            # Such a method gives a seed only the voxels around it.
            is_found = self._masks.mask(self._automatic)[tuple(voxels.T)]
        traced = (clicks | borrowed & ~is_found) & ~overruled
        return _Draft(seeds, solution, cleared, clicks, overruled, traced)

    def _traced(self, draft: _Draft, progress: Progress) -> Iterator[tuple[Mask, Indices, Indices]]:
        """For each traced voxel: the seeds on it, the voxels that it adds, and its whole vessel."""
        if not draft.traced.any():
            return
        seeds, grid = draft.seeds, self._grid
        voxels = grid.nearest_voxels(seeds.vessel)[0]
        starts = np.unique(voxels[draft.traced], axis=0)
        tree = self._without_clicks(draft, starts)
        opposed = KDTree(seed_voxels(seeds, grid).background * grid.spacing)
        # A missed vessel ends at the method's own, even one that the person has since removed.
        with_removed = (
            tree
            if self.method.automatic_seeds is None
            else tree | self._masks.mask(self._automatic)
        )
        reached = np.zeros_like(tree)
        for done, start in enumerate(starts):
            progress.advance(done / len(starts))
            is_seed = (voxels == start).all(axis=1)
            if reached[tuple(start)] and not draft.is_click[is_seed].any():
                continue
            joins = tree if with_removed[tuple(start)] else with_removed
            added, whole = self.corrector.clicked_voxels(
                start, draft.cleared, joins, opposed, seeds.corrections.lassos
            )
            reached[tuple(added.T)] = True
            yield is_seed, added, whole

    def _without_clicks(self, draft: _Draft, clicks: Indices) -> Mask:
        """The cleared mask, less the segments that the method has selected for the clicks."""
        if self.method.automatic_seeds is None or not draft.solution.mask[tuple(clicks.T)].any():
            return draft.cleared
        voxels = seed_voxels(draft.seeds, self._grid)
        others = SeedVoxels(voxels.vessel[~among(voxels.vessel, clicks)], voxels.background)
        return self._masks.mask(others) & draft.cleared

    def _is_at(self, point: Points, voxels: Indices) -> bool:
        distances = np.linalg.norm(self._grid.to_world(voxels) - point, axis=1)
        return bool((distances < max(_MEANT_MM, self._grid.spacing.max())).any())
