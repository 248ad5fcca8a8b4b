"""The ridges of the evidence: a forest of paths along the vessels' axes."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from vesselseg.arrays.forest import nearest_marked, subtree_max, sum_from_root
from vesselseg.arrays.voxel_set import FORWARD_OFFSETS, VoxelSet, graph_of
from vesselseg.seeds.evidence import Evidence
from vesselseg.volume import Array, Mask

# A side path is a branch if it ends this far outside its trunk.
_LEAST_BRANCH_MM = 1.5
_CREST = 0.7
_NEARBY_MM = 1.0


@dataclass(frozen=True, eq=False)
class Ridges:
    """Nodes on the vessels' axes. Each tree's root is where its vessel is strongest.

    nodes: their voxels. parent: a node's neighbour towards the root, or itself.
    starts_branch: the node leaves its parent's main path.
    step_mm, reach_mm: the distance to the parent, and to the farthest tip beyond the node.
    merit: the evidence at the node; a slope gives none.
    peak: the vessel's own brightness there.
    owner: for each voxel of the evidence, the node that it belongs to.
    full: for each voxel of the evidence, how bright it would be if it were full of blood.
    """

    nodes: VoxelSet
    parent: Array
    starts_branch: Mask
    step_mm: Array
    reach_mm: Array
    merit: Array
    peak: Array
    owner: Array
    full: Array


def trace_ridges(evidence: Evidence) -> Ridges:
    """Join every voxel to its root by the cheapest path; the paths that many share are ridges."""
    voxels, height = evidence.voxels, evidence.height
    neighbours = voxels.neighbours()
    depth = _depth_mm(voxels, neighbours)
    parent = _cheapest_paths(voxels, neighbours[13:], (height * depth) ** 2)
    numbers = np.arange(len(voxels))
    step_mm = _step_mm(voxels, parent)
    distance = sum_from_root(parent, step_mm)

    # A path ends at the last voxel that is not on the slope of something brighter.
    crest = height >= _CREST * _brightest_within(height, neighbours, 1)
    farthest = subtree_max(parent, np.where(crest, distance + 1e-9 * numbers, -1.0))
    head = nearest_marked(parent, farthest != farthest[parent])
    fork = parent[head]
    is_main = head == fork
    on_path = is_main | (farthest - distance[fork] > depth[fork] + _LEAST_BRANCH_MM)
    on_path = sum_from_root(parent, ~on_path) == 0

    # A path that runs inside a longer one is not a vessel of its own there.
    trunk = _enclosing(voxels, np.flatnonzero(on_path), farthest, depth, height)
    exposed = on_path & (trunk < 0)
    exposed_mm = np.bincount(head[exposed], step_mm[exposed], minlength=len(voxels))
    on_ridge = exposed & (is_main | (exposed_mm[head] > _LEAST_BRANCH_MM)) | (parent == numbers)

    towards_ridge = np.where(trunk < 0, parent, trunk)
    owner = (on_ridge.cumsum() - 1)[nearest_marked(towards_ridge, on_ridge)]
    nodes = voxels.subset(on_ridge)
    node_parent = owner[parent[on_ridge]]
    starts_branch = head[on_ridge] != head[on_ridge][node_parent]
    if evidence.full_brightness is None:
        own = np.maximum(voxels.values(evidence.brightness), height)
        peak = _averaged_along(own[on_ridge], node_parent, starts_branch)
        # Slow flow makes a sac dimmer than the artery whose nodes own part of it.
        steps = max(2, round(_NEARBY_MM / voxels.spacing.min()))
        full = np.minimum(peak[owner], _brightest_within(own, neighbours, steps))
    else:
        peak = np.full(len(nodes), evidence.full_brightness)
        full = peak[owner]
    return Ridges(
        nodes,
        node_parent,
        starts_branch,
        _step_mm(nodes, node_parent),
        (farthest - distance)[on_ridge],
        np.where(crest, evidence.merit, np.minimum(evidence.merit, 0))[on_ridge],
        peak,
        owner,
        full,
    )


def _step_mm(voxels: VoxelSet, parent: Array) -> Array:
    return np.linalg.norm((voxels.indices - voxels.indices[:, parent]).T * voxels.spacing, axis=1)


def _brightest_within(values: Array, neighbours: Array, steps: int) -> Array:
    for _ in range(steps):
        values = np.maximum(values, np.append(values, np.float32(0))[neighbours].max(axis=0))
    return values


def _depth_mm(voxels: VoxelSet, neighbours: Array) -> Array:
    """About the distance to the set's surface, by peeling it a layer at a time."""
    lengths = voxels.lengths_mm()[:, None]
    depth = np.append(np.where(neighbours < 0, lengths, np.inf).min(axis=0), 0)
    inner = np.flatnonzero(np.isinf(depth))
    while len(inner):
        depth[inner] = (depth[neighbours[:, inner]] + lengths).min(axis=0)
        inner = inner[np.isinf(depth[inner])]
    return depth[:-1]


def _cheapest_paths(voxels: VoxelSet, forward: Array, strength: Array) -> Array:
    """Each voxel's parent on the way to the strongest voxel of its piece."""
    cost = (1 / strength).astype(np.float32)
    graph = graph_of(forward, voxels.lengths_mm(FORWARD_OFFSETS)[:, None] * (cost + cost[forward]))
    count, piece = csgraph.connected_components(graph, directed=False)
    roots = np.empty(count, int)
    ascending = np.argsort(strength, kind="stable")
    roots[piece[ascending]] = ascending
    _, parent, _ = csgraph.dijkstra(
        graph, directed=False, indices=roots, return_predecessors=True, min_only=True
    )
    parent[roots] = roots
    return parent


def _enclosing(
    voxels: VoxelSet, on_paths: Array, farthest: Array, depth: Array, height: Array
) -> Array:
    """For each voxel on a path, the nearest one of a longer path whose lumen holds it; else -1."""
    points = voxels.positions(on_paths)
    within = KDTree(points).query_ball_point(points, depth[on_paths], return_sorted=False)
    outer = np.repeat(on_paths, [len(found) for found in within])
    inner = on_paths[np.concatenate([np.empty(0, int), *within]).astype(int)]
    holds = (farthest[outer] > farthest[inner]) & (height[inner] > 0.5 * height[outer])
    outer, inner = outer[holds], inner[holds]
    gap = np.linalg.norm(voxels.positions(outer) - voxels.positions(inner), axis=1)
    nearest_last = np.lexsort((outer, -gap))
    trunk = np.full(len(voxels), -1)
    trunk[inner[nearest_last]] = outer[nearest_last]
    return trunk


def _averaged_along(values: Array, parent: Array, starts_branch: Mask) -> Array:
    """Smoothed along each path, but not from a trunk into its branch."""
    numbers = np.arange(len(values))
    before = np.where(starts_branch, numbers, parent)
    after = numbers.copy()
    continues = before != numbers
    after[before[continues]] = numbers[continues]
    for _ in range(3):
        values = (values[before] + values + values[after]) / 3
    return values
