"""The band of voxels around the ridges: all that could be lumen, and a rim of what is not."""

from dataclasses import dataclass

import numpy as np

from vesselseg.arrays.forest import nearest_marked, sum_from_root
from vesselseg.arrays.neighbourhoods import denoised, row_of_highest
from vesselseg.arrays.voxel_set import FORWARD_OFFSETS, VoxelSet
from vesselseg.parallel import map_threads, spans
from vesselseg.seeds.evidence import Evidence
from vesselseg.seeds.ridges import Ridges
from vesselseg.volume import Array, Mask

# Fainter voxels are so far outside the wall that their neighbours cannot be inside it.
_MIN_SHARE = 0.35
_RIM_MM = 0.45
# A side path this short that is not a vessel of its own may still be a bulge of its trunk.
_BULGE_MM = 4.0
_CHUNK = 16_384


@dataclass(frozen=True, eq=False)
class Band:
    """Unless it says otherwise, each array has a value for each of the `voxels`.

    in_core: it is a voxel of the evidence, and not of the rim.
    source: the number in the evidence of itself, or of the nearest voxel of the core.
    owner: the ridge node that it belongs to.
    axis_numbers, axis_nodes: the voxels on the vessels' axes, and the node that each leads to.
    """

    voxels: VoxelSet
    neighbours: Array
    in_core: Mask
    in_sac: Mask
    tubularity: Array
    source: Array
    owner: Array
    brightness: Array
    denoised: Array
    axis_numbers: Array
    axis_nodes: Array

    def neighbours_among(self, chosen: Mask, forward_only: bool = False) -> Array:
        """The table of neighbours of the `chosen` voxels, numbered among themselves."""
        numbers = np.append(np.where(chosen, chosen.cumsum(dtype=np.int32) - 1, -1), np.int32(-1))
        table = self.neighbours[-len(FORWARD_OFFSETS) :] if forward_only else self.neighbours
        return numbers[table.compress(chosen, axis=1)]


def band_around(evidence: Evidence, ridges: Ridges, nodes: Mask) -> Band:
    """The band around `nodes` of the ridges."""
    on_nodes = np.searchsorted(evidence.voxels.flat, ridges.nodes.flat[nodes])
    links = ridges.links[:, nodes[ridges.links[1]]]
    on_axes, axis_nodes = np.hstack([[on_nodes, np.flatnonzero(nodes)], links])
    owner = _with_bulges(ridges, nodes)[ridges.owner]
    inner = ((evidence.height > _MIN_SHARE * ridges.full) | evidence.in_sac) & nodes[owner]
    inner[on_axes] = True
    voxels = core = evidence.voxels.subset(inner)
    for _ in range(max(1, round(_RIM_MM / core.spacing.min()))):
        voxels = voxels.grown()
    neighbours, in_core = voxels.neighbours(), voxels.among(core)
    source = _spread(np.flatnonzero(inner), in_core, neighbours, evidence.height)
    brightness = voxels.values(evidence.brightness)
    return Band(
        voxels,
        neighbours,
        in_core,
        evidence.in_sac[source] & in_core,
        evidence.tubularity[source],
        source,
        owner[source],
        brightness,
        denoised(brightness, neighbours, voxels.lengths_mm()),
        np.searchsorted(voxels.flat, evidence.voxels.flat[on_axes]),
        axis_nodes,
    )


def _with_bulges(ridges: Ridges, nodes: Mask) -> Array:
    """Each ridge node itself, or the one of `nodes` from which it branches nearby."""
    trunk = nearest_marked(ridges.parent, nodes)
    distance = sum_from_root(ridges.parent, ridges.step_mm)
    is_bulge = nodes[trunk] & (distance - distance[trunk] < _BULGE_MM)
    return np.where(is_bulge, trunk, np.arange(len(nodes)))


def _spread(sources: Array, in_core: Mask, neighbours: Array, height: Array) -> Array:
    """The core's `sources`, which each layer of the rim takes from its highest neighbour."""
    source = np.full(len(in_core) + 1, -1)
    source[:-1][in_core] = sources
    heights = np.append(height, np.float32(-np.inf))

    def highest_source(voxels: Array) -> Array:
        around = source[neighbours.take(voxels, axis=1)]
        return around[row_of_highest(heights[around]), np.arange(len(voxels))]

    while len(rim := np.flatnonzero(source[:-1] < 0)):
        parts = (rim[part] for part in spans(len(rim), _CHUNK))
        source[rim] = np.concatenate(map_threads(highest_source, parts))
    return source[:-1]
