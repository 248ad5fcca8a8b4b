"""The accepted vessels with their automatic seeds, and the mask for any set of seeds."""

import numpy as np

from vesselseg.arrays.forest import nearest_marked
from vesselseg.lumen.blobs import NO_BLOB
from vesselseg.methods.random_walker.background_seeds import BlobSeeds
from vesselseg.methods.random_walker.lumen import Lumen
from vesselseg.methods.random_walker.projection_seeds import vessel_seed_nodes
from vesselseg.methods.random_walker.settings import SeededSettings
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress
from vesselseg.seeds.evidence import Evidence
from vesselseg.seeds.points import SeedVoxels
from vesselseg.seeds.ridges import trace_ridges
from vesselseg.seeds.vessel_segments import find_segments
from vesselseg.volume import Array, Mask

_BACKGROUND_SHARE = 0.05
# A vessel this faint may have been found in part only, and differently by each version.
_FAINT_NOISES = 3.5


class VesselTree:
    """Prepared once for a scan.

    An automatic seed selects the part of its segment that is nearest to it, and a background
    seed on the segment overrules it. Any other vessel seed selects its whole segment. A seed
    is automatic if it is on the voxel of one, so the result depends on the visible seeds alone.
    """

    def __init__(
        self, evidence: Evidence, scan: Preprocessed, settings: SeededSettings, progress: Progress
    ) -> None:
        most = settings.seeds.most
        with progress.stage("Tracing the vessels"):
            ridges = trace_ridges(evidence)
            progress.advance(0.7)
            segments = find_segments(ridges, evidence.min_score)
            self.is_faint = ridges.peak < _FAINT_NOISES * evidence.noise
        with progress.stage("Setting up the random walker"):
            self.lumen = lumen = Lumen(evidence, ridges, segments.accepted, settings.walker)
            self._in_region = lumen.band.voxels.values(scan.region)
        with progress.stage("Placing seeds"):
            found = (lumen.probability(segments.accepted, progress) > 0.5) & self._in_region
            self.blobs = BlobSeeds(lumen.band, found, int(_BACKGROUND_SHARE * most))
            in_blob = self.blobs.under(ridges.nodes.indices.T) != NO_BLOB
            self.segments = segments = segments.without(in_blob)
            # A node in a blob may own some of the wall of the vessel that it touches.
            self._follows = nearest_marked(ridges.parent, ~in_blob)
            count = most - len(self.blobs.seeds)
            self._seed_nodes, unseeded = vessel_seed_nodes(segments, settings.seeds, count)
            self._seed_of = segments.nearest_on_segment(
                self._seed_nodes, np.arange(len(ridges.nodes))
            )
            self.automatic_seeds = SeedVoxels(
                ridges.nodes.indices[:, self._seed_nodes].T, self.blobs.seeds
            )
        if unseeded:
            progress.warn(
                f"The {unseeded} weakest vessel segments were left out to keep to "
                f"{most} seeds; raise seeds.most to have them."
            )

    def probability(self, seeds: SeedVoxels, progress: Progress) -> Array:
        """That of each voxel of the band."""
        seeded = self.seeded_nodes(seeds)
        added = self.blobs.restored(
            seeds.vessel, seeds.background, self.automatic_seeds.vessel, seeded[self._seed_nodes]
        )
        removed = self.blobs.voxels & ~added
        probability = self.lumen.probability(seeded[self._follows], progress, added, removed)
        return probability * self._in_region

    def nodes_under(self, voxels: Array, *snap_mm: float) -> Array:
        """The ridge node that each of the (n, 3) voxels lies on; -1 for none, and in a blob."""
        nodes = self.lumen.nodes_under(voxels, *snap_mm)
        nodes = np.append(self._follows, -1)[nodes]
        on_tree = np.append(self.segments.accepted, False)[nodes]
        return np.where(on_tree & (self.blobs.under(voxels) == NO_BLOB), nodes, -1)

    def seeded_nodes(self, seeds: SeedVoxels) -> Mask:
        """Which ridge nodes are vessel."""
        label = self.segments.label
        exact = self.segments.ridges.nodes.numbers_of(seeds.vessel)
        is_automatic = np.isin(exact, self._seed_nodes)
        background = self.nodes_under(seeds.background)
        background = background[background >= 0]
        seeded = np.isin(self._seed_of, exact[is_automatic]) & ~np.isin(label, label[background])
        nodes = self.nodes_under(seeds.vessel[~is_automatic])
        return seeded | self.segments.claimed(nodes[nodes >= 0], background)
