"""Where branches really meet. Thinning forks late, near the crotch between two vessels."""

import numpy as np

from vesselseg.geometry.curves import Curves, dot, unit
from vesselseg.geometry.sections import Sections
from vesselseg.volume import Array, Mask

# A junction's sections overlap for at most this many of its radii, and it moves no further.
_JUNCTION_RADII = 4.0
# The pull of the skeleton's junction, where that of a branch's axis is 1.
_SKELETON_WEIGHT = 0.003


def junction_positions(sections: Sections, curves: Curves, nodes: Array) -> tuple[Array, Array]:
    """For each end, the point nearest to the axes of all branches at its node.

    Also returns how much of each end is to be redrawn as a straight line to that point.
    """
    mask, half = sections.mask, 0.45 * curves.lengths[:, None]
    old = curves.points[curves.ends]
    depth = mask.depth(old.reshape(-1, 3)).reshape(-1, 2).clip(mask.voxel_mm / 2)
    overlap = curves.each_curve(
        np.minimum, np.where(sections.free[:, None], curves.from_ends, np.inf)
    )
    radii = np.maximum(depth, curves.inward(np.minimum(overlap, half))[1])
    extent = _JUNCTION_RADII * radii + 2 * mask.voxel_mm
    has_axis = overlap < np.minimum(extent, half)
    overlap = np.where(has_axis, overlap + mask.voxel_mm, depth)

    # The first free sections still lean towards the skeleton's junction.
    settled, span = overlap + radii / 2, 3 * radii + 8 * mask.voxel_mm
    points, axes = _continued(curves, settled, span, noise=0.3 * mask.voxel_mm)
    shifts = _nearest_to_lines(points - old, axes, has_axis, nodes)

    ahead = dot(shifts, unit(curves.inward(overlap)[0] - old))
    fits = (np.linalg.norm(shifts, axis=-1) < extent) & (ahead < half)
    fits &= mask.depth((old + shifts).reshape(-1, 3)).reshape(-1, 2) > 0.7 * depth
    moves = np.bincount(nodes.ravel(), ~fits.ravel())[nodes] == 0
    redrawn = np.maximum(overlap, moves * (ahead + depth))
    return old + moves[..., None] * shifts, np.minimum(redrawn, half)


def _continued(curves: Curves, overlap: Array, span: Array, noise: float) -> tuple[Array, Array]:
    """A point and a direction at each end, on the parabola through the `span` behind `overlap`."""
    span = np.minimum(span, curves.lengths[:, None] - overlap.sum(axis=1, keepdims=True)).clip(1e-3)
    near, middle, far = (curves.inward(overlap + share * span)[0] for share in (0, 0.5, 1))
    gap = (overlap / span)[..., None]
    # Extrapolation magnifies noise, so a bend counts only if it is clear and seen for long enough.
    sag = (near + far) / 2 - middle
    clear = 1 - 1 / (1 + (dot(sag, sag)[..., None] / noise**2) ** 2)
    bend = 4 * sag * clear * (gap < 1.5)
    slope = far - near - bend
    return near - gap * slope + gap**2 * bend, unit(slope - 2 * gap * bend)


def _nearest_to_lines(points: Array, directions: Array, used: Mask, nodes: Array) -> Array:
    """For each end, the least-squares meeting point of its node's lines, drawn towards zero."""
    across = np.eye(3) - directions[..., :, None] * directions[..., None, :]
    across *= used[..., None, None]
    matrices = np.tile(_SKELETON_WEIGHT * np.eye(3), (nodes.max() + 1, 1, 1))
    sums = np.zeros((len(matrices), 3, 1))
    np.add.at(matrices, nodes, across)
    np.add.at(sums, nodes, across @ points[..., None])
    return np.linalg.solve(matrices, sums)[nodes, :, 0]
