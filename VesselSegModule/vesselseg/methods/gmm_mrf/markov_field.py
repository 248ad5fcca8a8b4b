"""The probability feature map and the six-neighbour MAP-MRF: equations (6) to (12)."""

import numpy as np

from vesselseg.arrays.voxel_set import distinct
from vesselseg.enhance.vesselness import Vesselness
from vesselseg.methods.gmm_mrf.mixture import Mixture
from vesselseg.methods.gmm_mrf.settings import GmmMrfSettings
from vesselseg.methods.gmm_mrf.standardise import LEVELS
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.volume import Array, Mask, bounding_box

# The whole range of the sensitivity moves the log odds of vessel by this much.
_SENSITIVITY_LOG_ODDS = 10.0


def feature_map(found: Vesselness, brain: Mask, vessel_count: float) -> Array:
    """The vesselness as a probability.

    Parameters
    ----------
    brain, vessel_count
        The map is a half at the response that this many of the brain's voxels reach.

    Returns
    -------
    Array
        Float32 from 0 to 1, of the scan's shape.
    """
    candidates = found.curvature.candidates
    return candidates.dense(probabilities(found.response, candidates.values(brain), vessel_count))


def probabilities(response: Array, counted: Mask, vessel_count: float) -> Array:
    positive = response[counted & (response > 0)]
    if positive.size == 0:
        return np.zeros_like(response)
    rank = len(positive) - int(np.clip(vessel_count, 1, len(positive)))
    tau = max(np.partition(positive, rank)[rank], np.float32(1e-6))  # (7)
    return response**2 / (response**2 + tau**2)  # (6)


def label_voxels(
    grey: Array, mixture: Mixture, feature: Array, scan: Preprocessed, settings: GmmMrfSettings
) -> tuple[Mask, int]:
    """Label each voxel by the mixture, and then by the Markov random field if that is on.

    Parameters
    ----------
    grey, feature
        Of the scan's shape: indices into `LEVELS`, and the result of `feature_map`.

    Returns
    -------
    labels
        Of the scan's shape, true for vessel.
    sweeps
        The iterations that the field took.
    """
    gmm, box = settings.gmm, bounding_box(scan.region, 1)
    # Outside the region this gives the darkest level, which is never vessel.
    grey = grey[box] * scan.region[box]
    bias = _SENSITIVITY_LOG_ODDS * (settings.vessels.sensitivity - 0.5)
    labels = np.zeros_like(scan.region)
    labels[box], sweeps = grey >= mixture.first_vessel_level(LEVELS, bias), 0
    if gmm.mrf and gmm.model != "wilson-noble":
        log_ratio = (mixture.log_likelihood_ratio(LEVELS) + bias).astype(np.float32)[grey]
        coupling = np.minimum(gmm.neighbour_mm / scan.image.grid.spacing, 1)
        labels[box], sweeps = map_labels(
            log_ratio, labels[box], feature[box], gmm.prior_weight, coupling
        )
    return labels, sweeps


def map_labels(
    log_ratio: Array, start: Mask, feature: Array, alpha_2: float, coupling: Array
) -> tuple[Mask, int]:
    """The labels after iterated conditional modes converges, and the number of sweeps.

    `log_ratio` is each voxel's log likelihood of vessel against background. For each of its six
    neighbours, a label x of 0 or 1 has the energy of (8), with (9) and (10):

        (1 - alpha_2) c [x differs from the neighbour's label] + alpha_2 |x - feature|

    where c is the `coupling` along that axis. Voxels of one colour of a chessboard are not
    neighbours, so they change together and the energy falls at every sweep.
    """
    # Vessel is +1 and background -1. The rim is 0, so a face of the scan favours neither label.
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
    # only the neighbours of a change need to be checked again.
    vessel = np.flatnonzero(spins > 0)
    waiting = np.concatenate([np.flatnonzero(own > 0), vessel, *(vessel + steps)])
    half_sweeps = 0
    while len(waiting := distinct(waiting[spins[waiting] != 0])):
        due = sum(np.unravel_index(waiting, shape)) % 2 == half_sweeps % 2
        voxels = waiting[due]
        log_odds = own[voxels] + (weights * spins[voxels + steps]).sum(axis=0)  # (11) / (12)
        changed = voxels[log_odds * spins[voxels] < 0]
        spins[changed] *= -1
        waiting = np.concatenate([waiting[~due], *(changed + steps)])
        half_sweeps += 1
    return spins.reshape(shape)[1:-1, 1:-1, 1:-1] > 0, (half_sweeps + 1) // 2
