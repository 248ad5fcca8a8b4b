"""Following a vessel both ways from a click, until it fades or has joined the tree.

A beam search keeps the best few paths. Each millimetre adds to a path's score if it stands out as
a tube, and takes from it if not. The path ends where its score was highest.
"""

from collections.abc import Callable

import numpy as np

from vesselseg.arrays.sampling import sphere_directions
from vesselseg.correcting.tubes import ring, tube_height
from vesselseg.correcting.window import Tiles
from vesselseg.volume import Array, Points

_STEP_MM, _STEP_VOXELS = 0.8, 0.75
_BEAM = 24
_TURNS, _TURN_POINTS = np.radians([16.0, 38.0]), 6
_TURN_COST = 0.6
# A tube height of the first, in noise, adds nothing to the score; one under the second is as dark.
_NEUTRAL, _DARK = 2.6, 1.0
# A bright vessel does not fade into noise at once: under this share of its height, it has ended.
_FADED, _MEMORY_MM = 0.2, 6.0
_MAX_DROP = 2.5
_SNAP_MM, _PROBE_MM = 1.0, 2.0
# A path runs through loose pieces. One that stays in the mask this long has joined the tree.
_JOINED_MM = 10.0
_LOOP_MM, _CLEARANCE_STEPS = 5.0, 1.3
_MAX_MM = 300.0

IsFound = Callable[[Points], bool]


def trace(tiles: Tiles, click: Points, is_found: IsFound) -> list[Points]:
    """The vessel's axis from the click, as one (n, 3) path for each way; none if there is none.

    Parameters
    ----------
    is_found
        Whether a point is in the mask already.
    """
    step = max(_STEP_MM, _STEP_VOXELS * tiles.spacing.min())
    start, direction, height = axis_near(tiles, click)
    if height < _NEUTRAL:
        return []
    first = _follow(tiles, start, direction, height, step, is_found, np.empty((0, 3)))
    behind = first[round(2 * _CLEARANCE_STEPS) :]
    return [first, _follow(tiles, start, -direction, height, step, is_found, behind)]


def axis_near(tiles: Tiles, click: Points) -> tuple[Points, Array, float]:
    """The point, direction and height of the short line near the click that is most a tube."""
    window = tiles.at(click)
    snap = np.maximum(_SNAP_MM, tiles.spacing / 2)
    near = click + np.vstack([np.zeros(3), sphere_directions(12) / 2, sphere_directions(30)]) * snap
    start = near[window.height_at(near).argmax()].clip(0, tiles.last)
    directions = sphere_directions(160)[:80]
    reach = np.linspace(-1, 1, 5) * max(_PROBE_MM, 1.5 * tiles.spacing.min())
    points = start + reach[:, None, None] * directions
    heights = tube_height(window, points.reshape(-1, 3), np.tile(directions, (len(reach), 1)))
    heights = heights.reshape(len(reach), -1).mean(axis=0)
    return start, directions[heights.argmax()], float(heights.max())


def _follow(
    tiles: Tiles,
    start: Points,
    direction: Array,
    height: float,
    step: float,
    is_found: IsFound,
    taken: Points,
) -> Points:
    points, directions = start[None], direction[None]
    scores, levels = np.zeros(1), np.array([height])
    history: list[tuple[Points, Array]] = [(points, np.zeros(1, int))]
    leaders, best, best_step, found_mm = [start], 0.0, 0, 0.0
    costs = _TURN_COST * np.concatenate([[0], np.repeat(_TURNS, _TURN_POINTS)]) ** 2 / step
    while len(history) * step < _MAX_MM and found_mm < _JOINED_MM:
        parents = np.repeat(np.arange(len(points)), len(costs))
        directions = _turned(directions)
        points = points[parents] + step * directions
        heights = tube_height(tiles.at(leaders[-1]), points, directions)
        levels = levels[parents]
        gains = np.log(np.maximum(heights, _DARK) / np.maximum(_NEUTRAL, _FADED * levels))
        scores = (scores[:, None] - costs).ravel() + step * gains
        levels = levels + step / _MEMORY_MM * (heights - levels)

        kept = _distinct_best(points, directions, scores, step)
        passed = np.vstack([taken, *leaders[: -round(_LOOP_MM / step)]])
        kept = kept[_is_free(points[kept], passed, tiles, step) & (scores[kept] > best - _MAX_DROP)]
        if not len(kept):
            break
        points, directions, scores, levels = (a[kept] for a in (points, directions, scores, levels))
        if scores[0] > best:
            best, best_step = scores[0], len(history)
        history.append((points, parents[kept]))
        leaders.append(points[0])
        found_mm = found_mm + step if is_found(points[0]) else 0.0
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


def _is_free(points: Points, passed: Points, tiles: Tiles, step: float) -> Array:
    """In the scan, and not turned back along the path."""
    squared = ((points[:, None] - passed) ** 2).sum(axis=2).min(axis=1, initial=np.inf)
    in_scan = (abs(points - points.clip(0, tiles.last)) < tiles.spacing).all(axis=1)
    return in_scan & (squared > (_CLEARANCE_STEPS * step) ** 2)


def _path_to_leader(history: list[tuple[Points, Array]]) -> Points:
    path, index = [], 0
    for points, parents in reversed(history):
        path.append(points[index])
        index = parents[index]
    return np.array(path[::-1])
