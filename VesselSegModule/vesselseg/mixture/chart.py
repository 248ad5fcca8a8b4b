"""The fitted mixture as curves to draw and as numbers to record."""

import numpy as np

from vesselseg.mixture.model import CLASSES, VESSEL, Histogram, Mixture
from vesselseg.volume import Array

_SHOWN_SHARE = 0.9999
_LEAST_SHOWN_LEVEL = 2.0
# Wide enough to hide the comb that a scan's whole numbers leave in the histogram.
_LEVELS_PER_POINT = 8


def curves(histogram: Histogram, mixture: Mixture) -> dict[str, tuple[Array, Array]]:
    """Densities by name: the histogram, each class, and their sum."""
    counts = histogram.counts.reshape(-1, _LEVELS_PER_POINT).mean(axis=1)
    levels = histogram.levels.reshape(-1, _LEVELS_PER_POINT).mean(axis=1)
    shown = (counts.cumsum() - counts < _SHOWN_SHARE * counts.sum()) | (levels < _LEAST_SHOWN_LEVEL)
    levels, density = levels[shown], counts[shown] / (histogram.counts.sum() * histogram.step)
    classes = np.exp(mixture.log_joint(levels))
    named = {"histogram": density, **dict(zip(CLASSES, classes, strict=True))}
    named["mixture"] = classes.sum(axis=0)
    return {name.capitalize(): (levels, values) for name, values in named.items()}


def parameters(mixture: Mixture) -> dict[str, dict[str, float]]:
    columns = {"weight": mixture.weights, "mean": mixture.means, "deviation": mixture.deviations}
    classes = {
        name: {key: round(float(values[row]), 5) for key, values in columns.items()}
        for row, name in enumerate(CLASSES)
    }
    if mixture.uniform_up_to is not None:
        vessel = CLASSES[VESSEL]
        classes[vessel] = {
            "weight": classes[vessel]["weight"],
            "uniform_up_to": round(mixture.uniform_up_to, 5),
        }
    return classes
