"""The lumen around a path, as wide as the scan shows it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from vesselseg.arrays.components import grown_from
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.correcting.tubes import ring
from vesselseg.correcting.window import Tiles, Window
from vesselseg.geometry.points import distances_along, unit
from vesselseg.volume import Array, Indices, Mask, Points

_WALL_SHARE = 0.5
# The least contrast of a lumen beside the axis, in multiples of the scan's noise.
_FLOOR_NOISES = 3.5
_MAX_RADIUS_MM, _RAYS, _RAY_SAMPLES = 4.0, 10, 21
# Inflow makes a wide artery bright: the largest radius in mm at each of two contrasts.
_WIDEST = ((0.5, 2.0), (0.6, _MAX_RADIUS_MM))
_RIM_VOXELS = 0.75
_PATH_SMOOTHING_MM, _AVERAGED_MM = 0.6, 2.5


@dataclass(frozen=True, eq=False)
class Vessel:
    """An (n, 3) `path` with its (n,) `radii_mm`, and (m, 3) `voxels` with their nearest points."""

    path: Points
    radii_mm: Array
    voxels: Indices
    nearest: Array


def vessel_around(tiles: Tiles, path: Points) -> Vessel:
    """The voxels on the path, and those beside it that have half of its contrast."""
    spacing = tiles.spacing
    path = _resampled(path, spacing.min() / 2).clip(0, tiles.last)
    sigma = 2 * _PATH_SMOOTHING_MM / spacing.min()
    path[1:-1] = ndimage.gaussian_filter1d(path, sigma, axis=0, mode="nearest")[1:-1]
    span = int(_AVERAGED_MM / spacing.min()) * 2 + 1
    ahead = np.gradient(ndimage.uniform_filter1d(path, span, axis=0, mode="nearest"), axis=0)
    directions = unit(ahead)
    axis = np.rint(path / spacing).astype(int)
    windows, peak, radii = tiles.along(path), np.empty(len(path)), np.empty(len(path))
    for window, own in windows:
        peak[own] = window.contrast[tuple((axis[own] - window.corner).T)]
        radii[own] = half_height_radii(window, path[own], directions[own])
    chain = _thinnest_chain(axis, peak)
    peak = ndimage.uniform_filter1d(ndimage.maximum_filter1d(peak, 3), span, mode="nearest")
    radii = ndimage.median_filter(radii, span, mode="nearest")

    radii = np.minimum(radii, np.interp(peak, *_WIDEST))

    on_path = KDTree(path)
    found = [chain]
    for window, own in windows:
        reach = radii + spacing.min() * _RIM_VOXELS
        margin = np.ceil(reach[own].max() / spacing).astype(int)
        low = (axis[own].min(axis=0) - margin - window.corner).clip(0)
        box = tuple(map(slice, low, axis[own].max(axis=0) + margin + 1 - window.corner))
        level = np.maximum(_WALL_SHARE * peak, _FLOOR_NOISES * tiles.noise)
        local = np.argwhere(window.contrast[box] > level[own].min()) + low
        distance, point = on_path.query((local + window.corner) * spacing)
        inside = np.isin(point, own) & (distance < reach[point])
        inside &= window.contrast[tuple(local.T)] > level[point]
        found.append(local[inside] + window.corner)
    voxels = _touching_axis(np.vstack(found), len(chain), spacing)
    return Vessel(path, radii, voxels, on_path.query(voxels * spacing)[1])


def _resampled(path: Points, step: float) -> Points:
    along = distances_along(path)
    places = np.linspace(0, along[-1], 2 + int(along[-1] / step))
    return np.column_stack([np.interp(places, along, axis) for axis in path.T])


def _thinnest_chain(axis: Indices, contrast: Array) -> Indices:
    """The voxels of the axis, less the dimmest of those that it stays connected without."""
    before, after = list(range(-1, len(axis) - 1)), list(range(1, len(axis) + 1))
    kept, voxels = np.ones(len(axis), bool), axis.tolist()
    for index in (np.argsort(contrast[1:-1], kind="stable") + 1).tolist():
        first, last = before[index], after[index]
        if all(abs(a - b) <= 1 for a, b in zip(voxels[first], voxels[last], strict=True)):
            kept[index], after[first], before[last] = False, last, first
    return axis[kept]


def half_height_radii(window: Window, points: Points, directions: Array) -> Array:
    """The median over rays, since some of them run into a branch or a neighbour."""
    distances = np.linspace(0, _MAX_RADIUS_MM, _RAY_SAMPLES)
    rays = ring(directions, _RAYS)[:, :, None] * distances[:, None]
    heights = window.height_at(points[:, None, None] + rays)
    inside: Mask = np.logical_and.accumulate(heights > _WALL_SHARE * heights[..., :1], axis=2)
    return np.median(np.maximum(inside.sum(axis=2) - 0.5, 0.5), axis=1) * distances[1]


def _touching_axis(voxels: Indices, on_axis: int, spacing: Array) -> Indices:
    """Of the voxels, those joined to the first `on_axis`: the rest are specks of noise."""
    corner = voxels.min(axis=0)
    shape = tuple(voxels.max(axis=0) + 1 - corner)
    flat = np.ravel_multi_index(tuple((voxels - corner).T), shape)
    every = VoxelSet(np.unique(flat), shape, spacing)
    return grown_from(every, np.isin(every.flat, flat[:on_axis])).indices.T + corner
