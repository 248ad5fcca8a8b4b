"""Where a branch really ends. Thinning stops short, by more in a wide vessel than a thin one."""

import numpy as np

from vesselseg.geometry.curves import Curves, dot, unit
from vesselseg.geometry.sections import Sections
from vesselseg.volume import Array, Mask

# Edges of a volume are softened over this many voxels, so that no slice counts whole or not at all.
_RAMP_VOXELS = 1.5
_DOUBT_VOXELS = 0.15


def tip_positions(sections: Sections, curves: Curves, is_tip: Mask) -> Array:
    """For each tip, where its axis ends: on a cut face, or at the centre of a rounded cap."""
    mask, ramp = sections.mask, _RAMP_VOXELS * sections.mask.voxel_mm
    setback = np.minimum(curves.radii[curves.ends] + ramp, curves.lengths[:, None] / 2)
    bases, radii = curves.inward(setback)
    bases, radii = bases.reshape(-1, 3), radii.ravel()
    in_tip = (curves.from_ends <= setback[curves.owner]) & is_tip[curves.owner]
    chosen, side = np.nonzero(in_tip[sections.nearest_point])
    points = sections.nearest_point[chosen]
    end = 2 * curves.owner[points] + side
    offsets = sections.offsets[chosen] + curves.points[points] - bases[end]

    def total(values: Array) -> Array:
        return np.bincount(end, values, len(radii))

    # The axis runs through the middle of the voxels beyond the end.
    axes = curves.points[curves.ends.ravel()] - bases
    beyond = (dot(offsets - axes[end], unit(axes)[end]) / ramp + 0.5).clip(0, 1)
    axes = unit(axes + np.column_stack([total(beyond * values) for values in offsets.T]))

    # A cut face lies where a cylinder holds the volume of the last radius.
    heights, top = dot(offsets, axes[end]), np.zeros(len(radii))
    np.maximum.at(top, end, heights)
    floor = np.maximum(top - radii, ramp)
    volume = total((1 + (heights - floor[end]) / ramp).clip(0, 1)) * mask.grid.voxel_mm3
    face = np.minimum(floor - ramp / 2 + volume / (np.pi * radii**2), top + ramp / 2)

    # A cap of the same volume has its centre further back. The shape that leaves less of the
    # mask sticking out fits better; where both fit, as on a few voxels, the tip lies between.
    centre = face - 2 / 3 * radii
    off_axis = np.sqrt((dot(offsets, offsets) - heights**2).clip(0))
    past_cap = np.hypot((heights - centre[end]).clip(0), off_axis) - np.maximum(
        radii[end], off_axis
    )
    cut_misfit, cap_misfit = (
        total(past.clip(0)) ** 2 + (_DOUBT_VOXELS * mask.voxel_mm) ** 2
        for past in (heights - face[end], past_cap)
    )
    lengths = (face * cap_misfit + centre * cut_misfit) / (cut_misfit + cap_misfit)
    return (bases + lengths.clip(0)[:, None] * axes).reshape(-1, 2, 3)
