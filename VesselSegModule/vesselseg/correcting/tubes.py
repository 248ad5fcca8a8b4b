"""How far a point stands out as the axis of a tube that runs in a given direction."""

import numpy as np

from vesselseg.correcting.window import Window
from vesselseg.volume import Array, Points

# Each ring's radius, and the height from which a vessel may be wide enough to need it.
_RINGS = ((1.4, -np.inf), (2.5, 7.0), (4.2, 14.0))
_RING_VOXELS = 1.5
_RING_POINTS = 8
# Noise alone makes a ring this bright. A ring darker than tissue counts only down to the floor.
_RING_NOISE, _RING_FLOOR = 1.0, -0.5
_BULK_MM = 1.8


def tube_height(window: Window, points: Points, directions: Array) -> Array:
    """The height of (n, 3) points over the brightest two opposite points of a ring around them.

    A sheet, an edge, and a tube that runs another way are as bright there as at the point.
    """
    own = window.height_at(points)
    around = np.full(len(points), np.inf)
    spokes = ring(directions, _RING_POINTS)
    for radius, least in _RINGS:
        chosen = own > least
        offsets = spokes[chosen] * np.maximum(radius, _RING_VOXELS * window.spacing)
        heights = window.height_at(points[chosen, None] + offsets)
        pairs = heights.reshape(-1, 2, _RING_POINTS // 2).mean(axis=1)
        around[chosen] = np.minimum(around[chosen], pairs.max(axis=1))
    return own - np.maximum(around - _RING_NOISE, _RING_FLOOR)


def bulk(window: Window, points: Points, directions: Array) -> Array:
    """The mean height around (n, 3) points: low in a thin vessel, and high in a sinus or in fat."""
    offsets = ring(directions, _RING_POINTS) * np.maximum(_BULK_MM, _RING_VOXELS * window.spacing)
    return window.height_at(points[:, None] + offsets).mean(axis=1)


def ring(directions: Array, count: int) -> Array:
    """(n, count, 3) unit vectors square to each of the (n, 3) unit directions."""
    # The orthonormal basis of Duff et al. 2017; np.cross takes five times as long.
    x, y, z = directions.T
    sign = np.copysign(1.0, z)
    a = -1 / (sign + z)
    b = x * y * a
    axes = np.array([[1 + sign * x * x * a, sign * b, -sign * x], [b, sign + y * y * a, -y]])
    angles = np.arange(count) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles)]) @ axes.transpose(2, 0, 1)
