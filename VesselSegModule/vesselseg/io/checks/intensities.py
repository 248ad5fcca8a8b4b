"""Converting voxel values to what the stages need: finite, of moderate size, with air at zero."""

import numpy as np

from vesselseg.errors import InputError
from vesselseg.volume import Array

_SAMPLE_VOXELS = 1_000_000
_MAX_EXPONENT = 20
# Air and tissue each fill at least this much of a scan of the whole head.
_MIN_SHARE = 0.15


def sample_step(array: Array) -> int:
    return max(1, round((array.size / _SAMPLE_VOXELS) ** (1 / 3)))


def finite(array: Array) -> tuple[Array, int]:
    """The array without NaN and infinity, and how many there were."""
    if array.dtype.kind != "f" or np.isfinite([array.min(), array.max()]).all():
        return array, 0
    missing = ~np.isfinite(array)
    if missing.all():
        raise InputError("Every voxel of the scan is NaN or infinite; export it again.")
    filled = np.where(missing, array.min(where=~missing, initial=np.inf), array)
    # A hole between two good voxels takes their mean; a whole region is background.
    for axis in range(3):
        values, absent = np.moveaxis(filled, axis, 0), np.moveaxis(missing, axis, 0)
        holes = absent[1:-1] & ~absent[:-2] & ~absent[2:]
        values[1:-1][holes] = values[:-2][holes] / 2 + values[2:][holes] / 2
    return filled, int(missing.sum())


def in_working_range(array: Array) -> Array:
    """Stages multiply intensities in single precision. A power of two changes no digit."""
    if array.dtype.kind != "f":
        return array.view(np.uint8) if array.dtype == bool else array
    array = array.astype(np.float32) if array.dtype.itemsize < 4 else array
    _, exponent = np.frexp(max(abs(array.min()), abs(array.max())))
    return array if abs(exponent) <= _MAX_EXPONENT else np.ldexp(array, -exponent)


def without_offset(array: Array) -> Array:
    """A magnitude image starts at zero. Undo a shift, as from standardising or a signed type."""
    step = sample_step(array)
    sample = array[::step, ::step, ::step]
    if sample.min() == 0:
        return array
    sample = sample.astype(np.float64)
    # Added noise takes the darkest few hundredths under zero without any shift.
    lowest, low, high = np.quantile(sample, [0, 0.1, 0.95])
    if lowest < 0 and not ((sample > lowest) & (sample < 0)).any():
        # One negative value is padding around the field of view, and no shift.
        return np.maximum(array, 0)
    span = high - lowest
    air, tissue = np.mean(sample < lowest + 0.2 * span), np.mean(sample > lowest + 0.5 * span)
    lowered = low < -0.05 * span
    raised = lowest > 0.5 * span and min(air, tissue) > _MIN_SHARE
    return np.subtract(array, lowest, dtype=np.float32) if lowered or raised else array
