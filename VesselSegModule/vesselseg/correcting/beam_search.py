"""Following a vessel one way, until it fades or has joined the tree.

The best few paths are kept. Each millimetre adds to a path's score if it stands out as a tube, and
takes from it if not. The vessel ends where the score was highest. Heights are multiples of noise.
"""

from collections.abc import Callable

import numpy as np

from vesselseg.correcting.tubes import bulk, ring, tube_height
from vesselseg.correcting.window import Tiles
from vesselseg.volume import Array, Mask, Points

_STEP_MM, _STEP_VOXELS = 0.8, 0.75
_BEAM = 24
_TURNS, _TURN_POINTS, _TURN_COST = np.radians([16.0, 38.0]), 6, 0.6
# A tube of the first height adds nothing to the score; one under the second counts as that high.
_NEUTRAL, DARK = 3.0, 1.0
# The person saw a vessel, so near the start a share of its height is enough, down to the second.
_OWN_SHARE, _LEAST_NEUTRAL, _TRUSTED_MM = 0.45, 1.6, 12.0
# A bright vessel does not fade at once: under this share of its recent height, it has ended.
_FADED, _MEMORY_MM = 0.2, 6.0
# The score that a path may lose and go on: about two dark millimetres.
_MAX_DROP = 1.8
# A path runs through loose pieces. One that stays in the mask this long has joined the tree.
_JOINED_MM = 10.0
# A path keeps this many steps away from where it was this long before.
CLEARANCE_STEPS, _LOOP_MM = 1.3, 5.0
# A bright vessel's own blur and branches give it a bulk of up to this share of its height.
_BULK_SHARE = 0.16
_MAX_MM = 300.0

IsFound = Callable[[Points], Mask]


def step_mm(tiles: Tiles) -> float:
    return max(_STEP_MM, _STEP_VOXELS * float(tiles.spacing.min()))


def follow(
    tiles: Tiles,
    is_found: IsFound,
    most_bulk: float,
    start: Points,
    direction: Array,
    height: float,
    taken: Points,
) -> Points:
    """The (n, 3) path from `start`, where the tube has that `height`.

    Parameters
    ----------
    most_bulk
        Outside the searched region, the vessel ends where it opens into anything with more.
    taken
        (m, 3) points of other paths, which this one keeps away from.
    """
    step = step_mm(tiles)
    points, directions = start[None], direction[None]
    scores, levels = np.zeros(1), np.array([height])
    at_click = np.clip(_OWN_SHARE * height, _LEAST_NEUTRAL, _NEUTRAL)
    history: list[tuple[Points, Array]] = [(points, np.zeros(1, int))]
    leaders, best, best_step, found_mm = [start], 0.0, 0, 0.0
    costs = _TURN_COST * np.concatenate([[0], np.repeat(_TURNS, _TURN_POINTS)]) ** 2 / step
    while len(history) * step < _MAX_MM and found_mm < _JOINED_MM:
        parents = np.repeat(np.arange(len(points)), len(costs))
        directions = _turned(directions)
        points = points[parents] + step * directions
        window = tiles.at(leaders[-1])
        heights = tube_height(window, points, directions)
        levels = levels[parents]
        neutral = np.interp(len(history) * step, (0, _TRUSTED_MM), (at_click, _NEUTRAL))
        gains = np.log(np.maximum(heights, DARK) / np.maximum(neutral, _FADED * levels))
        scores = (scores[:, None] - costs).ravel() + step * gains
        levels = levels + step / _MEMORY_MM * (heights - levels)

        kept = _distinct_best(points, directions, scores, step)
        passed = np.vstack([taken, *leaders[: -round(_LOOP_MM / step)]])
        kept = kept[_is_free(points[kept], passed, tiles, step) & (scores[kept] > best - _MAX_DROP)]
        outside = kept[~tiles.in_region(points[kept])]
        if len(outside):
            allowed = np.maximum(most_bulk, _BULK_SHARE * levels[outside])
            is_wide = bulk(window, points[outside], directions[outside]) > allowed
            kept = kept[~np.isin(kept, outside[is_wide])]
        if not len(kept):
            break
        points, directions, scores, levels = (a[kept] for a in (points, directions, scores, levels))
        if scores[0] > best:
            best, best_step = scores[0], len(history)
        history.append((points, parents[kept]))
        leaders.append(points[0])
        found_mm = found_mm + step if is_found(points[:1])[0] else 0.0
    return _path_to_leader(history[: best_step + 1])


def _turned(directions: Array) -> Array:
    """Each direction, and those that it may turn to in one step."""
    ahead, aside = directions[:, None], ring(directions, _TURN_POINTS)
    cones = [np.cos(angle) * ahead + np.sin(angle) * aside for angle in _TURNS]
    return np.concatenate([ahead, *cones], axis=1).reshape(-1, 3)


def _distinct_best(points: Points, directions: Array, scores: Array, step: float) -> Array:
    """Best first. Without this, the beam would fill with copies of one path."""
    order = np.argsort(-scores, kind="stable")
    cells = np.rint(np.hstack([1.5 * (points - points[order[0]]) / step, 1.5 * directions]))
    keys = cells[order] @ 256.0 ** np.arange(6)
    return order[np.sort(np.unique(keys, return_index=True)[1])[:_BEAM]]


def _is_free(points: Points, passed: Points, tiles: Tiles, step: float) -> Mask:
    """In the scan, and not turned back along the path."""
    squared = ((points[:, None] - passed) ** 2).sum(axis=2).min(axis=1, initial=np.inf)
    in_scan = (abs(points - points.clip(0, tiles.last)) < tiles.spacing).all(axis=1)
    return in_scan & (squared > (CLEARANCE_STEPS * step) ** 2)


def _path_to_leader(history: list[tuple[Points, Array]]) -> Points:
    path, index = [], 0
    for points, parents in reversed(history):
        path.append(points[index])
        index = parents[index]
    return np.array(path[::-1])
