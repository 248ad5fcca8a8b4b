"""The length-strained step: equations (15) to (18) of the paper."""

from dataclasses import replace

import numpy as np

from vesselseg.arrays.neighbourhoods import row_of_highest
from vesselseg.arrays.voxel_set import OFFSETS, VoxelSet
from vesselseg.enhance.vesselness import Vesselness
from vesselseg.methods.random_walker.settings import EnhanceSettings
from vesselseg.parallel import map_threads, spans
from vesselseg.volume import Array

# Where (16) asks for a response above zero.
_MIN_RESPONSE = 0.02
_CHUNK = 8_192
# Cosines between a step and the vessel's axis that count as along it and as across it.
_ALONG, _ACROSS = 0.65, 0.5


def length_strained(found: Vesselness, settings: EnhanceSettings) -> Vesselness:
    """Raise the response along long paths, and lower it along short ones.

    Parameters
    ----------
    found
        The filter's response, from 0 to 1, at each candidate voxel.
    settings
        The long and the short path length in mm, and the sharpest turn in degrees.

    Returns
    -------
    Vesselness
        With the new response; `found` itself if this step or the filter is off.
    """
    if not settings.length_strained or settings.filter == "none":
        return found
    on_path = found.response > _MIN_RESPONSE
    voxels, direction = found.curvature.candidates.subset(on_path), found.direction(on_path)
    response, scale_mm = found.response.copy(), found.curvature.scales_mm[found.scale[on_path]]
    response[on_path] = along_paths(voxels, response[on_path], direction, scale_mm, settings)
    return replace(found, response=response)


def along_paths(
    voxels: VoxelSet, response: Array, direction: Array, scale_mm: Array, settings: EnhanceSettings
) -> Array:
    """The new (n,) responses of n voxels, given the (3, n) directions of their vessels."""
    # (15) and (16): the path through each voxel.
    ahead, behind, inward = _steps(voxels, response, direction, settings.path_angle)
    length, highest, lowest = _follow(voxels, response, direction, ahead, behind, settings)

    # (17): a voxel near the wall takes the length found at the centre of its cross-section.
    centre = np.arange(len(voxels))
    step_mm = voxels.spacing.min()
    for taken in range(int(2 * scale_mm.max(initial=0) / step_mm)):
        centre = np.where(taken * step_mm < 2 * scale_mm, inward[centre], centre)
    length = np.maximum(length, length[centre] * (centre == inward[centre]))

    # (18): the path's highest response if it is long, and its lowest if it is short.
    kept = np.where(length <= settings.short_path_mm, lowest, response)
    return np.where(length >= settings.long_path_mm, highest, kept)


def _steps(voxels: VoxelSet, response: Array, direction: Array, angle: float) -> Array:
    """Each voxel's best neighbour ahead, behind and towards the centre; itself if it has none."""
    neighbours = voxels.neighbours()
    headings = (OFFSETS * voxels.spacing / voxels.lengths_mm()[:, None]).astype(np.float32)
    min_agreement = float(np.cos(np.radians(angle)))
    steps = np.empty((3, len(voxels)), np.int32)

    def choose(part: slice) -> None:
        near, own = neighbours[:, part].astype(np.intp), np.arange(part.start, part.stop)
        agreement = sum(component[near] * component[part] for component in direction)
        # (16): the path must be smooth and stay on a response.
        offered = response[near] * ((near >= 0) & (abs(agreement) > min_agreement))
        cosine = sum(headings[:, [axis]] * direction[axis, part] for axis in range(3))
        scores = (
            offered * cosine * (cosine > _ALONG),
            offered * -cosine * (cosine < -_ALONG),
            (offered - response[part]) * (abs(cosine) < _ACROSS),
        )
        for row, score in enumerate(scores):
            best = row_of_highest(score), own - part.start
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

    A state is a voxel and a direction of travel. An eigenvector has no sign, so the direction flips
    wherever the next voxel's points backwards. Each pass doubles the steps that a state has summed.
    """
    count = len(voxels)
    there = np.stack([ahead, behind]).astype(np.intp)
    flipped = (direction[:, None] * direction.take(there, axis=1)).sum(axis=0) < 0
    following = there.ravel() + count * (flipped.ravel() ^ (np.arange(2 * count) >= count))
    positions = voxels.indices * voxels.spacing[:, None]
    length = np.sqrt(sum((mm[there] - mm) ** 2 for mm in positions)).ravel()
    highest = np.maximum(response, response[there]).ravel()
    lowest = np.minimum(response, response[there]).ravel()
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
