"""Wide bright things at the brain's surface that are no arteries: fat and venous sinuses."""

import numpy as np
from scipy import ndimage

from vesselseg.arrays.morphology import TOUCHING, dilated, eroded, large_pieces
from vesselseg.arrays.smoothing import smoothed
from vesselseg.preprocess.trunks import trunk_corridor
from vesselseg.volume import Array, Mask, bounding_box

# Only something much wider than a cortical artery stays this bright at this scale.
_SCALE_MM, _BRIGHT = 1.5, 1.25
_LEAST_MM3 = 300.0
_THIN_FAT, _TAPER_MM = 1.15, 12.0
_SINUS_DEPTH_MM = 7.0
_MIDLINE_MM = 15.0
_ORBIT_CLOSING_MM = 8.0
# In a smaller field of view, anatomy cannot be told by its place.
_WHOLE_BRAIN_MM = 110.0
_SINUS_MARGIN_MM, _FAT_MARGIN_MM, _ORBIT_MARGIN_MM = 2.5, 3.2, 5.0


def with_cortex(relative: Array, brain: Mask, spacing: Array, keep_sinuses: bool) -> Mask:
    """`brain` with a rim for the cortical arteries, except where fat or a sinus is near."""
    if max(brain[bounding_box(brain)].shape[1:] * spacing[1:]) < _WHOLE_BRAIN_MM:
        return brain
    wide = smoothed(np.maximum(relative, 1), _SCALE_MM / spacing) > _BRIGHT
    corridor = trunk_corridor(brain, spacing)
    rimmed = ndimage.binary_dilation(brain)
    inner, fat = wide & rimmed, wide & ~rimmed
    fat[corridor] = False
    fat = _bodies(fat, spacing)
    # Under the brain a rim would be marrow; there, take in the cisterns that the brain encircles.
    rimmed[corridor] = ndimage.binary_fill_holes(brain[corridor], np.ones((1, 3, 3)))
    kept = rimmed & ~dilated(fat, _FAT_MARGIN_MM, spacing) & ~_orbits(fat, relative, brain, spacing)
    if keep_sinuses:
        return kept
    sinuses = _bodies(inner & _sinus_places(brain, spacing), spacing)
    return kept & ~dilated(sinuses, _SINUS_MARGIN_MM, spacing)


def _bodies(mask: Mask, spacing: Array) -> Mask:
    return large_pieces(mask, least_voxels=_LEAST_MM3 / spacing.prod())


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
    behind = row - rows.start > 0.7 * (rows.stop - rows.start)
    deep = eroded(brain, _SINUS_DEPTH_MM, spacing)
    # The arteries of the midline reach the surface only under the brain.
    over_brain = np.logical_or.accumulate(deep, axis=0)
    return ~deep & (on_midline & over_brain | behind)
