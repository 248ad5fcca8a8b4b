"""The intensity of brain tissue, which is the unit of every later threshold."""

import numpy as np
from scipy import ndimage

from vesselseg.volume import Array, Mask

# Grey and white matter lie within this of the tissue level; fluid, bone, fat and arteries do not.
_TISSUE_RANGE = (0.7, 1.3)
_EVENNESS = 0.5


def _commonest_level(values: Array) -> float:
    """The commonest intensity that is not air; 1 if there is no signal."""
    ordered = np.sort(values[values > 0]).astype(float)
    if ordered.size == 0:
        return 1.0
    # Weighed by intensity, air counts for little; the cap does the same for hot voxels.
    mass = np.minimum(ordered, ordered[int(0.97 * len(ordered))]).cumsum()
    return level_near(ordered, ordered[np.searchsorted(mass, mass[-1] / 2)])


def level_near(values: Array, level: float) -> float:
    """The median of the tissue that `level` belongs to."""
    for _ in range(5):
        similar = values[like_tissue(values / level)]
        level = np.median(similar) if similar.size else level
    return float(level)


def like_tissue(relative: Array) -> Mask:
    return (relative > _TISSUE_RANGE[0]) & (relative < _TISSUE_RANGE[1])


def floor_and_level(coarse: Array) -> tuple[float, float]:
    """What to subtract and then divide by, so that air is near 0 and brain tissue near 1."""
    # Fat can outweigh the brain in a small or high field of view, but it is never as thick.
    thick = ndimage.minimum_filter(coarse, 3) > _EVENNESS * ndimage.maximum_filter(coarse, 3)
    if thick.any() or coarse.max() <= 0:
        return 0.0, _commonest_level(coarse[thick])
    # Vessels on black, as after subtraction: the black takes the place of tissue.
    level = float(coarse.max()) / 3
    return float(np.median(coarse)) - level, level
