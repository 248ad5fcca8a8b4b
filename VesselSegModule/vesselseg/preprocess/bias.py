"""The coil's shading, by N4 on a coarse grid."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import SimpleITK as sitk

from vesselseg.arrays.blocks import Blocks
from vesselseg.parallel import using_spare_core
from vesselseg.volume import Array, Grid, Mask, Volume

_BLOCK_MM = 6.0
_MIN_BLOCKS = 500
# Two levels give a knot about every 8 cm: too stiff to follow a vessel, ventricle or tumour.
_ITERATIONS = [12, 8]
# Vessels and fluid must not affect the fit, yet strongly shaded tissue must be in it.
_FITTED_RANGE = (0.5, 1.6)
_ITK_THREADS_LOCK = threading.Lock()


def bias_field(relative: Array, brain: Mask, spacing: Array) -> Array:
    """Estimate the smooth factor by which an image is too bright.

    Parameters
    ----------
    relative, brain
        Of one shape; tissue is near 1 in `relative`.
    spacing
        (3,) millimetres.

    Returns
    -------
    Array
        Float32 of that shape; 1 everywhere if there is too little brain.
    """
    blocks = Blocks.over(relative, _BLOCK_MM, spacing)
    usable = brain & (relative > _FITTED_RANGE[0]) & (relative < _FITTED_RANGE[1])
    share = blocks.mean(usable)
    fitted = share > 0.9
    if np.count_nonzero(fitted) < _MIN_BLOCKS or min(fitted.shape) < 2:
        return np.ones(relative.shape, np.float32)
    tissue = np.where(fitted, blocks.mean(relative * usable) / np.maximum(share, 0.9), 1)
    if np.ptp(tissue[fitted]) < 1e-3:
        return np.ones(relative.shape, np.float32)
    grid = Grid.axial(tissue.shape, blocks.spacing.tolist())
    image, mask = (Volume(array, grid).to_sitk() for array in (tissue.astype(np.float32), fitted))
    with _one_itk_thread():
        n4 = sitk.N4BiasFieldCorrectionImageFilter()
        n4.SetMaximumNumberOfIterations(_ITERATIONS)
        with using_spare_core():
            n4.Execute(image, mask)
        log_field = sitk.GetArrayFromImage(n4.GetLogBiasFieldAsImage(image))
    inside = log_field[fitted]
    # Outside the brain the spline is only extrapolated.
    gain = np.exp(log_field.clip(inside.min(), inside.max()) - np.median(inside))
    field = np.ones(relative.shape, np.float32)
    return blocks.apply(np.multiply, field, gain, out=field)


@contextmanager
def _one_itk_thread() -> Iterator[None]:
    """N4's sums depend on how its work is split, and its inner filters use the global count."""
    with _ITK_THREADS_LOCK:
        usual = sitk.ProcessObject.GetGlobalDefaultNumberOfThreads()
        sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(1)
        try:
            yield
        finally:
            sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(usual)
