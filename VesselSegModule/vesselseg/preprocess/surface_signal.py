"""Wide bright structures at the brain's surface that are not arteries: fat and venous sinuses."""

import numpy as np
from scipy import ndimage

from vesselseg.arrays.morphology import TOUCHING, dilated, eroded, large_components
from vesselseg.arrays.smoothing import smoothed
from vesselseg.preprocess.corridor import WHOLE_HEAD_MM, trunk_corridor
from vesselseg.volume import Array, Mask, bounding_box

# Only something much wider than a cortical artery stays this bright at this scale.
_SCALE_MM, _BRIGHT = 1.5, 1.25
_MIN_FAT_MM3, _MIN_SINUS_MM3 = 300.0, 150.0
_THIN_FAT, _TAPER_MM = 1.15, 12.0
_SINUS_DEPTH_MM = 7.0
_MIDLINE_MM, _MAX_TURN_DEGREES = 15.0, 30.0
_ORBIT_CLOSING_MM = 8.0
_SINUS_MARGIN_MM, _FAT_MARGIN_MM, _ORBIT_MARGIN_MM = 2.5, 3.2, 5.0


def is_whole_head(brain: Mask, spacing: Array) -> bool:
    return bool(max(brain[bounding_box(brain)].shape[1:] * spacing[1:]) >= WHOLE_HEAD_MM)


def with_cortex(relative: Array, brain: Mask, spacing: Array) -> tuple[Mask, Mask]:
    """`brain` with a rim for the cortical arteries except near fat, and the venous sinuses."""
    if not is_whole_head(brain, spacing):
        return brain, np.zeros_like(brain)
    wide = smoothed(relative, _SCALE_MM / spacing, floor=1) > _BRIGHT
    corridor = trunk_corridor(brain, spacing)
    rimmed = ndimage.binary_dilation(brain)
    inner, fat = wide & rimmed, wide & ~rimmed
    fat[corridor] = False
    fat = large_components(fat, min_voxels=_MIN_FAT_MM3 / spacing.prod())
    # Under the brain a rim would be marrow; there, take in the cisterns that the brain encircles.
    rimmed[corridor] = ndimage.binary_fill_holes(brain[corridor], np.ones((1, 3, 3)))
    kept = rimmed & ~dilated(fat, _FAT_MARGIN_MM, spacing) & ~_orbits(fat, relative, brain, spacing)
    sinuses = large_components(
        inner & _sinus_places(brain, spacing), min_voxels=_MIN_SINUS_MM3 / spacing.prod()
    )
    return kept, dilated(sinuses, _SINUS_MARGIN_MM, spacing)


def _orbits(fat: Mask, relative: Array, brain: Mask, spacing: Array) -> Mask:
    """The fat under the front of the brain, followed to where it tapers, with a wide margin.

    The orbit's roof is too thin to show as a dark gap, and its streaks of fat look like vessels.
    """
    _, rows, _ = bounding_box(brain)
    under_front = np.logical_or.accumulate(brain[::-1], axis=0)[::-1]
    under_front &= ndimage.binary_erosion(brain.any(axis=0))
    under_front[:, rows.start + (rows.stop - rows.start) // 3 :] = False
    shallow = ~ndimage.binary_erosion(brain, iterations=2, border_value=1)
    steps = round(_TAPER_MM / spacing.min())
    tapered = ndimage.binary_dilation(
        fat & under_front, TOUCHING, steps, mask=shallow & (relative > _THIN_FAT)
    )
    # Closed too, over the muscles that lie between the streaks.
    grown = dilated(tapered, _ORBIT_MARGIN_MM + _ORBIT_CLOSING_MM, spacing)
    box = bounding_box(grown, 1)
    grown[box] = eroded(grown[box], _ORBIT_CLOSING_MM, spacing)
    return grown


def _sinus_places(brain: Mask, spacing: Array) -> Mask:
    """The brain's surface over its top midline, and behind it."""
    _, rows, columns = bounding_box(brain)
    row, column = np.indices(brain.shape[1:])
    on_midline = abs(column - (columns.start + columns.stop - 1) / 2) * spacing[2] < _MIDLINE_MM
    on_midline |= _from_long_axis_mm(brain.max(axis=0), spacing[1:]) < _MIDLINE_MM
    behind = row - rows.start > 0.7 * (rows.stop - rows.start)
    deep = eroded(brain, _SINUS_DEPTH_MM, spacing)
    # The arteries of the midline reach the surface only under the brain.
    over_brain = np.logical_or.accumulate(deep, axis=0)
    return ~deep & (on_midline & over_brain | behind)


def _from_long_axis_mm(outline: Mask, spacing: Array) -> Array:
    """Each pixel's distance from the midline of a head that is turned to one side."""
    points = np.argwhere(outline) * spacing
    _, axes = np.linalg.eigh(np.cov(points.T))
    if abs(axes[0, 0]) > np.sin(np.radians(_MAX_TURN_DEGREES)):
        return np.full(outline.shape, np.inf)
    pixels = np.moveaxis(np.indices(outline.shape), 0, -1) * spacing
    return abs((pixels - points.mean(axis=0)) @ axes[:, 0])
