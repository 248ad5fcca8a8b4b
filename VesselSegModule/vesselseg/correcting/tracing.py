"""The whole vessel at a click: both ways along it, and into its clear branches."""

from functools import partial

import numpy as np
from scipy.spatial import KDTree

from vesselseg.arrays.sampling import sphere_directions
from vesselseg.correcting.beam_search import CLEARANCE_STEPS, DARK, IsFound, follow, step_mm
from vesselseg.correcting.tubes import bulk, ring, tube_height
from vesselseg.correcting.widths import half_height_radii
from vesselseg.correcting.window import Tiles, Window
from vesselseg.geometry.points import unit
from vesselseg.volume import Array, Points

_SNAP_MM, _PROBE_MM = 1.0, 2.0
# The bulk of any thin vessel, and how many times the clicked one's own it may reach.
_BULK, _BULK_GROWTH = 1.5, 1.3
# Nobody clicked on a branch, so it must be this high at these distances, and this long.
_BRANCH_HEIGHT, _BRANCH_PROBES_MM, _BRANCH_MM = 6.0, (2.4, 3.4, 4.4), 5.0
_BRANCH_ANGLES, _BRANCH_POINTS = np.radians([40.0, 75.0, 105.0, 140.0]), 10
_APART_MM, _MIN_ELONGATION = 1.8, 3.0
# This bounds the time of a click.
_MOST_PATHS = 12


def trace(tiles: Tiles, click: Points, is_found: IsFound) -> list[Points]:
    """The axes of the vessel at a click: an (n, 3) path for each way, then its clear branches.

    Parameters
    ----------
    is_found
        Which of (n, 3) points are in the mask already.
    """
    step = step_mm(tiles)
    start, direction, height = axis_near(tiles.at(click), click)
    if height < DARK:
        return []
    most_bulk = max(_BULK, _BULK_GROWTH * bulk(tiles.at(start), start[None], direction[None])[0])
    arm = partial(follow, tiles, is_found)
    paths = [arm(most_bulk, start, direction, height, np.empty((0, 3)))]
    paths.append(arm(most_bulk, start, -direction, height, paths[0][round(2 * CLEARANCE_STEPS) :]))
    refused: list[Points] = []
    # The list grows, so that the branches are searched for branches too.
    for path in paths:
        for fork, ray, height in _forks(tiles, path[~is_found(path)]):
            if len(paths) == _MOST_PATHS:
                return paths
            taken = np.vstack(paths)
            apart = max(_APART_MM, CLEARANCE_STEPS * step)
            if (
                KDTree(np.vstack([taken, *refused])).query(ray[1:])[0].min() < apart
                or is_found(ray[-1:])[0]
            ):
                continue
            direction = unit(ray[-1] - fork)
            branch = np.vstack([fork, arm(_BULK, ray[1], direction, height, taken)])
            if (~is_found(branch)).sum() * step > _BRANCH_MM and _is_slender(tiles, branch[1:]):
                paths.append(branch)
            else:
                refused.append(branch[1:])
    return paths


def _is_slender(tiles: Tiles, path: Points) -> bool:
    """A gland beside an artery is short for its width."""
    directions = unit(np.gradient(path, axis=0))
    radii = [half_height_radii(each, path[own], directions[own]) for each, own in tiles.along(path)]
    extent = np.linalg.norm(path - path[0], axis=1).max()
    return bool(extent > _MIN_ELONGATION * 2 * np.median(np.concatenate(radii)))


def _forks(tiles: Tiles, points: Points) -> list[tuple[Points, Points, float]]:
    """Where a clear tube leaves the points: the fork, a few points along it, and its height."""
    if len(points) < 2:
        return []
    ahead = unit(np.gradient(points, axis=0))
    aside = ring(ahead, _BRANCH_POINTS)
    ways = np.hstack([np.cos(a) * ahead[:, None] + np.sin(a) * aside for a in _BRANCH_ANGLES])
    rays = points[:, None, None] + ways[:, :, None] * np.array(_BRANCH_PROBES_MM)[:, None]
    heights = np.zeros(ways.shape[:2])
    for window, own in tiles.along(points):
        point, way = np.nonzero(window.height_at(rays[own]).min(axis=2) > _BRANCH_HEIGHT)
        chosen = own[point], way
        along = np.repeat(ways[chosen], len(_BRANCH_PROBES_MM), axis=0)
        each = tube_height(window, rays[chosen].reshape(-1, 3), along)
        heights[chosen] = each.reshape(-1, len(_BRANCH_PROBES_MM)).min(axis=1)
    clear = np.argwhere(heights > _BRANCH_HEIGHT)
    clear = clear[np.argsort(-heights[tuple(clear.T)], kind="stable")]
    return [(points[point], rays[point, way], heights[point, way]) for point, way in clear]


def axis_near(window: Window, click: Points) -> tuple[Points, Array, float]:
    """The point, direction and height of the short line near the click that is most a tube."""
    snap = np.maximum(_SNAP_MM, window.spacing / 2)
    near = click + np.vstack([np.zeros(3), sphere_directions(12) / 2, sphere_directions(30)]) * snap
    start = near[window.height_at(near).argmax()]
    directions = sphere_directions(160)[:80]
    reach = np.linspace(-1, 1, 5) * max(_PROBE_MM, 1.5 * window.spacing.min())
    points = start + reach[:, None, None] * directions
    heights = tube_height(window, points.reshape(-1, 3), np.tile(directions, (len(reach), 1)))
    heights = heights.reshape(len(reach), -1).mean(axis=0)
    return start, directions[heights.argmax()], float(heights.max())
