"""The multi-scale response of one filter, and the whole enhancement stage."""

from dataclasses import dataclass, replace

import numpy as np

from vesselseg.arrays.hessian import eigenvector
from vesselseg.enhance.curvature import Curvature, measure_curvature
from vesselseg.enhance.filters import responses
from vesselseg.enhance.paths import length_strained
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress
from vesselseg.settings import Settings
from vesselseg.settings.stages import EnhanceSettings
from vesselseg.volume import Array

# Where (16) asks for a response above zero.
_LEAST_RESPONSE = 0.02


@dataclass(frozen=True, eq=False)
class Vesselness:
    """Each candidate's highest response, and the number of the scale that gave it."""

    curvature: Curvature
    response: Array
    scale: Array

    def dense(self) -> Array:
        """The response on the preprocessed scan's grid."""
        return self.curvature.candidates.dense(self.response)


def vesselness(curvature: Curvature, scan: Preprocessed, settings: EnhanceSettings) -> Vesselness:
    by_scale = responses(curvature, scan, settings)
    return Vesselness(curvature, by_scale.max(axis=0), by_scale.argmax(axis=0))


def enhance(scan: Preprocessed, settings: Settings, progress: Progress) -> Vesselness:
    """The chosen filter, then the length-strained step if it is on."""
    with progress.stage("Enhancing vessels"):
        return enhanced(measure_curvature(scan, settings.vessels, progress), scan, settings.enhance)


def enhanced(curvature: Curvature, scan: Preprocessed, settings: EnhanceSettings) -> Vesselness:
    """`enhance`, from a Hessian pass that is already made."""
    found = vesselness(curvature, scan, settings)
    strained = settings.length_strained and settings.filter != "none"
    return _strained(found, settings) if strained else found


def _strained(found: Vesselness, settings: EnhanceSettings) -> Vesselness:
    curvature = found.curvature
    on_path = found.response > _LEAST_RESPONSE
    scale, numbers = found.scale[on_path], np.flatnonzero(on_path)
    hessian = np.ascontiguousarray(curvature.hessians[scale, :, numbers].T)
    direction = eigenvector(hessian, curvature.eigenvalues[scale, 0, numbers])
    response = found.response.copy()
    response[on_path] = length_strained(
        curvature.candidates.subset(on_path),
        response[on_path],
        direction,
        curvature.scales_mm[scale],
        settings,
    )
    return replace(found, response=response)
