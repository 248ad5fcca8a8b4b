"""Tversky's loss, equation (4), with optional cross-entropy."""

import torch
from torch import Tensor
from torch.nn import functional

from vesselseg.network.training.cases import IGNORED, VESSEL

# In voxels. It gives a patch with no vessel a loss that grows gently with its false vessel.
_SMOOTHING = 40.0


def vessel_loss(
    logits: Tensor, labels: Tensor, missed_weight: float, cross_entropy: float
) -> Tensor:
    """Tversky's index is taken for each patch, so that one trunk cannot outweigh many twigs."""
    logits, labels = logits.flatten(1), labels.flatten(1)
    known, vessel = (labels != IGNORED).float(), (labels == VESSEL).float()
    probability = torch.sigmoid(logits) * known
    found = (probability * vessel).sum(dim=1)
    false, missed = probability.sum(dim=1) - found, vessel.sum(dim=1) - found
    errors = (1 - missed_weight) * false + missed_weight * missed
    tversky = errors / (found + errors + _SMOOTHING)
    entropy = functional.binary_cross_entropy_with_logits(logits, vessel, weight=known)
    return tversky.mean() + cross_entropy * entropy
