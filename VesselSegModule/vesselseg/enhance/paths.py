"""The length-strained step: equations (15) to (18) of the random-walker paper."""

import numpy as np

from vesselseg.arrays.voxel_set import OFFSETS, VoxelSet
from vesselseg.parallel import map_threads, spans
from vesselseg.settings.stages import EnhanceSettings
from vesselseg.volume import Array

_CHUNK = 16_384
# Cosines between a step and the vessel's axis that count as along it and as across it.
_ALONG, _ACROSS = 0.65, 0.5


def length_strained(
    voxels: VoxelSet, response: Array, direction: Array, scale_mm: Array, settings: EnhanceSettings
) -> Array:
    """Each voxel's response: its path's highest if the path is long, its lowest if short."""
    ahead, behind, inward = _steps(voxels, response, direction, settings.path_angle)
    length, highest, lowest = _follow(voxels, response, direction, ahead, behind, settings)

    # (17): a voxel near the wall takes the length found at the centre of its section.
    centre = np.arange(len(voxels))
    step_mm = voxels.spacing.min()
    for taken in range(int(2 * scale_mm.max(initial=0) / step_mm)):
        centre = np.where(taken * step_mm < 2 * scale_mm, inward[centre], centre)
        length = np.maximum(length, length[centre] * (centre == inward[centre]))

    kept = np.where(length <= settings.short_path_mm, lowest, response)
    return np.where(length >= settings.long_path_mm, highest, kept)


def _steps(voxels: VoxelSet, response: Array, direction: Array, angle: float) -> Array:
    """Each voxel's best neighbour ahead, behind and towards the centre; itself if it has none."""
    neighbours = voxels.neighbours()
    headings = (OFFSETS * voxels.spacing / voxels.lengths_mm()[:, None]).astype(np.float32)
    least_agreement = float(np.cos(np.radians(angle)))
    steps = np.empty((3, len(voxels)), np.int32)

    def choose(part: slice) -> None:
        near, own = neighbours[:, part], np.arange(part.start, part.stop)
        agreement = sum(component[near] * component[part] for component in direction)
        # (16): the path must be smooth and stay on a response.
        offered = response[near] * ((near >= 0) & (abs(agreement) > least_agreement))
        cosine = sum(headings[:, [axis]] * direction[axis, part] for axis in range(3))
        scores = (
            offered * cosine * (cosine > _ALONG),
            offered * -cosine * (cosine < -_ALONG),
            (offered - response[part]) * (abs(cosine) < _ACROSS),
        )
        for row, score in enumerate(scores):
            best = score.argmax(axis=0), own - part.start
            steps[row, part] = np.where(score[best] > 0, near[best], own)

    map_threads(choose, spans(len(voxels), _CHUNK))
    return steps


def _follow(
    voxels: VoxelSet,
    response: Array,
    direction: Array,
    ahead: Array,
    behind: Array,
    settings: EnhanceSettings,
) -> tuple[Array, Array, Array]:
    """The length, highest and lowest response of the path through each voxel.

    A state is a voxel and a way to walk. An eigenvector has no sign, so the way flips wherever
    the next voxel's points backwards. Every pass doubles the steps that a state has summed up.
    """
    count = len(voxels)
    here, there = np.tile(np.arange(count), 2), np.concatenate([ahead, behind])
    flipped = (direction[:, here] * direction[:, there]).sum(axis=0) < 0
    following = there + count * (flipped ^ (np.arange(2 * count) >= count))
    length = np.linalg.norm(voxels.positions(there) - voxels.positions(here), axis=1)
    highest = np.maximum(response[here], response[there])
    lowest = np.minimum(response[here], response[there])
    for _ in range(int(np.ceil(np.log2(max(settings.long_path_mm / voxels.spacing.min(), 1))))):
        length = length + length[following]
        highest = np.maximum(highest, highest[following])
        lowest = np.minimum(lowest, lowest[following])
        following = following[following]
    both_ways = (2, count)
    return (
        length.reshape(both_ways).sum(axis=0),
        highest.reshape(both_ways).max(axis=0),
        lowest.reshape(both_ways).min(axis=0),
    )
