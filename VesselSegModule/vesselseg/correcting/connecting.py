"""The brightest path between two points."""

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph

from vesselseg.arrays.voxel_set import FORWARD_OFFSETS, VoxelSet, graph_of
from vesselseg.correcting.window import Window
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.volume import Array, Points

# A bend may take the path this far from the box around its ends, or this share of their distance.
_DETOUR_MM, _DETOUR_SHARE, _MAX_DETOUR_MM = 8.0, 0.5, 20.0
_SNAP_MM = 1.0
# Heights in multiples of the noise: the least that a path may cross, and a vessel's least.
_DIMMEST, _VISIBLE = 1.5, 3.0
# Over this length a path must be as high as a vessel, so it can cross only a shorter dip.
_DIP_MM = 3.0
# Beside a bright vessel, anything under this share of the dimmer end is tissue or blur.
_SHARE_OF_ENDS = 0.12


def brightest_path(scan: Preprocessed, ends: Points) -> Points | None:
    """The (n, 3) path between the (2, 3) ends; None if no bright one joins them."""
    spacing, apart = scan.image.grid.spacing, np.linalg.norm(ends[1] - ends[0])
    detour = np.clip(_DETOUR_SHARE * apart, _DETOUR_MM, _MAX_DETOUR_MM)
    window = Window.spanning(scan, ends.min(axis=0) - detour, ends.max(axis=0) + detour)
    ends = ends - window.corner * spacing
    voxels = VoxelSet.of(window.height > _DIMMEST, spacing)
    height = voxels.values(window.height)
    first, last = (_brightest_near(voxels, height, end) for end in ends)
    if first is None or last is None:
        return None

    cost, forward = 1 / height**2, voxels.neighbours(FORWARD_OFFSETS)
    graph = graph_of(forward, voxels.lengths_mm(FORWARD_OFFSETS)[:, None] * (cost + cost[forward]))
    _, previous = csgraph.dijkstra(graph, False, last, return_predecessors=True)
    numbers = [first]
    while previous[numbers[-1]] >= 0:
        numbers.append(previous[numbers[-1]])
    path, along = voxels.positions(np.array(numbers)), height[numbers]
    step = np.linalg.norm(np.diff(path, axis=0), axis=1).mean() if len(path) > 1 else _DIP_MM
    dimmest = ndimage.uniform_filter1d(along, max(2, round(_DIP_MM / step)), mode="mirror").min()
    if numbers[-1] != last or dimmest < max(_VISIBLE, _SHARE_OF_ENDS * along[[0, -1]].min()):
        return None
    return path + window.corner * spacing


def _brightest_near(voxels: VoxelSet, height: Array, point: Points) -> int | None:
    offsets = (voxels.indices.T * voxels.spacing - point) / np.maximum(_SNAP_MM, voxels.spacing)
    near = np.flatnonzero((offsets**2).sum(axis=1) <= 1)
    return int(near[height[near].argmax()]) if len(near) else None
