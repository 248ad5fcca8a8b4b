"""What seeding needs to know about a scan, from a vesselness filter or from a network."""

from dataclasses import dataclass

import numpy as np

from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.enhance.vesselness import Vesselness
from vesselseg.volume import Array, Mask

_LEAST_SCORE, _BREAK_EVEN_SCORE = 0.1, 0.2
_LEAST_MERIT = 1.5
_BRILLIANT_NOISES = 8.0
# On a tube's axis, the contrast is at least this many times the steepest normalised curvature.
_HEIGHT_PER_BEND = 1.5


@dataclass(frozen=True, eq=False)
class Evidence:
    """The voxels through which a vessel may run, generously chosen.

    height: for each voxel, positive and highest on a vessel's axis.
    merit: for each voxel, what a millimetre of path through it adds to the case for a vessel;
        negative where the path is more likely noise.
    least_merit: the sum of merit that a vessel needs on its own.
    brightness: on the whole grid, the image in which walls are placed.
    full_brightness: that of a voxel full of blood, if it is the same in every vessel.
    """

    voxels: VoxelSet
    height: Array
    merit: Array
    least_merit: float
    brightness: Array
    full_brightness: float | None = None


def evidence_from_vesselness(found: Vesselness, sensitivity: float) -> Evidence:
    curvature = found.curvature
    strictness = 4 ** (1 - 2 * sensitivity)
    # Aneurysms, forks and wide trunks are no tubes to a Hessian, but they are far above the noise.
    brilliance = curvature.height / (_BRILLIANT_NOISES * curvature.height_noise)
    # Beside a bright vessel, a wide scale credits a speck of noise with that vessel's curvature.
    bend = -curvature.eigenvalues[found.scale, 2, np.arange(len(found.scale))]
    own_share = curvature.height / np.maximum(_HEIGHT_PER_BEND * bend, curvature.height)
    score = np.maximum(found.response * own_share**2, np.clip(brilliance - 0.5, 0, 1) ** 2)
    chosen = score > _LEAST_SCORE * min(strictness, 1)
    return Evidence(
        curvature.candidates.subset(chosen),
        curvature.height[chosen],
        score[chosen] - min(_BREAK_EVEN_SCORE * strictness, 0.9),
        _LEAST_MERIT,
        curvature.contrast,
    )


def evidence_from_probability(
    probability: Array, region: Mask, spacing: Array, threshold: float
) -> Evidence:
    voxels = VoxelSet.of(region & (probability > threshold / 5), spacing)
    height = voxels.values(probability).astype(np.float32)
    return Evidence(voxels, height, height - threshold, 0.0, probability, 2 * threshold)
