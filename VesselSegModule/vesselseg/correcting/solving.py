"""A method's answer for a set of seeds, with the person's clicks and corrections."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from vesselseg.correcting.corrector import Corrector
from vesselseg.correcting.doubts.left_out import BrightVoxels
from vesselseg.correcting.widths import Vessel
from vesselseg.errors import InputError
from vesselseg.methods.solver import Solution, Solver
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress
from vesselseg.seeds import lasso
from vesselseg.seeds.placing import among, seed_voxels
from vesselseg.seeds.points import SAME_POINT_MM, Seeds, SeedVoxels
from vesselseg.volume import Grid, Indices, Mask, Points

_ROW_MM = 8.0
# A click on the surface in a 3D view lands beside the lumen.
_CLICK_MM = 1.25


class OwnSeeds(NamedTuple):
    """Which vessel seeds are not this run's automatic ones.

    `marks` lie in rows on voxel centres, as another run's seeds do. They mark what is vessel, and
    must not lead on into a vessel that was removed from that run. The others are `clicks`.
    """

    clicks: Mask
    marks: Mask


class CorrectingSolver:
    """Wraps any method's `Solver`."""

    def __init__(self, solver: Solver, scan: Preprocessed) -> None:
        self.method, self.corrector, self._grid = solver, Corrector(scan), scan.image.grid
        self._tree: tuple[bytes, Mask] | None = None

    @cached_property
    def bright(self) -> BrightVoxels:
        return BrightVoxels(self.corrector.scan)

    def solve(self, seeds: Seeds, progress: Progress) -> Solution:
        """Hand edits are left to the caller, because they are on the input's grid."""
        voxels = seed_voxels(seeds, self._grid)
        solution = self.method.solve(voxels, progress)
        if not (seeds.corrections or self._followed(seeds, solution.mask).any()):
            return solution
        with progress.stage("Applying corrections"):
            mask = self._corrected(solution.mask, seeds, voxels.background, progress)
        probability = solution.probability
        if probability is not None:
            probability = np.where(mask == solution.mask, probability, mask)
        return replace(solution, mask=mask, probability=probability)

    def own_seeds(self, points: Points) -> OwnSeeds:
        voxels, is_own = self._grid.nearest_voxels(points)
        if self.method.automatic_seeds is not None:
            is_own &= ~among(voxels, self.method.automatic_seeds.vessel)
        marks = is_own & _on_centres(points, self._grid)
        marks[marks] = KDTree(points[marks]).query(points[marks], [2])[0][:, 0] < _ROW_MM
        return OwnSeeds(is_own & ~marks, marks)

    def in_force(self, seeds: Seeds) -> Seeds:
        """Without the marks inside a lasso, and the automatic background seeds on a connection."""
        vessel, background, corrections = seeds.vessel, seeds.background, seeds.corrections
        if corrections.lassos:
            lassoed = lasso.inside_any(corrections.lassos, vessel)
            vessel = vessel[~(self.own_seeds(vessel).marks & lassoed)]
        automatic = self.method.automatic_seeds
        for connection in filter(None, map(self.corrector.connection, corrections.connections)):
            if automatic is not None:
                crossed = automatic.background[among(automatic.background, connection.voxels)]
                background = background[~among(background, self._grid.to_world(crossed))]
        return Seeds(vessel, background, corrections)

    def without_vessel_at(self, point: Points, seeds: Seeds) -> Seeds:
        """Without the connections at an LPS point, or else the seeds of the vessel there."""
        clicked, on_grid = self._grid.nearest_voxels(point)
        if on_grid.tolist() != [True]:
            raise InputError("That point is outside the head; click on the vessel itself.")
        mask = self.method.solve(seed_voxels(seeds, self._grid), Progress()).mask
        cleared = self.corrector.cleared(mask, seeds.corrections)

        def is_added_there(vessel: Vessel) -> bool:
            return self._is_at(point, self.corrector.new_voxels(vessel, cleared))

        corrections = self.corrector.without_connections(seeds.corrections, is_added_there)
        removed, course = self._clicks_through(point, seeds, mask, cleared)
        is_added = removed.any() or len(corrections.connections) < len(
            seeds.corrections.connections
        )
        if find_seeds := self.method.seeds_of_vessel_at:
            voxels, found = self._grid.nearest_voxels(seeds.vessel)
            found[found] = find_seeds(clicked[0], voxels[found])
            # A fragment that the clicked vessel runs through goes with it, but not its trunk.
            if not is_added or all(self._is_at(seed, course) for seed in seeds.vessel[found]):
                removed |= found
        if is_added or removed.any():
            return Seeds(seeds.vessel[~removed], seeds.background, corrections)
        if find_seeds is None:
            raise InputError("This method has no seeds; use the lasso, or choose random-walker.")
        raise InputError("There is no seeded vessel at that point; click on the vessel itself.")

    def _corrected(
        self, found: Mask, seeds: Seeds, background: Indices, progress: Progress
    ) -> Mask:
        corrector, corrections = self.corrector, seeds.corrections
        clicks = seed_voxels(Seeds(seeds.vessel[self._followed(seeds, found)]), self._grid).vessel
        cleared = corrector.cleared(found, corrections)
        tree = self._without(seeds, clicks, found, cleared)
        mask, opposed = cleared.copy(), KDTree(background * self._grid.spacing)
        for done, click in enumerate(clicks):
            progress.advance(done / len(clicks))
            voxels = corrector.clicked_voxels(click, cleared, tree, opposed, corrections.lassos)
            mask[tuple(voxels.T)] = True
        for ends in corrections.connections:
            if vessel := corrector.connection(ends):
                mask[tuple(corrector.new_voxels(vessel, cleared).T)] = True
            else:
                place = ", ".join(f"{mm:.1f}" for mm in ends.mean(axis=0))
                progress.warn(
                    f"The connection at LPS ({place}) was left out, because no bright path joins "
                    "its ends in this scan; paint it by hand if it is a vessel."
                )
        return mask

    def _clicks_through(
        self, point: Points, seeds: Seeds, mask: Mask, cleared: Mask
    ) -> tuple[Mask, Indices]:
        """Which vessel seeds add a vessel at an LPS point, and the voxels of those vessels."""
        followed, course = self._followed(seeds, mask), [np.empty((0, 3), int)]
        clicks = self._grid.nearest_voxels(seeds.vessel[followed])[0]
        tree = self._without(seeds, clicks, mask, cleared)
        for index, click in zip(np.flatnonzero(followed), clicks, strict=True):
            arms = self.corrector.clicked_vessel(click, tree)
            voxels = np.vstack([click, *(arm.voxels for arm in arms)])
            followed[index] = self._is_at(point, voxels[~tree[tuple(voxels.T)]])
            course += [voxels] * int(followed[index])
        return followed, np.vstack(course)

    def _is_at(self, point: Points, voxels: Indices) -> bool:
        distances = np.linalg.norm(self._grid.to_world(voxels) - point, axis=1)
        return bool((distances < max(_CLICK_MM, self._grid.spacing.max())).any())

    def _followed(self, seeds: Seeds, mask: Mask) -> Mask:
        """The vessel seeds whose vessels are traced."""
        clicks, marks = self.own_seeds(seeds.vessel)
        if self.method.automatic_seeds is None:
            return clicks
        marks &= among(seeds.vessel, self.in_force(seeds).vessel)
        marks[marks] = ~mask[tuple(self._grid.nearest_voxels(seeds.vessel[marks])[0].T)]
        return clicks | marks

    def _without(self, seeds: Seeds, clicks: Indices, found: Mask, cleared: Mask) -> Mask:
        """The `cleared` mask as it is without the clicks, each of which may select a segment."""
        if self.method.automatic_seeds is None or not found[tuple(clicks.T)].any():
            return cleared
        voxels = seed_voxels(seeds, self._grid)
        others = SeedVoxels(voxels.vessel[~among(voxels.vessel, clicks)], voxels.background)
        key = others.vessel.tobytes() + b"|" + others.background.tobytes()
        if self._tree is None or self._tree[0] != key:
            self._tree = key, self.method.solve(others, Progress()).mask
        return self.corrector.cleared(self._tree[1], seeds.corrections)


def _on_centres(points: Points, grid: Grid) -> Mask:
    centres = grid.to_world(grid.nearest_voxels(points)[0])
    return np.linalg.norm(centres - points, axis=1) < SAME_POINT_MM
