"""A skeleton as branches between nodes, without the spurs and pinholes of a rough wall.

Every place on the skeleton is a ball: x, y, z and the distance to the wall.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from heapq import heappop, heappush
from statistics import fmean

import numpy as np

from vesselseg.geometry.voxels import VoxelSet, groups, touching_pairs
from vesselseg.volume import Array

Ball = list[float]

# A twig is a bump in the wall unless it gets further from the branches at its root than this many
# of their radii, plus this many voxels.
_SPUR_RADII, _SPUR_VOXELS = 1.5, 2.0
# Two branches that touch are not joined if the way round is under this many times the way across.
_SLIT_WIDTHS = 4.0


@dataclass(eq=False)
class Edge:
    start: int
    end: int
    between: list[Ball]

    def leaving(self, node: int) -> "Edge":
        return self if self.start == node else Edge(self.end, self.start, self.between[::-1])


@dataclass
class Graph:
    """`nodes` also holds those that pruning has left unused. A ring starts and ends at one node."""

    nodes: list[Ball]
    edges: list[Edge]
    _lengths: dict[Edge, float] = field(default_factory=dict)

    def balls(self, edge: Edge) -> list[Ball]:
        return [self.nodes[edge.start], *edge.between, self.nodes[edge.end]]

    def length(self, edge: Edge) -> float:
        if edge not in self._lengths:
            centres = [ball[:3] for ball in self.balls(edge)]
            self._lengths[edge] = sum(map(math.dist, centres, centres[1:]))
        return self._lengths[edge]

    def meeting(self) -> dict[int, list[Edge]]:
        """The edges at each node."""
        meeting = defaultdict(list)
        for edge in self.edges:
            meeting[edge.start].append(edge)
            meeting[edge.end].append(edge)
        return meeting

    def degrees(self) -> Counter[int]:
        return Counter(node for edge in self.edges for node in (edge.start, edge.end))


def skeleton_graph(mask: VoxelSet, skeleton: VoxelSet) -> tuple[Graph, Array]:
    """The pruned graph, and a ball for each piece that is too compact to have a branch."""
    balls = np.column_stack([skeleton.centres, mask.depth(skeleton.centres)])
    pairs = touching_pairs(skeleton.voxels, skeleton.cube[14:])
    graph, node_voxels = _traced(balls, pairs)
    count = -1
    while count != len(graph.edges):
        count = len(graph.edges)
        _drop_spurs(graph, mask.voxel_mm)
        _join_through(graph)
        _drop_pinholes(graph, mask.voxel_mm)
        _join_through(graph)
        if count == len(graph.edges):
            _merge_junctions(graph)

    pieces = groups(len(balls), pairs)
    deepest_first = np.argsort(-balls[:, 3], kind="stable")
    deepest = deepest_first[np.unique(pieces[deepest_first], return_index=True)[1]]
    with_branches = pieces[[node_voxels[edge.start] for edge in graph.edges]]
    return graph, balls[np.delete(deepest, with_branches)]


def _traced(balls: Array, pairs: Array) -> tuple[Graph, list[int]]:
    """The graph whose nodes are ends and clumps of junction voxels, and a voxel of each node."""
    degrees = np.bincount(pairs.ravel(), minlength=len(balls))
    clumps = groups(len(balls), pairs[(degrees[pairs] > 2).all(axis=1)])
    sizes = np.bincount(clumps)
    nodes = np.column_stack([np.bincount(clumps, values) / sizes for values in balls.T])
    np.maximum.at(nodes[:, 3], clumps, balls[:, 3])

    neighbours = defaultdict(list)
    for one, other in pairs[clumps[pairs[:, 0]] != clumps[pairs[:, 1]]].tolist():
        neighbours[one].append(other)
        neighbours[other].append(one)
    is_node, node_of, ball_of = (degrees != 2).tolist(), clumps.tolist(), balls.tolist()
    edges = []
    # What is left after walking from every node is rings; each gets a node of its own.
    for start in np.argsort(degrees == 2, kind="stable").tolist():
        while neighbours[start]:
            is_node[start] = True
            voxel, between = start, []
            while True:
                previous, voxel = voxel, neighbours[voxel].pop()
                neighbours[voxel].remove(previous)
                if is_node[voxel]:
                    break
                between.append(ball_of[voxel])
            edges.append(Edge(node_of[start], node_of[voxel], between))
    return Graph(nodes.tolist(), edges), np.unique(clumps, return_index=True)[1].tolist()


def _drop_spurs(graph: Graph, voxel_mm: float) -> None:
    """The shortest go first, so the longer prong of a forked tip stays as the tip."""
    degrees, meeting, spurs = graph.degrees(), graph.meeting(), []
    for edge in graph.edges:
        tip, root = sorted((edge.start, edge.end), key=degrees.__getitem__)
        *centre, radius = graph.nodes[root]
        reach = math.dist(centre, graph.nodes[tip][:3])
        if degrees[tip] > 1 or reach > 2 * (_SPUR_RADII * radius + _SPUR_VOXELS * voxel_mm):
            continue
        others = [ball for other in meeting[root] if other is not edge for ball in other.between]
        twig, trunk = np.array(graph.balls(edge)), np.array([graph.nodes[root], *others])
        distances = np.linalg.norm(twig[:, None, :3] - trunk[:, :3], axis=-1)
        if (distances - _SPUR_RADII * trunk[:, 3]).min(axis=1).max() < _SPUR_VOXELS * voxel_mm:
            spurs.append((reach, root, edge))
    dropped = set()
    for reach, root, edge in sorted(spurs, key=lambda spur: spur[0]):
        is_blob = degrees[root] == 1 and reach < voxel_mm + max(b[3] for b in graph.balls(edge))
        if degrees[root] > 2 or is_blob:
            degrees[root] -= 1
            dropped.add(edge)
    graph.edges = [edge for edge in graph.edges if edge not in dropped]


def _drop_pinholes(graph: Graph, voxel_mm: float) -> None:
    """Open, at the thinnest edge, each loop round a hole that only the voxels have made.

    That is a hole under a voxel in radius, or the slit behind a spot where two branches touch
    just after they part.
    """
    lengths = {edge: graph.length(edge) for edge in graph.edges}
    radii = {edge: [ball[3] for ball in graph.balls(edge)] for edge in graph.edges}
    meeting = graph.meeting()
    for edge in sorted(graph.edges, key=lambda edge: min(radii[edge])):
        length, radius = lengths.pop(edge), radii[edge]
        longest_bypass = 2 * math.pi * (fmean(radius) + voxel_mm) - length
        if min(radius) < voxel_mm and length < 1.5 * (radius[0] + radius[-1]) + 3 * voxel_mm:
            longest_bypass = max(longest_bypass, _SLIT_WIDTHS * length)
        if not _within_reach(edge.start, edge.end, longest_bypass, meeting, lengths):
            lengths[edge] = length
    graph.edges = [edge for edge in graph.edges if edge in lengths]


def _within_reach(
    start: int, goal: int, limit: float, meeting: dict[int, list[Edge]], lengths: dict[Edge, float]
) -> bool:
    """Whether a way shorter than `limit` leads along the edges that are in `lengths`."""
    frontier, seen = [(0.0, start)], set()
    while frontier:
        distance, node = heappop(frontier)
        if node == goal or distance >= limit:
            return distance < limit
        if node not in seen:
            seen.add(node)
            for edge in filter(lengths.__contains__, meeting[node]):
                heappush(frontier, (distance + lengths[edge], edge.start + edge.end - node))
    return False


def _join_through(graph: Graph) -> None:
    """Make one edge of every two that meet at a node alone."""
    meeting, edges = graph.meeting(), dict.fromkeys(graph.edges)
    for node, met in meeting.items():
        if len(met) != 2 or met[0] is met[1]:
            continue
        back, onward = (edge.leaving(node) for edge in met)
        between = [*back.between[::-1], graph.nodes[node], *onward.between]
        joined = Edge(back.end, onward.end, between)
        for old, far_node in zip(met, (back.end, onward.end), strict=True):
            del edges[old]
            meeting[far_node][meeting[far_node].index(old)] = joined
        edges[joined] = None
    graph.edges = list(edges)


def _merge_junctions(graph: Graph) -> None:
    """Make one junction of two that lie inside each other's ball."""
    degrees, merged_into, dropped = graph.degrees(), {}, set()
    for edge in graph.edges:
        ends = edge.start, edge.end
        if edge.start == edge.end or any(degrees[n] < 3 or n in merged_into for n in ends):
            continue
        one, other = (graph.nodes[node] for node in ends)
        radius = max(one[3], other[3])
        if math.dist(one[:3], other[:3]) < radius and graph.length(edge) < 1.5 * radius:
            graph.nodes[edge.start] = [*np.mean([one[:3], other[:3]], axis=0), radius]
            merged_into.update(dict.fromkeys(ends, edge.start))
            dropped.add(edge)
    graph.edges = [edge for edge in graph.edges if edge not in dropped]
    for number, edge in enumerate(graph.edges):
        if edge.start in merged_into or edge.end in merged_into:
            start, end = (merged_into.get(node, node) for node in (edge.start, edge.end))
            graph.edges[number] = Edge(start, end, edge.between)
