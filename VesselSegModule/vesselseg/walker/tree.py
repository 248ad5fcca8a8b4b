"""The accepted vessels with their automatic seeds, and what any set of seeds makes of them."""

import numpy as np

from vesselseg.progress import Progress
from vesselseg.seeds.evidence import Evidence
from vesselseg.seeds.points import SeedVoxels
from vesselseg.seeds.projections import background_seeds, vessel_seed_nodes
from vesselseg.seeds.ridges import trace_ridges
from vesselseg.seeds.stretches import find_stretches
from vesselseg.settings import Settings
from vesselseg.volume import Array, Mask
from vesselseg.walker.lumen import Lumen


class VesselTree:
    """Prepared once for a scan.

    An automatic seed stands for the part of its stretch that is nearest to it, and a background
    seed on the stretch overrules it. Any other vessel seed stands for its whole stretch. A seed
    is automatic if it is on the voxel of one, so the result depends on the visible seeds alone.
    """

    def __init__(
        self, evidence: Evidence, region: Mask, settings: Settings, progress: Progress
    ) -> None:
        self._region = region
        with progress.stage("Placing seeds"):
            ridges = trace_ridges(evidence)
            progress.advance(0.7)
            self.stretches = stretches = find_stretches(ridges, evidence.least_merit)
            self._seed_nodes, unseeded = vessel_seed_nodes(stretches, settings.seeds)
            self._seed_of = stretches.nearest_on_stretch(
                self._seed_nodes, np.arange(len(ridges.nodes))
            )
            self.automatic_seeds = SeedVoxels(
                ridges.nodes.indices[:, self._seed_nodes].T,
                background_seeds(region, ridges.nodes, evidence.voxels, settings.seeds),
            )
        if unseeded:
            progress.warn(
                f"The {unseeded} weakest stretches of vessel were left out to keep to "
                f"{settings.seeds.most} seeds; raise seeds.most to have them."
            )
        with progress.stage("Setting up the random walker"):
            self.lumen = Lumen(evidence, ridges, stretches.accepted, settings.walker)

    def seeded_nodes(self, seeds: SeedVoxels) -> tuple[Mask, Array]:
        """Which ridge nodes are vessel, and the vessel seeds that lie beyond them."""
        label = self.stretches.label
        exact = self.stretches.ridges.nodes.numbers_of(seeds.vessel)
        is_automatic = np.isin(exact, self._seed_nodes)
        background = self.lumen.nodes_under(seeds.background)
        background = background[background >= 0]
        seeded = np.isin(self._seed_of, exact[is_automatic]) & ~np.isin(label, label[background])
        placed = seeds.vessel[~is_automatic]
        nodes = self.lumen.nodes_under(placed)
        elsewhere = (nodes < 0) | ~self._region[tuple(placed.T)]
        return seeded | self.stretches.claimed(nodes[nodes >= 0], background), placed[elsewhere]
