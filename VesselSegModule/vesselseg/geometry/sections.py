"""Cross-sections: each voxel counts towards the nearest place on a centreline.

A section's area is its volume per length. That uses every voxel, so it resolves far less than
one, and it has no bias with direction on anisotropic grids, as a distance transform has.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vesselseg.geometry.boxed_mask import BoxedMask
from vesselseg.geometry.curves import Curves, dot, unit
from vesselseg.geometry.nearest import PointSearch
from vesselseg.volume import Array, Mask

# Averaging along the vessel over this share of the longest voxel side hides the slices.
_BLUR_VOXELS = 0.65
# The nearest voxel face is closer than the true wall, by about this much.
_WALL_ROUGHNESS_VOXELS = 0.4
_CLIMB_VOXELS = (0.8, 0.6, 0.4, 0.3)
_KINK_POINTS = 4


@dataclass(frozen=True, eq=False)
class Sections:
    """`nearest_point` and `offsets` from it are for each of `voxels`; `free` is for each point.

    A section is free unless it runs into another stretch of vessel, as all do at a junction.
    """

    mask: BoxedMask
    curves: Curves
    voxels: Array
    nearest_point: Array
    offsets: Array
    free: Mask

    @classmethod
    def of(cls, mask: BoxedMask, curves: Curves, blobs: Array) -> "Sections":
        """`blobs` are the centres of the pieces without a branch, which keep their own voxels."""
        places = np.concatenate([curves.points, blobs])
        points = PointSearch(places).nearest(mask.centres)[1]
        on_branch = points < len(curves.points)
        touching = points[mask.faces[on_branch[mask.faces].all(axis=1)]]
        one, other = touching.T
        apart = abs(curves.arc[one] - curves.arc[other]) > 4 * (curves.radii[one] + mask.voxel_mm)
        free = np.ones(len(curves.points), bool)
        free[touching[apart | (curves.owner[one] != curves.owner[other])]] = False
        free = free[curves.beside(-1)] & free & free[curves.beside(1)]
        voxels, points = np.flatnonzero(on_branch), points[on_branch]
        offsets = mask.centres.take(voxels, axis=0) - places.take(points, axis=0)
        return cls(mask, curves, voxels, points, offsets, free)

    @cached_property
    def along(self) -> Array:
        """How far each voxel is ahead of its point."""
        return dot(self.offsets, self.curves.tangents[self.nearest_point])

    def centres(self) -> Array:
        """The centroid of each free section; other points stay where they are."""
        curves, points = self.curves, self.nearest_point
        across = self.offsets - self.along[:, None] * curves.tangents[points]
        # A section of a bend is a wedge, whose thick outer side must not count for more.
        weights = 1 / (1 - dot(across, curves.bends[points]).clip(-0.5, 0.5))
        shifts = np.column_stack([self._sums(weights * values) for values in across.T])
        shifts /= np.maximum(self._sums(weights), 1e-9)[:, None]
        return curves.points + shifts * self.free[:, None]

    def radii(self) -> Array:
        """The radius of a circle with each section's area.

        Where sections are not free, it is carried over from those that are, but never exceeds
        the room that there is.
        """
        curves, mask = self.curves, self.mask
        lengths = (curves.arc[curves.beside(1)] - curves.arc[curves.beside(-1)]) / 2
        volumes = self._totals(np.full(len(self.along), mask.grid.voxel_mm3))
        weights = np.maximum(self._blurred(lengths), 1e-9)
        areas = self._blurred(volumes) / weights
        # Averaging fills in a short narrowing; averaging what it took away restores most of that.
        areas += (self._blurred(volumes - areas * lengths) / weights).clip(-areas / 2)
        radii = np.sqrt(areas / np.pi)

        # An average that is cut off on one side depends on where the slices happen to fall.
        measured = self.free & (areas > 0)
        whole = measured.copy()
        whole[curves.ends] = False
        for _ in range(2):
            whole = whole[curves.beside(-1)] & whole & whole[curves.beside(1)]
        has_whole = curves.each_curve(np.logical_or, whole)[curves.owner]
        radii = _carried_over(curves, radii, np.where(has_whole, whole, measured))
        radii = np.minimum(radii, room_at(mask, curves, ~measured))
        return radii.clip(_WALL_ROUGHNESS_VOXELS * mask.voxel_mm)

    @cached_property
    def _shares(self) -> tuple[Array, Array, Array]:
        """Each voxel's second nearest point, and its share in the nearest and in that one."""
        curves, points = self.curves, self.nearest_point
        others = np.where(self.along < 0, curves.beside(-1)[points], curves.beside(1)[points])
        # Voxels beyond the end of a curve belong to no section.
        within = others != points
        gaps = np.where(within, abs(curves.arc[others] - curves.arc[points]), 1)
        share = np.minimum(abs(self.along) / gaps, 1)
        return others, within * (1 - share), within * share

    def _sums(self, values: Array) -> Array:
        return self._blurred(self._totals(values))

    def _totals(self, values: Array) -> Array:
        others, own_share, other_share = self._shares
        count = len(self.free)
        own = np.bincount(self.nearest_point, values * own_share, count)
        return own + np.bincount(others, values * other_share, count)

    def _blurred(self, values: Array) -> Array:
        sigma = _BLUR_VOXELS * self.mask.grid.spacing.max() / self.mask.voxel_mm
        return self.curves.blurred(values * self.free, sigma)


def room_at(mask: BoxedMask, curves: Curves, chosen: Mask) -> Array:
    """The radius of the largest ball in the section of each chosen point; infinite at the rest."""
    # A side branch kinks a centreline and pulls it off the middle, so climb back to that.
    ahead, behind = (curves.points[curves.beside(side * _KINK_POINTS)[chosen]] for side in (1, -1))
    points, tangents = curves.points[chosen], unit(ahead - behind)
    deepest, slopes = mask.depth_and_slope(points)
    for voxels in _CLIMB_VOXELS:
        across = slopes - dot(slopes, tangents)[:, None] * tangents
        points = points + voxels * mask.voxel_mm * across
        depths, slopes = mask.depth_and_slope(points)
        deepest = np.maximum(deepest, depths)
    room = np.full(len(chosen), np.inf)
    room[chosen] = deepest.clip(0) + _WALL_ROUGHNESS_VOXELS * mask.voxel_mm
    return room


def _carried_over(curves: Curves, radii: Array, measured: Mask) -> Array:
    """Interpolated between the measured points of each curve; infinite on a curve with none."""
    if not measured.any():
        return np.full(len(radii), np.inf)
    bounds = np.where(measured, curves.arc, np.nan)[:, None]
    first, last = (curves.each_curve(pick, bounds)[curves.owner, 0] for pick in (np.fmin, np.fmax))
    carried = np.interp(curves.arc.clip(first, last), curves.arc[measured], radii[measured])
    return np.where(np.isnan(first), np.inf, carried)
