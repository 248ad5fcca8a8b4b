"""The band of voxels round the ridges, in which the walker places the vessels' walls."""

import numpy as np
from scipy.spatial import KDTree

from vesselseg.arrays.pieces import piece_numbers
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.progress import Progress
from vesselseg.seeds.evidence import Evidence
from vesselseg.seeds.ridges import Ridges
from vesselseg.settings.stages import WalkerSettings
from vesselseg.volume import Array, Mask
from vesselseg.walker.system import WalkerSystem

# Voxels within this share of the vessel's contrast from the wall level are left to the walker.
_UNDECIDED = 0.3
# A click this near an axis is meant for it, even if it misses a thin vessel.
_SNAP_MM = 0.8
# Bright voxels of the band this near the wall still count as on the vessel.
_ON_VESSEL = 0.4
# Fainter voxels are so far outside the wall that their neighbours cannot be inside it.
_SKIRT = 0.4


class Lumen:
    """Each voxel of the band belongs to one ridge node, and is judged by that node's brightness.

    The system does not depend on which nodes are seeded, so an edit changes only its right side.
    """

    def __init__(
        self, evidence: Evidence, ridges: Ridges, nodes: Mask, settings: WalkerSettings
    ) -> None:
        """The band round `nodes` of the ridges."""
        bright = evidence.height > _SKIRT * ridges.full
        bright[np.searchsorted(evidence.voxels.flat, ridges.nodes.flat)] = True
        inner = bright & nodes[ridges.owner]
        core = evidence.voxels.subset(inner)
        self.band = band = core.grown()
        self._nodes = np.flatnonzero(nodes)
        self._axis_numbers = np.searchsorted(band.flat, ridges.nodes.flat[nodes])
        self._axes = KDTree(band.positions(self._axis_numbers))
        nearest = np.flatnonzero(inner)[_nearest_core(band, core, evidence.height[inner])]
        self._owner = ridges.owner[nearest]
        share = band.values(evidence.brightness) / ridges.full[nearest]
        self._prior = np.clip(0.5 + share - settings.wall_level, 0, 1)
        self._prior[self._axis_numbers] = 1
        fixed = abs(self._prior - 0.5) > _UNDECIDED
        self._prior[fixed] = self._prior[fixed].round()
        self._system = WalkerSystem(band, share, fixed, settings.beta, settings.gamma)

    def probability(self, seeded: Mask, progress: Progress) -> Array:
        """For each voxel of the band, given which ridge nodes are vessel."""
        probability = self._system.solve(self._prior * seeded[self._owner], progress)
        inside = probability > 0.5
        # Specks of noise in the band are bright, but no seed reaches them.
        piece = piece_numbers(self.band.subset(inside))
        reached = piece[(inside.cumsum() - 1)[self._axis_numbers[seeded[self._nodes]]]]
        probability[inside] *= np.isin(piece, reached)
        return probability

    def nodes_under(self, voxels: Array, snap_mm: float = _SNAP_MM) -> Array:
        """The ridge node that each of the (n, 3) voxels lies on; -1 for none."""
        _, nearest = self._axes.query(voxels * self.band.spacing, distance_upper_bound=snap_mm)
        nodes = np.append(self._nodes, -1)[nearest]
        numbers = self.band.numbers_of(voxels)
        on_vessel = np.append(self._prior, 0)[numbers] > _ON_VESSEL
        nodes[on_vessel] = self._owner[numbers[on_vessel]]
        return nodes


def _nearest_core(band: VoxelSet, core: VoxelSet, height: Array) -> Array:
    """For each voxel of the band, itself or its highest neighbour in the core."""
    nearest = np.full(len(band), -1)
    nearest[np.searchsorted(band.flat, core.flat)] = np.arange(len(core))
    rim = nearest < 0
    neighbours = band.subset(rim).neighbours(among=core)
    highest = np.append(height, np.float32(-np.inf))[neighbours].argmax(axis=0)
    nearest[rim] = neighbours[highest, np.arange(len(highest))]
    return nearest
