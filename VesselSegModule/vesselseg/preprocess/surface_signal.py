"""Wide bright things at the brain's surface that are no arteries: fat and venous sinuses."""

import numpy as np
from scipy import ndimage

from vesselseg.arrays.morphology import dilated, eroded, large_pieces
from vesselseg.arrays.smoothing import smoothed
from vesselseg.preprocess.trunks import trunk_corridor
from vesselseg.volume import Array, Mask, bounding_box

# Only something much wider than a cortical artery stays this bright at this scale.
_SCALE_MM, _BRIGHT = 1.5, 1.25
_LEAST_MM3 = 300.0
_SINUS_DEPTH_MM = 7.0
_MIDLINE_MM = 15.0
_SINUS_MARGIN_MM, _FAT_MARGIN_MM = 2.5, 3.2
# In a smaller field of view, there is no telling where the midline and the back of the head are.
_WHOLE_BRAIN_MM = 110.0


def with_cortex(relative: Array, brain: Mask, spacing: Array, keep_sinuses: bool) -> Mask:
    """`brain` with a rim for the cortical arteries, except where fat or a sinus is near."""
    if min(brain[bounding_box(brain)].shape[1:] * spacing[1:]) < _WHOLE_BRAIN_MM:
        return brain
    wide = smoothed(np.maximum(relative, 1), _SCALE_MM / spacing) > _BRIGHT
    grown = ndimage.binary_dilation(brain)
    sinus = wide & grown & _sinus_places(brain, spacing)
    fat = wide & ~grown
    fat[trunk_corridor(brain, spacing)] = False
    fat, sinus = (
        large_pieces(part, least_voxels=_LEAST_MM3 / spacing.prod()) for part in (fat, sinus)
    )
    kept = grown & ~dilated(fat, _FAT_MARGIN_MM, spacing)
    kept[trunk_corridor(brain, spacing)] &= brain[trunk_corridor(brain, spacing)]
    return kept if keep_sinuses else kept & ~dilated(sinus, _SINUS_MARGIN_MM, spacing)


def _sinus_places(brain: Mask, spacing: Array) -> Mask:
    """The brain's surface over its top midline, and behind it."""
    _, rows, columns = bounding_box(brain)
    _, row, column = np.indices(brain.shape, sparse=True)
    on_midline = abs(column - (columns.start + columns.stop - 1) / 2) * spacing[2] < _MIDLINE_MM
    behind = row - rows.start > 0.7 * (rows.stop - rows.start)
    deep = eroded(brain, _SINUS_DEPTH_MM, spacing)
    # The arteries of the midline reach the surface only under the brain.
    over_brain = np.logical_or.accumulate(deep, axis=0)
    return ~deep & (on_midline & over_brain | behind)
