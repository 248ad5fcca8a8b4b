"""The intensity of brain tissue, which is the unit of every later threshold."""

import numpy as np

from vesselseg.volume import Array, Mask

# Grey and white matter lie within this of the tissue level; fluid, bone, fat and arteries do not.
_TISSUE_RANGE = (0.7, 1.3)


def tissue_level(values: Array) -> float:
    """The commonest intensity that is not air; 1 if there is no signal."""
    ordered = np.sort(values[values > 0]).astype(float)
    if ordered.size == 0:
        return 1.0
    # Weighed by intensity, air counts for little; the cap does the same for hot voxels.
    mass = np.minimum(ordered, ordered[int(0.97 * len(ordered))]).cumsum()
    level = ordered[np.searchsorted(mass, mass[-1] / 2)]
    for _ in range(5):
        first, last = np.searchsorted(ordered, level * np.array(_TISSUE_RANGE))
        level = ordered[(first + last) // 2]
    return float(level)


def like_tissue(relative: Array) -> Mask:
    return (relative > _TISSUE_RANGE[0]) & (relative < _TISSUE_RANGE[1])


def dark_floor(values: Array) -> float:
    """Zero for a magnitude image; for one that was shifted below zero, the level of its air."""
    low, high = np.percentile(values, [2, 98])
    return float(low) if low < -0.05 * (high - low) else 0.0
