"""Where branches really end. Thinning stops short of a tip, and forks late at a junction."""

import numpy as np

from vesselseg.geometry.curves import Curves, dot, unit
from vesselseg.geometry.sections import Sections
from vesselseg.volume import Array, Mask

# A junction's sections overlap for at most this many of its radii, and it moves no further.
_JUNCTION_RADII = 4.0
# The pull of the skeleton's junction, where that of a branch's axis is 1.
_SKELETON_WEIGHT = 0.003


def tip_positions(sections: Sections, curves: Curves) -> Array:
    """For each end, where its axis ends: on a cut face, or at the centre of a rounded cap."""
    mask, ramp = sections.mask, 1.5 * sections.mask.voxel_mm
    setback = np.minimum(curves.radii[curves.ends] + ramp, curves.lengths[:, None] / 2)
    bases, radii = curves.inward(setback)
    bases, radii = bases.reshape(-1, 3), radii.ravel()
    from_ends = curves.from_ends[sections.nearest_point]
    owner = curves.owner[sections.nearest_point]
    voxels, side = np.nonzero(from_ends <= setback[owner])
    end = 2 * owner[voxels] + side
    offsets = sections.offsets[voxels] + curves.points[sections.nearest_point[voxels]] - bases[end]

    def total(values: Array) -> Array:
        return np.bincount(end, values, len(radii))

    # The axis runs through the middle of the voxels beyond the end.
    outward = curves.points[curves.ends.ravel()] - bases
    beyond = (dot(offsets - outward[end], unit(outward)[end]) / ramp + 0.5).clip(0, 1)
    outward = unit(outward + np.column_stack([total(beyond * values) for values in offsets.T]))
    height = dot(offsets, outward[end])
    off_axis = np.sqrt((dot(offsets, offsets) - height**2).clip(0))
    top = np.zeros(len(radii))
    np.maximum.at(top, end, height)

    # Either shape must hold the last radius's volume. The ramp keeps slices from counting whole.
    floor = np.maximum(top - radii, ramp)
    volume = total((1 + (height - floor[end]) / ramp).clip(0, 1)) * mask.grid.voxel_mm3
    face = np.minimum(floor - ramp / 2 + volume / (np.pi * radii**2), top + ramp / 2)
    centre = face - 2 / 3 * radii

    # The one that leaves less of the mask sticking out is the better fit.
    past = (height - centre[end]).clip(0)
    rim = np.maximum(radii[end], off_axis)
    out_of_flat = total((height - face[end]).clip(0)) ** 2 + 1e-9
    out_of_round = total((np.hypot(past, off_axis) - rim).clip(0)) ** 2 + 1e-9
    length = (face * out_of_round + centre * out_of_flat) / (out_of_flat + out_of_round)
    return (bases + length.clip(0)[:, None] * outward).reshape(-1, 2, 3)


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
    has_axis = overlap < np.minimum(_JUNCTION_RADII * depth + 2 * mask.voxel_mm, half)
    overlap = np.where(has_axis, overlap + mask.voxel_mm, depth)

    span = 3 * depth + 8 * mask.voxel_mm
    points, axes = _continued(curves, overlap, span, noise=0.3 * mask.voxel_mm)
    shifts = _nearest_to_lines(points - old, axes, has_axis, nodes)

    ahead = dot(shifts, unit(curves.inward(overlap)[0] - old))
    fits = (np.linalg.norm(shifts, axis=-1) < _JUNCTION_RADII * depth) & (ahead < half)
    fits &= mask.depth((old + shifts).reshape(-1, 3)).reshape(-1, 2) > 0.7 * depth
    moves = np.bincount(nodes.ravel(), ~fits.ravel())[nodes] == 0
    redrawn = np.maximum(overlap, moves * (ahead + depth))
    return old + moves[..., None] * shifts, np.minimum(redrawn, half)


def with_new_ends(curves: Curves, positions: Array, redrawn: Array, step: float) -> Curves:
    """Cut `redrawn` off each end, and go straight from there to its new position."""
    kept = curves.resampled(step, redrawn)
    places = (kept.ends + np.array([0, 1])).ravel()
    return Curves(
        np.insert(kept.points, places, positions.reshape(-1, 3), axis=0),
        np.insert(kept.radii, places, kept.radii[kept.ends.ravel()]),
        np.insert(kept.owner, places, kept.owner[kept.ends.ravel()]),
    ).resampled(step)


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
