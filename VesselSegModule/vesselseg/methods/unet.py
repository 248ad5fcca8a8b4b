"""The CV-Attention UNet's probability, thresholded."""

from dataclasses import dataclass
from typing import Any

from scipy.special import expit, logit

from vesselseg.arrays.pieces import as_mask, without_specks
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.methods.base import Inputs, Solution
from vesselseg.network.torch_guard import require_torch
from vesselseg.network.weights import Weights, read_weights
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress
from vesselseg.seeds.points import SeedVoxels
from vesselseg.settings import Settings
from vesselseg.volume import Array

# The whole range of the sensitivity moves the threshold by this many logits.
_SENSITIVITY_LOGITS = 6.0


@dataclass(frozen=True, eq=False)
class Prediction:
    """`details` go into run.json."""

    probability: Array
    threshold: float
    details: dict[str, Any]


@dataclass(frozen=True, eq=False)
class _Thresholded:
    solution: Solution
    automatic_seeds: None = None

    def solve(self, seeds: SeedVoxels, progress: Progress) -> Solution:
        if len(seeds.vessel) or len(seeds.background):
            progress.warn("In the unet method a seed sets only its own voxel; choose unet-walker.")
        return self.solution


def check(settings: Settings, inputs: Inputs) -> None:
    """Refuse unusable weights, PyTorch or device before any work."""
    weights = read_weights(inputs.weights)
    require_torch()
    from vesselseg.network.device import choose_device
    from vesselseg.network.model import model_from

    model_from(weights)
    choose_device(settings.unet.device, settings.unet.precision)


def prepare(
    scan: Preprocessed, settings: Settings, inputs: Inputs, progress: Progress
) -> _Thresholded:
    found = predict(scan, settings, inputs, progress)
    voxels = VoxelSet.of(found.probability > found.threshold, scan.image.grid.spacing)
    mask = as_mask(without_specks(voxels, settings.unet.shortest_mm))
    probability = found.probability if settings.output.probability else None
    return _Thresholded(Solution(mask, probability, details=found.details))


def predict(
    scan: Preprocessed, settings: Settings, inputs: Inputs, progress: Progress
) -> Prediction:
    from vesselseg.network.inference import vessel_probability

    with progress.stage("Running the network"):
        weights = read_weights(inputs.weights)
        _warn_of_other_preprocessing(weights, settings, progress)
        probability, device = vessel_probability(scan, weights, settings.unet, progress)
    shift = _SENSITIVITY_LOGITS * (0.5 - settings.vessels.sensitivity)
    threshold = float(expit(logit(settings.unet.threshold) + shift))
    details = {"weights": weights.digest, "device": device.name, "precision": device.precision}
    return Prediction(probability, threshold, details)


def _warn_of_other_preprocessing(weights: Weights, settings: Settings, progress: Progress) -> None:
    keys = ["preprocess.slab_correction", "preprocess.bias_correction"]
    if weights.inputs.brain_only:
        keys.append("preprocess.brain")
    for key in keys:
        trained = weights.inputs.settings.get(key)
        if trained not in (None, settings.values()[key]):
            progress.warn(
                f"The network was trained with {key}={str(trained).lower()}, and may be less "
                "accurate with another value."
            )
