"""Any voxel-wise predictor over a large volume, in overlapping tiles that blend without seams."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from vesselseg.volume import Array, Box, Mask, bounding_box

OVERLAP = 12


def plan_tiles(wanted: Mask, longest: int, stride: int) -> list[Box]:
    """Equal tiles that cover `wanted`, row by row so that they follow its outline.

    Their sides are multiples of `stride`, so in a small volume they may pass the far faces.
    """
    if not wanted.any():
        return []
    extents = [part.stop - part.start for part in bounding_box(wanted, OVERLAP // 2)]
    sides = [_cheapest_side(extent, longest, stride) for extent in extents]
    tiles: list[Box] = [()]
    for axis, side in enumerate(sides):
        others = tuple({0, 1, 2} - {axis})
        tiles = [
            (*tile, slice(start, start + side))
            for tile in tiles
            for start in _starts(wanted[tile].any(axis=others), side)
        ]
    return tiles


def blend_tiles(
    predict: Callable[[Array], Array],
    channels: Array,
    tiles: list[Box],
    advance: Callable[[float], None],
) -> Array:
    """The weighted mean of `predict` over the tiles of a (z, y, x, channel) array; 0 elsewhere."""
    total, weights = np.zeros((2, *channels.shape[:3]), np.float32)
    for done, tile in enumerate(tiles, start=1):
        sides = [part.stop - part.start for part in tile]
        window = reduce(np.multiply, np.ix_(*map(_ramps, sides)))
        block = channels[tile]
        inside = tuple(slice(length) for length in block.shape[:3])
        padding = [(0, side - length) for side, length in zip(sides, block.shape, strict=False)]
        predicted = predict(np.pad(block, [*padding, (0, 0)], mode="symmetric"))
        total[tile] += (predicted * window)[inside]
        weights[tile] += window[inside]
        advance(done / len(tiles))
    return np.divide(total, weights, out=np.zeros_like(total), where=weights > 0)


def _count(extent: int, side: int) -> int:
    return max(math.ceil((extent - OVERLAP) / (side - OVERLAP)), 1)


def _cheapest_side(extent: int, longest: int, stride: int) -> int:
    sides = [side for side in range(stride, longest + 1, stride) if side > 2 * OVERLAP]
    return min(reversed(sides), key=lambda side: side * _count(extent, side))


def _starts(profile: Mask, side: int) -> list[int]:
    """Where the tiles along one axis begin."""
    if not profile.any():
        return []
    first, last = np.flatnonzero(profile)[[0, -1]]
    first, stop = max(first - OVERLAP // 2, 0), min(last + 1 + OVERLAP // 2, len(profile))
    last_start = max(stop - side, 0)
    starts = np.linspace(min(first, last_start), last_start, _count(stop - first, side))
    return [int(start) for start in np.rint(starts)]


def _ramps(side: int) -> Array:
    """Weights that fade out where a tile lacks context."""
    from_edge = np.minimum(np.arange(side), np.arange(side)[::-1]) + 0.5
    return (np.sin(np.pi / 2 * np.minimum(from_edge / OVERLAP, 1)) ** 4).astype(np.float32)
