"""The probability feature map and the six-neighbour MAP-MRF: equations (6) to (12)."""

import numpy as np

from vesselseg.volume import Array, Mask


def feature_map(response: Array, counted: Mask, vessel_voxels: float) -> Array:
    """(6) and (7): a half at the response that `vessel_voxels` of the `counted` ones reach."""
    positive = response[counted & (response > 0)]
    if positive.size == 0:
        return np.zeros_like(response)
    place = len(positive) - int(np.clip(vessel_voxels, 1, len(positive)))
    tau = max(np.partition(positive, place)[place], np.float32(1e-6))
    return response**2 / (response**2 + tau**2)


def map_labels(
    log_ratio: Array, start: Mask, feature: Array, alpha_2: float, coupling: Array
) -> tuple[Mask, int]:
    """The labels at which no voxel would rather change, and the sweeps that it took.

    `log_ratio` is each voxel's log likelihood of vessel against background. For each of its six
    neighbours, a label x of 0 or 1 costs

        (1 - alpha_2) c [x differs from the neighbour's label] + alpha_2 |x - feature|

    where c is the `coupling` along that axis. Voxels of one colour of a chessboard are not
    neighbours, so they change together and the energy falls at every sweep.
    """
    # Vessel is +1 and background -1. The rim is 0, so a face of the scan pulls neither way.
    spins = np.pad(start.view(np.int8) * np.int8(2) - np.int8(1), 1)
    own: Array = np.full(spins.shape, -np.inf, np.float32)
    inner = own[1:-1, 1:-1, 1:-1]
    np.multiply(feature, 12 * alpha_2, out=inner)
    inner -= 6 * alpha_2
    inner += log_ratio
    shape, steps = spins.shape, np.array([*spins.strides, *np.negative(spins.strides)])[:, None]
    weights = (1 - alpha_2) * np.tile(coupling, 2)[:, None]
    spins, own = spins.ravel(), own.ravel()

    # Any other voxel is background among background, with its own evidence against it. Later,
    # only the neighbours of a change need another look.
    vessel = np.flatnonzero(spins > 0)
    waiting = np.concatenate([np.flatnonzero(own > 0), vessel, *(vessel + steps)])
    half_sweeps = 0
    while len(waiting := _distinct(waiting[spins[waiting] != 0])):
        due = sum(np.unravel_index(waiting, shape)) % 2 == half_sweeps % 2
        voxels = waiting[due]
        log_odds = own[voxels] + (weights * spins[voxels + steps]).sum(axis=0)
        changed = voxels[log_odds * spins[voxels] < 0]
        spins[changed] *= -1
        waiting = np.concatenate([waiting[~due], *(changed + steps)])
        half_sweeps += 1
    return spins.reshape(shape)[1:-1, 1:-1, 1:-1] > 0, (half_sweeps + 1) // 2


def _distinct(numbers: Array) -> Array:
    """As `np.unique`, whose hash table is many times slower than a sort on such numbers."""
    ordered = np.sort(numbers)
    return ordered[np.diff(ordered, prepend=-1) != 0]
