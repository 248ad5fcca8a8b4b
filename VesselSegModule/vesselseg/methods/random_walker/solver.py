"""From evidence of vessels to a mask that follows editable seeds."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from vesselseg.methods.random_walker.earlier_seeds import carried_over
from vesselseg.methods.random_walker.settings import SeededSettings
from vesselseg.methods.random_walker.tree import VesselTree
from vesselseg.methods.solver import Solution, Solver
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress
from vesselseg.seeds.evidence import Evidence
from vesselseg.seeds.points import SeedVoxels
from vesselseg.volume import Array, Indices, Mask

# A click on the surface in a 3D view lands beside the lumen.
_CLICK_MM = 2.5


def seeded_solver(
    scan: Preprocessed,
    evidence: Evidence,
    enhanced: Callable[[], Array],
    settings: SeededSettings,
    progress: Progress,
    details: dict[str, Any] | None = None,
) -> Solver:
    """Place the automatic seeds, and set up the random walker for any seeds.

    Parameters
    ----------
    evidence
        From a vesselness filter or from any probability map.
    enhanced
        Gives the array, of the scan's shape, that is saved as the intermediate "vesselness".
    details
        Goes into run.json.
    """
    tree = VesselTree(evidence, scan, settings, progress)  # Seeds by (3) and (4); weights by (19).
    band = tree.lumen.band.voxels
    intermediates = {"vesselness": enhanced()} if settings.output.intermediates else {}

    def solve(seeds: SeedVoxels, progress: Progress) -> Solution:
        with progress.stage("Random walker"):
            on_band = tree.probability(seeds, progress)  # (20) to (24)
            mask = band.dense(on_band > 0.5)
            probability = band.dense(on_band) if settings.output.probability else None
        return Solution(mask, probability, intermediates, details or {})

    return Solver(
        solve,
        tree.automatic_seeds,
        partial(_seeds_of_vessel_at, tree),
        partial(carried_over, tree, scan.image.grid),
    )


def _seeds_of_vessel_at(tree: VesselTree, voxel: Indices, seeds: Indices) -> Mask:
    clicked, nodes = tree.nodes_under(voxel[None], _CLICK_MM)[0], tree.nodes_under(seeds)
    if clicked < 0:
        return np.zeros(len(seeds), bool)
    return (nodes >= 0) & tree.segments.vessel_at(clicked)[nodes]
