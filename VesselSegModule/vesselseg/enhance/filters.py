"""Vesselness formulas. Each takes (scales, 3, n) eigenvalues and gives (scales, n) in [0, 1]."""

import numpy as np

from vesselseg.enhance.curvature import Curvature
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.settings.stages import EnhanceSettings
from vesselseg.volume import Array


def responses(curvature: Curvature, scan: Preprocessed, settings: EnhanceSettings) -> Array:
    """The chosen filter's response at each scale and candidate."""
    c = settings.noise_rejection * curvature.tissue_norm
    if settings.filter == "none":
        return _structure(curvature.height[None] / 2, c)
    return frangi(curvature.eigenvalues, settings.alpha, settings.beta, c)


def frangi(eigenvalues: Array, alpha: float, beta: float, c: float) -> Array:
    """Frangi et al. 1998."""
    r_a, r_b, norm = _ratios(eigenvalues)
    return _structure(r_a, alpha) * (1 - _structure(r_b, beta)) * _structure(norm, c)


def _ratios(eigenvalues: Array) -> tuple[Array, Array, Array]:
    """R_A (1 in a tube, 0 in a sheet), R_B (0 in a tube, 1 in a ball) and the norm S.

    R_A is 0 unless the two eigenvalues of largest magnitude are negative.
    """
    first, second, third = np.moveaxis(eigenvalues, -2, 0)
    bright = (second < 0) & (first <= -second)
    product = np.where(bright, second * third, 1) + 1e-30
    r_a = np.where(bright, second * second / product, 0)
    norm = np.sqrt(first * first + second * second + third * third)
    return r_a, abs(first) / np.sqrt(product), norm


def _structure(value: Array, width: float) -> Array:
    return 1 - np.exp(value * value * (-0.5 / width**2))
