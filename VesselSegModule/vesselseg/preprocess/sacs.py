"""Large aneurysms: round bright bodies that open into an artery. Works on 1 mm blocks.

A sac is not tubular, may be dimmer than fat, and may lie outside the brain, so it is found by rays
from its inside to its wall.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from vesselseg.arrays.blocks import Blocks
from vesselseg.arrays.morphology import without_holes
from vesselseg.arrays.sampling import sphere_directions
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.preprocess.arteries import VERY_BRIGHT
from vesselseg.volume import Array, Mask

_MIN_CONTRAST = 0.25
# Smaller sacs fit in the margin around an artery, and are too small for slow flow to dim.
_RADII_MM = (2.4, 20.0)
_DIRECTIONS = sphere_directions(72)
_RAY_STEP_MM, _FINE_STEP_MM = 0.5, 0.15
# Rays start in wholly bright cubes of this size that are near an artery, and this far apart.
_CORE_MM, _START_MM = 1.9, 3.5
_FITS = 4
# Up to this radius, a very bright body is a trunk or a fork, or a sac that is kept anyway.
_TRUNK_MM = 4.6
# An artery is this near to the wall of a sac that opens into it.
_NECK_MM = 1.2
# Three quarters of a round sac's wall lie this close to a sphere: in radii, and at least in mm.
_ROUND_WITHIN, _ROUND_WITHIN_MM = 0.06, 0.39
_MIN_WALL_SHARE = 0.62
# The brain holds no fat, so there any shape is accepted if this share of the rays ends nearby.
_CLOSED_SHARE, _MIN_CLOSED_MM = 0.96, 2.7
# A ray ends up to this far outside a bright wall.
_BLUR_MM = 0.9


class Sac(NamedTuple):
    """In millimetres along the array's axes: it fills `inside_mm` and lies within `reach_mm`."""

    centre: Array
    inside_mm: float
    reach_mm: float


def find_sacs(contrast: Array, arteries: VoxelSet, brain: Mask) -> list[Sac]:
    """Find the aneurysms of about 5 to 40 mm.

    Parameters
    ----------
    contrast, brain
        One value for each block. `contrast` is in tissue levels above the tissue.
    arteries
        The blocks into which a sac may open.

    Returns
    -------
    list of Sac
        The largest first.
    """
    spacing = arteries.spacing
    near_artery = KDTree(arteries.indices.T * spacing)
    bright, centres = _bright_bodies(contrast, near_artery, spacing)
    for _ in range(_FITS):
        lengths = _ray_lengths(bright, centres, spacing)
        could_be_sac = np.quantile(lengths, 0.7, axis=1) > _RADII_MM[0]
        centres = _recentred(centres[could_be_sac], lengths[could_be_sac])
    lengths = _ray_lengths(bright, centres, spacing)
    radii = np.median(lengths, axis=1)
    is_very_bright = ndimage.map_coordinates(contrast, (centres / spacing).T, order=0) > VERY_BRIGHT
    min_radii = np.where(is_very_bright, _TRUNK_MM, _RADII_MM[0])
    fits = (radii > min_radii) & (radii < _RADII_MM[1])

    sacs: list[Sac] = []
    for index in sorted(np.flatnonzero(fits), key=lambda index: -radii[index]):
        centre = centres[index]
        if all(np.linalg.norm(centre - sac.centre) > sac.reach_mm for sac in sacs):
            in_brain = ndimage.map_coordinates(brain, (centre / spacing)[:, None], order=0).item()
            sac = _sac_at(centre, lengths[index], contrast, near_artery, spacing, in_brain)
            sacs += [sac] if sac else []
    return sacs


def _bright_bodies(contrast: Array, near_artery: KDTree, spacing: Array) -> tuple[Mask, Array]:
    """What is bright, with dim middles filled, and (n, 3) points in it from which to start."""
    bright = contrast > _MIN_CONTRAST
    cubes = Blocks.over(contrast, _CORE_MM, spacing)
    share = cubes.mean(bright)
    largest = 4 / 3 * np.pi * _RADII_MM[1] ** 3 / cubes.spacing.prod()
    middles = without_holes(share > 0.5, min(largest, share.size / 4)) & (share <= 0.5)
    bright |= cubes.enlarged_mask(ndimage.binary_dilation(middles))
    points = (np.argwhere(share > 0.9) + 0.5) * cubes.spacing + (cubes.start - 0.5) * spacing
    _, first = np.unique((points // _START_MM).astype(int) @ [2**32, 2**16, 1], return_index=True)
    distance, _ = near_artery.query(points[first], distance_upper_bound=1.5 * _START_MM)
    return bright, points[first[np.isfinite(distance)]]


def _ray_lengths(bright: Mask, centres: Array, spacing: Array) -> Array:
    """(centres, directions) distances to the first dark block, or to the scan's edge."""
    lengths = np.full(len(centres) * len(_DIRECTIONS), 2 * _RADII_MM[1])
    rays = np.arange(len(lengths))
    places = np.repeat(centres / spacing + 0.5, len(_DIRECTIONS), axis=0).T
    steps = np.tile(_RAY_STEP_MM * _DIRECTIONS / spacing, (len(centres), 1)).T
    shape = np.array(bright.shape)[:, None]
    for distance in np.arange(_RAY_STEP_MM, 2 * _RADII_MM[1], _RAY_STEP_MM):
        places = places + steps
        continues = np.logical_and.reduce((places >= 0) & (places < shape))
        continues &= bright.take(np.ravel_multi_index(places.astype(int), bright.shape, "clip"))
        lengths[rays[~continues]] = distance - _RAY_STEP_MM / 2
        rays, places, steps = (one.compress(continues, axis=-1) for one in (rays, places, steps))
    return lengths.reshape(-1, len(_DIRECTIONS))


def _recentred(centres: Array, lengths: Array) -> Array:
    """A step towards the middle. Rays that continue along an artery or into fat are cut short."""
    typical = np.quantile(lengths, 0.8, axis=1, keepdims=True)
    return centres + 3 * np.minimum(lengths, typical) @ _DIRECTIONS / len(_DIRECTIONS)


def _sac_at(
    centre: Array,
    lengths: Array,
    contrast: Array,
    near_artery: KDTree,
    spacing: Array,
    in_brain: bool,
) -> Sac | None:
    radius = float(np.median(lengths))
    beyond = np.minimum(lengths, 1.15 * radius) + _NECK_MM
    into_artery = near_artery.query(centre + beyond[:, None] * _DIRECTIONS)[0] < _NECK_MM
    if not 0 < into_artery.mean() < 0.5:
        return None
    if sac := _round_sac(_wall_points(centre, radius, contrast, spacing)):
        return sac
    reach = float(np.quantile(lengths[~into_artery], _CLOSED_SHARE))
    if in_brain and radius > _MIN_CLOSED_MM and reach < 2 * radius:
        return Sac(centre, max(float(np.quantile(lengths, 0.05)) - _BLUR_MM, 0.0), reach)
    return None


def _wall_points(centre: Array, radius: float, contrast: Array, spacing: Array) -> Array:
    """Where the rays fall halfway from the sac's contrast, unless they first meet an artery."""
    distances = np.arange(0.6 * radius, 1.4 * radius + 2 * _BLUR_MM, _FINE_STEP_MM)
    places = (centre + distances[:, None, None] * _DIRECTIONS) / spacing
    profiles = ndimage.map_coordinates(contrast, places.T, order=1, mode="nearest")
    level = np.median(profiles[:, distances < 0.8 * radius].max(axis=1))
    # Against bone or fluid, half of the way down is lower than against tissue.
    outside = np.minimum(profiles.min(axis=1, keepdims=True), 0)
    has_fallen = (profiles < (level + outside) / 2) & (distances > 0.7 * radius)
    is_wall = has_fallen & (np.maximum.accumulate(profiles, axis=1) < 1.5 * level)
    points = centre + distances[is_wall.argmax(axis=1), None] * _DIRECTIONS
    return points[is_wall.any(axis=1)]


def _round_sac(wall: Array) -> Sac | None:
    """The sphere that fits most of the (n, 3) points best, if it fits them well."""
    if len(wall) < _MIN_WALL_SHARE * len(_DIRECTIONS):
        return None
    terms, fitted = np.column_stack([2 * wall, np.ones(len(wall))]), np.ones(len(wall), bool)
    for _ in range(_FITS):
        centre = np.linalg.lstsq(terms[fitted], (wall[fitted] ** 2).sum(axis=1), None)[0][:3]
        distances = np.linalg.norm(wall - centre, axis=1)
        radius = float(np.median(distances))
        misfit = np.quantile(abs(distances - radius), 0.75)
        fitted = abs(distances - radius) <= misfit
    if radius < _RADII_MM[0] or misfit > max(_ROUND_WITHIN * radius, _ROUND_WITHIN_MM):
        return None
    return Sac(centre, radius - 1.5 * misfit, radius + 2 * misfit)
