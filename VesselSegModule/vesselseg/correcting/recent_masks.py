"""A method's masks for the last few sets of seeds, since tracing a click compares three."""

from vesselseg.methods.solver import Solution, Solver
from vesselseg.progress import Progress
from vesselseg.seeds.points import SeedVoxels
from vesselseg.volume import Mask

_KEPT = 3


class RecentMasks:
    def __init__(self, solver: Solver) -> None:
        self._solve, self._masks = solver.solve, dict[tuple[bytes, bytes], Mask]()

    def solve(self, seeds: SeedVoxels, progress: Progress) -> Solution:
        """Always solves, so that the progress gets its warnings."""
        solution = self._solve(seeds, progress)
        self._keep(seeds, solution.mask)
        return solution

    def mask(self, seeds: SeedVoxels) -> Mask:
        known = self._masks.get(_key(seeds))
        return self.solve(seeds, Progress()).mask if known is None else self._keep(seeds, known)

    def _keep(self, seeds: SeedVoxels, mask: Mask) -> Mask:
        others = [entry for entry in self._masks.items() if entry[0] != _key(seeds)]
        self._masks = dict([*others, (_key(seeds), mask)][-_KEPT:])
        return mask


def _key(seeds: SeedVoxels) -> tuple[bytes, bytes]:
    return seeds.vessel.tobytes(), seeds.background.tobytes()
