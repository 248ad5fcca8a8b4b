"""Where along a vessel it can be cut square."""

from dataclasses import dataclass

import numpy as np

from vesselseg.flow.mesh import plane_axes
from vesselseg.flow.wall import values_at
from vesselseg.geometry.points import distances_along, unit
from vesselseg.volume import Array, Mask, Points, Volume

# A section is a single vessel's if no ray from its axis is longer than this many radii plus
# voxels, and none is shorter than this many.
_LONGEST_RAY, _SHORTEST_RAY = (1.45, 0.6), (0.6, -0.4)
# Where an artery must have an inlet, a section with rays up to this many radii will do.
_LAST_RESORT_RADII = 2.0
_RAYS, _RAY_SAMPLES = 24, 24
# Sections must be such for this far on either side of a cut, in radii or else in voxels, and
# their radii may differ by this factor: a sac, a tip and an oblique end all change faster.
_STEADY_RADII, _STEADY_VOXELS, _STEADY_RATIO = 0.8, 1.5, 1.25
# The least distance between a cut and the largest ball in a junction, in diameters of the cut.
_JUNCTION_DIAMETERS = 0.75
# A cut has this share of the vessel's upper quartile of radii over this length before it. So it
# is neither in a stenosis nor in a twig that continues a trunk.
_CALIBRE_SHARE, _CALIBRE_MM = 0.7, 15.0
# A cut is this many diameters past any place that is too thin for one: a blob on a twig gets none.
_NECK_DIAMETERS = 2.0


@dataclass(frozen=True, eq=False)
class Places:
    """For each point of a centreline: its distance along it, its direction, and its fitness.

    `is_whole` holds where the section is within one vessel, whether or not it is round and steady.
    """

    along: Array
    tangents: Array
    can_cut: Mask
    is_whole: Mask


def places_along(
    mask: Volume, points: Points, radii: Array, is_junction: Array, min_radius: float
) -> Places:
    """Examine the sections of a centreline.

    Parameters
    ----------
    mask
        uint8, 1 in the vessels.
    points, radii
        (n, 3) in LPS mm and (n,) in mm, about a voxel apart.
    is_junction
        (2,) whether the first and the last point are junctions.
    min_radius
        In mm, of a cut and of most of the vessel that leads to it.
    """
    voxel_mm, along = mask.grid.voxel_mm3 ** (1 / 3), distances_along(points)
    span = np.maximum(_STEADY_RADII * radii, _STEADY_VOXELS * voxel_mm)
    ahead, behind = (
        np.column_stack([np.interp(along + side * span, along, part) for part in points.T])
        for side in (1, -1)
    )
    tangents = unit(ahead - behind)
    longest, shortest = (a * radii + b * voxel_mm for a, b in (_LONGEST_RAY, _SHORTEST_RAY))
    rays = _ray_lengths(mask, points, tangents, np.maximum(longest, _LAST_RESORT_RADII * radii))
    is_single = (rays.max(axis=1) < longest) & (rays.min(axis=1) > shortest.clip(0))

    is_near = abs(along - along[:, None]) <= span[:, None]
    widths = np.where(is_near, radii, np.nan)
    can_cut = (is_single | ~is_near).all(axis=1)
    can_cut &= np.nanmax(widths, axis=1) < _STEADY_RATIO * np.nanmin(widths, axis=1)
    is_whole = np.isfinite(rays).all(axis=1) & (rays.min(axis=1) > shortest.clip(min_radius))
    for end, from_end in ((0, along), (-1, along[-1] - along)):
        clearance = is_junction[end] * (radii[end] + 2 * _JUNCTION_DIAMETERS * radii)
        can_cut &= from_end >= np.maximum(span, clearance)
        is_whole &= from_end >= np.maximum(span, is_junction[end] * radii[end])
    can_cut &= (rays**2).mean(axis=1) >= min_radius**2
    last_thin = np.maximum.accumulate(np.where(radii < min_radius, along, -np.inf))
    can_cut &= along - last_thin > 2 * _NECK_DIAMETERS * radii
    first = np.searchsorted(along, np.maximum(along - _CALIBRE_MM, is_junction[0] * radii[0]))
    for at in np.flatnonzero(can_cut):
        before = np.sort(radii[first[at] : at + 1])
        median, upper = before[[len(before) // 2, 3 * len(before) // 4]]
        can_cut[at] = median >= min_radius and radii[at] >= _CALIBRE_SHARE * upper
    return Places(along, tangents, can_cut, is_whole)


def _ray_lengths(mask: Volume, points: Points, tangents: Array, reach: Array) -> Array:
    """(n, rays) distances to the wall; infinite if that is beyond `reach` or the scan's edge."""
    turns = np.exp(2j * np.pi * np.arange(_RAYS) / _RAYS)
    directions = (plane_axes(tangents)[:, None] * turns[:, None]).real
    distances = reach[:, None, None] * np.arange(_RAY_SAMPLES) / _RAY_SAMPLES
    samples = points[:, None, None] + distances[..., None] * directions[:, :, None]
    # Beyond the grid its last voxels repeat, so a ray that leaves the scan finds no wall.
    return np.where(
        values_at(mask, samples) < 0.5, distances - distances[..., 1:2] / 2, np.inf
    ).min(2)
