"""The few voxels that outshine the noise. Everything after this works on them alone."""

from typing import NamedTuple

import numpy as np

from vesselseg.arrays.blocks import Blocks
from vesselseg.arrays.smoothing import smoothed
from vesselseg.arrays.statistics import robust_deviation, sample_voxels
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.volume import Array, Box, Mask

_CANDIDATE_NOISES = 2.4
_ROUGHNESS_MM = 6.0
# Leaving out the brightest voxels understates a rise in noise; this makes up for it.
_ROUGHNESS_POWER = 1.5
_SAMPLE_MM = 1.2
_VESSEL_NOISES = 4.0


class Candidates(NamedTuple):
    """`height` is above the usual level of tissue, whose spread is `noise` times `roughness`."""

    voxels: VoxelSet
    height: Array
    noise: float
    roughness: Array


def find_candidates(smooth: Array, scan: Preprocessed, box: Box) -> Candidates:
    """The candidates within `box`, which `smooth` covers."""
    region, brain = scan.region[box], scan.brain[box]
    usual = smooth[tuple(sample_voxels(brain if brain.any() else region))]
    level, noise = float(np.median(usual)), max(robust_deviation(usual), 0.1 * scan.noise)
    least = _CANDIDATE_NOISES * noise
    voxels = VoxelSet.of(region & (smooth > level + least), scan.image.grid.spacing)
    height = smooth.ravel()[voxels.flat] - level
    roughness = _roughness_at(voxels, smooth, brain, level, noise)
    clear = height > least * roughness
    return Candidates(voxels.subset(clear), height[clear], noise, roughness[clear])


def _roughness_at(
    voxels: VoxelSet, smooth: Array, brain: Mask, level: float, noise: float
) -> Array:
    """How many times rougher than usual the tissue round each voxel is; at least 1.

    Noise rises towards the middle of the head under parallel imaging, and in a tumour.
    """
    steps = np.maximum(np.rint(_SAMPLE_MM / voxels.spacing), 1).astype(int)
    lattice = tuple(slice(None, None, step) for step in steps)
    excess = (smooth[lattice] - level) / noise
    # The darker half is mixed with fluid, and the brightest voxels are vessels.
    counted = brain[lattice] & (excess > 0) & (excess < _VESSEL_NOISES)
    if not counted.any():
        return np.ones(len(voxels), np.float32)
    blocks = Blocks.of_about(_ROUGHNESS_MM / 2, excess.shape, voxels.spacing * steps)
    sigma, usual = _ROUGHNESS_MM / blocks.spacing, excess[counted].mean()
    total = smoothed(blocks.mean(excess * counted), sigma) / usual
    roughness = (total + 0.01) / (smoothed(blocks.mean(counted), sigma) + 0.01)
    block = voxels.indices // (steps * blocks.factors)[:, None]
    block = np.minimum(block, np.array(roughness.shape)[:, None] - 1)
    return np.maximum(roughness[tuple(block)], 1) ** _ROUGHNESS_POWER
