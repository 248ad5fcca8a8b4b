"""The ridges of the evidence: a forest of paths along the vessels' axes."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from vesselseg.arrays.forest import nearest_marked, subtree_max, sum_from_root
from vesselseg.arrays.neighbourhoods import depth_in_set_mm, highest_around
from vesselseg.arrays.voxel_set import FORWARD_OFFSETS, VoxelSet, graph_of
from vesselseg.lumen.walls import own_peak, peak_nearby
from vesselseg.seeds.evidence import Evidence
from vesselseg.volume import Array, Mask

# A side path is a branch if it ends this far outside its trunk.
_MIN_BRANCH_MM = 1.5
_CREST = 0.7
# A faint vessel's level is lowered by this share and by the noise. Between these multiples of
# the noise, that falls to a part of it.
_FAINT_ALLOWANCE, _FADING_NOISES, _TRUNK_FAINTNESS = 0.135, (20.0, 36.0), 0.3


@dataclass(frozen=True, eq=False)
class Ridges:
    """Nodes on the vessels' axes. Each tree's root is where its vessel is strongest.

    nodes: their voxels. parent: a node's neighbour towards the root, or itself.
    starts_branch: the node leaves its parent's main path.
    step_mm, reach_mm: the distance to the parent, and to the farthest tip beyond the node.
    score: that of the evidence at the node; at most 0 beside a brighter voxel.
    peak: the vessel's own brightness there.
    owner: for each voxel of the evidence, the node that it belongs to.
    full: for each voxel of the evidence, how bright it would be if it were full of blood.
    links: (2, n) voxels of the evidence that join a branch to its trunk's axis, with the first
        node of that branch.
    """

    nodes: VoxelSet
    parent: Array
    starts_branch: Mask
    step_mm: Array
    reach_mm: Array
    score: Array
    peak: Array
    owner: Array
    full: Array
    links: Array


def trace_ridges(evidence: Evidence) -> Ridges:
    """Join each voxel to its root by the minimum-cost path. Paths that many share are ridges.

    Returns
    -------
    Ridges
        A forest of nodes, which are voxels of the evidence; lengths are in mm.
    """
    voxels, height = evidence.voxels, evidence.height
    neighbours = voxels.neighbours()
    depth = depth_in_set_mm(voxels, neighbours)
    parent = _minimum_cost_paths(voxels, neighbours[13:], (height * depth) ** 2)
    numbers = np.arange(len(voxels))
    step_mm = _step_mm(voxels, parent)
    distance = sum_from_root(parent, step_mm)

    # A path ends at the last voxel that is not on the slope of something brighter.
    crest = height >= _CREST * highest_around(height, neighbours)
    farthest = subtree_max(parent, np.where(crest, distance + 1e-9 * numbers, -1.0))
    head = nearest_marked(parent, farthest != farthest[parent])
    fork = parent[head]
    is_main = head == fork
    on_path = is_main | (farthest - distance[fork] > depth[fork] + _MIN_BRANCH_MM)
    on_path = sum_from_root(parent, ~on_path) == 0

    # A path that runs inside a longer one is not a vessel of its own there.
    trunk = _enclosing(voxels, np.flatnonzero(on_path), farthest, depth, height)
    exposed = on_path & (trunk < 0)
    exposed_mm = np.bincount(head[exposed], step_mm[exposed], minlength=len(voxels))
    on_ridge = exposed & (is_main | (exposed_mm[head] > _MIN_BRANCH_MM)) | (parent == numbers)

    towards_ridge = np.where(trunk < 0, parent, trunk)
    owner = (on_ridge.cumsum() - 1)[nearest_marked(towards_ridge, on_ridge)]
    nodes = voxels.subset(on_ridge)
    node_parent = owner[parent[on_ridge]]
    starts_branch = head[on_ridge] != head[on_ridge][node_parent]
    own = np.maximum(voxels.values(evidence.brightness), height)
    peak = _averaged_along(own[on_ridge], node_parent, starts_branch)
    # Slow flow makes a sac dimmer than the artery whose nodes own part of it.
    brightest = np.minimum(peak[owner], peak_nearby(voxels, neighbours, own))
    brightest = own_peak(voxels, neighbours, height, brightest)
    full = _allowing_for_noise(brightest, evidence.noise)
    return Ridges(
        nodes,
        node_parent,
        starts_branch,
        _step_mm(nodes, node_parent),
        (farthest - distance)[on_ridge],
        np.where(crest, evidence.score, np.minimum(evidence.score, 0))[on_ridge],
        peak,
        owner,
        full,
        _links(parent, on_ridge),
    )


def _allowing_for_noise(peak: Array, noise: float) -> Array:
    """Noise adds to a faint vessel's peak, and the walker's smoothing narrows it."""
    faintness = np.interp(peak / noise, _FADING_NOISES, (1, _TRUNK_FAINTNESS))
    return np.maximum(peak - faintness * (_FAINT_ALLOWANCE * peak + noise), noise)


def _links(parent: Array, on_ridge: Mask) -> Array:
    voxel, node = parent[on_ridge], np.arange(on_ridge.sum())
    links = [np.empty((2, 0), int)]
    while (is_between := ~on_ridge[voxel]).any():
        links.append(np.stack([voxel[is_between], node[is_between]]))
        voxel, node = parent[voxel[is_between]], node[is_between]
    return np.hstack(links)


def _step_mm(voxels: VoxelSet, parent: Array) -> Array:
    return np.linalg.norm((voxels.indices - voxels.indices[:, parent]).T * voxels.spacing, axis=1)


def _minimum_cost_paths(voxels: VoxelSet, forward: Array, strength: Array) -> Array:
    """Each voxel's parent on the way to the strongest voxel of its component."""
    cost = (1 / strength).astype(np.float32)
    graph = graph_of(forward, voxels.lengths_mm(FORWARD_OFFSETS)[:, None] * (cost + cost[forward]))
    count, component = csgraph.connected_components(graph, directed=False)
    strongest, roots = np.full(count, -np.inf, strength.dtype), np.empty(count, int)
    np.maximum.at(strongest, component, strength)
    numbers = np.flatnonzero(strength == strongest[component])
    roots[component[numbers]] = numbers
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
