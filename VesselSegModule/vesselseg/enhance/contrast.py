"""How much brighter each voxel is than the tissue round it."""

import numpy as np

from vesselseg.arrays.blocks import Blocks
from vesselseg.arrays.smoothing import smoothed
from vesselseg.preprocess.levels import like_tissue
from vesselseg.volume import Array

_BLOCK_MM = 2.0
# Blocks this much above the first estimate hold a vessel, and are left out of the second.
_VESSEL_EXCESS = 0.1
_LEVEL_MM = 1.2


def local_contrast(image: Array, spacing: Array) -> Array:
    """`image` less the local tissue level, which is 1 where no tissue is near."""
    blocks = Blocks.of_about(_BLOCK_MM, image.shape, spacing)
    coarse = blocks.mean(image)
    sigma = _LEVEL_MM / blocks.spacing
    tissue = like_tissue(coarse)
    level = np.ones_like(coarse)
    for _ in range(2):
        level = 1 + smoothed((coarse - 1) * tissue, sigma) / (smoothed(tissue, sigma) + 0.02)
        tissue &= coarse < level + _VESSEL_EXCESS
    return blocks.apply(np.subtract, image, level, out=np.empty(image.shape, np.float32))
