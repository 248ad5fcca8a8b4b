"""Slab-boundary correction by matching the histograms of neighbouring slices (Kholmovski)."""

import numpy as np
from scipy import ndimage

from vesselseg.parallel import map_threads
from vesselseg.volume import Array, Mask

_QUANTILES = np.linspace(0.25, 0.75, 11)
_MIN_PIXELS = 200
# Fluid is darker than this, and a large aneurysm is brighter.
_TISSUE_RANGE = (0.5, 1.45)
# Slower changes than this are anatomy or coil shading, not slabs.
_TREND_MM = 20.0
_PIXEL_MM = 1.5
# Slices that need more are the dark ends of the stack, where a gain would only raise the noise.
_MAX_GAIN = 1.25


def slab_gains(image: Array, brain: Mask, spacing: Array) -> Array:
    """The factor for each slice that removes the bands.

    Neighbours are compared where both show brain, so that a change of anatomy is not taken for a
    band. They are matched by a gain alone, so that a vessel keeps its contrast against the tissue.

    Parameters
    ----------
    image, brain
        (slices, rows, columns); tissue is near 1 in `image`.
    spacing
        (3,) millimetres.

    Returns
    -------
    Array
        (slices,) factors near 1.
    """
    step_y, step_x = np.maximum(np.rint(_PIXEL_MM / spacing[1:]), 1).astype(int)
    image, brain = image[:, ::step_y, ::step_x], brain[:, ::step_y, ::step_x]
    tissue = brain & (image > _TISSUE_RANGE[0]) & (image < _TISSUE_RANGE[1])

    def step_to(index: int) -> float:
        shared = tissue[index - 1] & tissue[index]
        if np.count_nonzero(shared) < _MIN_PIXELS:
            return 0.0
        # Sorting first takes less time than it saves.
        pair = np.sort([image[index - 1][shared], image[index][shared]])
        before, after = np.quantile(pair, _QUANTILES, axis=1).T
        return np.log(after / before).mean()

    profile = np.cumsum([0.0, *map_threads(step_to, range(1, len(image)))])
    trend = ndimage.gaussian_filter1d(profile, _TREND_MM / spacing[0], mode="reflect")
    return np.exp(trend - profile).clip(1 / _MAX_GAIN, _MAX_GAIN).astype(np.float32)
