"""What lies inside an outline that was drawn in a view, between a near and a far depth.

A lasso is the outline at both depths: (2, m, 3), in any coordinates. The far one is a scaled copy
of the near one, so parallel and perspective views are alike.
"""

from collections.abc import Sequence

import numpy as np

from vesselseg.volume import Array, Mask, Points


def inside(lasso: Array, points: Points) -> Mask:
    """Which of the (n, 3) points the lasso holds."""
    centres = lasso.mean(axis=1)
    near, far = lasso - centres[:, None]
    depth = depths(lasso, points)
    scale = 1 + depth * (np.linalg.norm(far) / np.linalg.norm(near) - 1)
    chosen = (depth >= 0) & (depth <= 1)
    offsets = points[chosen] - centres[0] - depth[chosen, None] * (centres[1] - centres[0])
    plane = _axes(near)[:2].T
    outline, seen = near @ plane, offsets @ plane / scale[chosen, None]
    in_box = ((seen >= outline.min(axis=0)) & (seen <= outline.max(axis=0))).all(axis=1)
    in_box[in_box] = _windings(outline, seen[in_box]) != 0
    chosen[chosen] = in_box
    return chosen


def inside_any(lassos: Sequence[Array], points: Points) -> Mask:
    return np.any([np.zeros(len(points), bool), *(inside(each, points) for each in lassos)], axis=0)


def depths(lasso: Array, points: Points) -> Array:
    """0 for a point in the near outline's plane, and 1 in the far one's."""
    near, far = lasso.mean(axis=1)
    normal = _axes(lasso[0] - near)[2]
    return (points - near) @ normal / ((far - near) @ normal)


def has_volume(lasso: Array) -> bool:
    if lasso.shape[1] < 3:
        return False
    near, far = lasso.mean(axis=1)
    spans = np.vstack([lasso[0] - near, far - near])
    return bool(
        np.linalg.matrix_rank(spans[:-1], 1e-6) >= 2 and np.linalg.matrix_rank(spans, 1e-6) == 3
    )


def trimmed(lasso: Array, points: Points, margin_mm: float) -> Array:
    """The lasso from just before to just behind the (n, 3) points."""
    near, far = lasso
    margin = margin_mm / np.linalg.norm((far - near).mean(axis=0))
    depth = depths(lasso, points)
    shares = np.clip([depth.min() - margin, depth.max() + margin], 0, 1)
    return near + shares[:, None, None] * (far - near)


def _windings(outline: Array, points: Array) -> Array:
    """scikit-image's `points_in_poly` leaves out what an outline goes round twice."""
    count = np.zeros(len(points), int)
    x, y = points.T
    for (x0, y0), (x1, y1) in zip(outline, np.roll(outline, -1, axis=0), strict=True):
        side = (x1 - x0) * (y - y0) - (x - x0) * (y1 - y0)
        count += (y0 <= y) & (y < y1) & (side > 0)
        count -= (y1 <= y) & (y < y0) & (side < 0)
    return count


def _axes(outline: Points) -> Array:
    """Two directions in the plane of a centred outline, and its normal."""
    return np.linalg.svd(outline, full_matrices=False)[2]
