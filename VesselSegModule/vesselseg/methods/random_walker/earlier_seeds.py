"""What the automatic seeds of an earlier version correspond to on this version's tree.

They lie on other voxels than this version's, and their segments ended at other small branches.
"""

import numpy as np
from scipy.spatial import KDTree

from vesselseg.arrays.forest import nearest_marked, subtree_max
from vesselseg.methods.random_walker.tree import VesselTree
from vesselseg.seeds.placing import seed_voxels
from vesselseg.seeds.points import EarlierSeeds, Seeds, SeedVoxels, on_centres
from vesselseg.seeds.ridges import Ridges
from vesselseg.seeds.vessel_segments import VesselSegments
from vesselseg.volume import Array, Grid, Mask

# Every version finds a vessel of this contrast, so one that a result lacks was removed from it.
_CLEAR_CONTRAST = 0.8
_NEAR_MM = 1.5


def carried_over(tree: VesselTree, grid: Grid, seeds: EarlierSeeds) -> Seeds:
    """The seeds that mean to this version what `seeds` meant to theirs."""
    voxels, on_grid = grid.nearest_voxels(seeds.vessel)
    is_automatic = on_grid & on_centres(seeds.vessel, grid)
    if not is_automatic.any():
        return Seeds(seeds.vessel, seeds.background, seeds.corrections)
    others = seed_voxels(Seeds(seeds.vessel[~is_automatic], seeds.background), grid)
    result = None if seeds.mask is None else seeds.mask.on_grid(grid).array != 0
    kept = ~is_automatic
    kept[is_automatic], added = _kept_and_added(tree, voxels[is_automatic], others, result)
    return Seeds(seeds.vessel[kept], seeds.background, seeds.corrections) + added.in_world(grid)


def _kept_and_added(
    tree: VesselTree, earlier: Array, others: SeedVoxels, result: Mask | None
) -> tuple[Mask, SeedVoxels]:
    """Which of the (n, 3) `earlier` automatic seeds to keep, and which new ones to add.

    `others` are the background seeds and the user's own. The `result` that the seeds gave shows
    where a part of a segment was removed.
    """
    ridges, automatic = tree.segments.ridges, tree.automatic_seeds
    nodes, own, opposed, present = map(
        tree.nodes_under, (earlier, others.vessel, others.background, automatic.vessel)
    )
    seeded = np.concatenate([nodes, own])
    leads_to_seed = subtree_max(ridges.parent, np.isin(np.arange(len(ridges.parent)), seeded))
    # A small branch with no seed was unknown to that version, and did not end a segment there.
    is_unknown = ridges.starts_branch & ~leads_to_seed
    then = tree.segments.without(is_unknown[nearest_marked(ridges.parent, is_unknown)])

    wanted = np.isin(then.label, then.label[nodes[nodes >= 0]]) & then.accepted
    wanted &= ~np.isin(then.label, then.label[opposed[opposed >= 0]])
    removed = np.zeros_like(wanted) if result is None else wanted & _lacking(result, ridges)
    wanted &= ~removed

    # Off an automatic seed's voxel, a seed selects its whole segment, or is traced.
    label = tree.segments.label
    kept = np.append(np.isin(label, label[wanted]) & ~tree.is_faint, True)[nodes]
    ends = _ends_of_parts(tree.segments, wanted, removed, present)
    covered = tree.seeded_nodes(
        SeedVoxels(
            np.vstack([earlier[kept], others.vessel, ends.vessel]),
            np.vstack([others.background, ends.background]),
        )
    )
    return kept, SeedVoxels(
        np.vstack([ends.vessel, automatic.vessel[(wanted & ~covered)[present]]]),
        np.vstack([ends.background, automatic.background]),
    )


def _lacking(result: Mask, ridges: Ridges) -> Mask:
    """The nodes of clear vessels that are not in the `result`."""
    nodes = ridges.nodes
    found = KDTree(np.argwhere(result) * nodes.spacing)
    distance, _ = found.query(nodes.indices.T * nodes.spacing, distance_upper_bound=_NEAR_MM)
    return np.isinf(distance) & (ridges.peak > _CLEAR_CONTRAST)


def _ends_of_parts(
    segments: VesselSegments, wanted: Mask, removed: Mask, automatic: Array
) -> SeedVoxels:
    """A seed of each kind wherever a segment turns from `wanted` to `removed`."""
    parent = segments.ridges.parent
    pairs = np.stack([np.arange(len(parent)), parent])
    turns = wanted[pairs].any(axis=0) & (segments.label == segments.label[parent])
    background = np.unique(pairs[removed[pairs] & turns])
    # A background seed would overrule an automatic one.
    vessel = segments.nearest_on_segment(
        np.setdiff1d(np.flatnonzero(wanted), automatic), background
    )
    indices = segments.ridges.nodes.indices
    return SeedVoxels(indices[:, vessel[vessel >= 0]].T, indices[:, background].T)
