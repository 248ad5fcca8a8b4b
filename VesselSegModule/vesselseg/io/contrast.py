"""Whether a scan has the contrast of TOF: its brightest voxels lie in thin tubes."""

import numpy as np

from vesselseg.io.intensities import sample_step
from vesselseg.volume import Array, Volume

_BRIGHTEST_SHARE, _FEWEST_BRIGHTEST = 5e-4, 30
# A sphere of this radius round a point in the widest artery lies four fifths outside it. Round a
# point in scalp fat, a ventricle or white matter, more than a fifth of it stays bright.
_SPHERE_MM, _SPHERE_POINTS, _OUTSIDE_SHARE = 5.0, 48, 0.8
_LEAST_CONTRAST, _LEAST_NOISE_MULTIPLE = 0.25, 5.0
_LEAST_TUBULAR_SHARE = 0.15


def why_not_tof(scan: Volume) -> str | None:
    step = sample_step(scan.array)
    sample = scan.array[::step, ::step, ::step].astype(np.float32)
    lowest, highest = sample.min(), sample.max()
    if lowest == highest:
        return None
    if lowest == 0 and ((sample == 0) | (sample == highest)).all():
        return "it has only two values, like a mask"
    air, tissue = abs(sample + 1000) < 50, abs(sample - 40) < 40
    if min(air.mean(), tissue.mean()) > 0.1:
        return "its values are those of a CT"
    if _tubular_share(scan, sample, step) < _LEAST_TUBULAR_SHARE:
        return "its brightest parts are not thin vessels"
    return None


def _tubular_share(scan: Volume, sample: Array, step: int) -> float:
    """Of the brightest voxels, the share that stands out from most of its surroundings."""
    count = min(max(_FEWEST_BRIGHTEST, int(sample.size * _BRIGHTEST_SHARE)), sample.size - 1)
    floor, level = np.quantile(sample, [0.01, 1 - count / sample.size], method="higher")
    # A saturated scan has many more at the top level, so they are taken evenly.
    brightest = np.argwhere(sample >= level if level > floor else sample > floor)
    centres = brightest[:: max(1, len(brightest) // count)] * step
    offsets = np.rint(_sphere() * _SPHERE_MM / scan.grid.spacing).astype(int)
    values, surroundings = _at(scan, centres), _at(scan, centres[:, None] + offsets)
    outside = np.quantile(surroundings, _OUTSIDE_SHARE, axis=1)
    # Noise alone has bright points too. It shows in the steps between neighbours.
    steps = surroundings - _at(scan, centres[:, None] + offsets + [0, 1, 1])
    noise = np.median(abs(steps)) / 0.6745 / np.sqrt(2)
    margin = np.maximum(_LEAST_CONTRAST * (values - floor), _LEAST_NOISE_MULTIPLE * noise)
    return float(np.mean(values - outside > margin))


def _at(scan: Volume, voxels: Array) -> Array:
    inside = np.clip(voxels, 0, np.subtract(scan.grid.shape, 1))
    return scan.array[tuple(np.moveaxis(inside, -1, 0))].astype(np.float32)


def _sphere() -> Array:
    """Unit vectors spread evenly along a golden spiral."""
    turns = np.arange(_SPHERE_POINTS)
    heights = 1 - (2 * turns + 1) / _SPHERE_POINTS
    angles, radii = turns * np.pi * (3 - 5**0.5), np.sqrt(1 - heights**2)
    return np.column_stack([heights, radii * np.sin(angles), radii * np.cos(angles)])
