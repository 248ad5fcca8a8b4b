"""What seeding needs to know about a scan, from a vesselness filter or from a network."""

from dataclasses import dataclass

import numpy as np

from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.enhance.contrast import T
from vesselseg.enhance.vesselness import Vesselness
from vesselseg.volume import Array, Mask

T.update(low=0.08, tau=0.2, bright=8.0, least=1.5, twig=0.3, pw=1.0, prot=1.5, hw=0.0, fixhi=0.3)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The voxels through which a vessel may run, generously chosen.

    height: for each voxel, positive and highest on a vessel's axis.
    merit: for each voxel, what a millimetre of path through it adds to the case for a vessel;
        negative where the path is more likely noise.
    least_merit: the sum of merit that a vessel needs on its own; a side branch needs a fifth.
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
    brilliance = curvature.height / (T["bright"] * curvature.height_noise)
    score = np.maximum(found.response, np.clip(brilliance - 0.5, 0, 1) ** 2)
    chosen = score > T["low"] * min(strictness, 1)
    return Evidence(
        curvature.candidates.subset(chosen),
        curvature.height[chosen],
        score[chosen] - min(T["tau"] * strictness, 0.9),
        T["least"],
        curvature.contrast,
    )


def evidence_from_probability(
    probability: Array, region: Mask, spacing: Array, threshold: float
) -> Evidence:
    voxels = VoxelSet.of(region & (probability > threshold / 5), spacing)
    height = voxels.values(probability).astype(np.float32)
    return Evidence(voxels, height, height - threshold, 0.0, probability, 2 * threshold)
