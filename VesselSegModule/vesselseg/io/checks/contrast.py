"""Whether a scan has the contrast of TOF: its brightest voxels lie in thin tubes."""

from dataclasses import dataclass

import numpy as np

from vesselseg.arrays.sampling import sphere_directions
from vesselseg.errors import InputError
from vesselseg.io.checks.intensities import sample_step
from vesselseg.volume import Array, Volume

_BRIGHTEST_SHARE, _MIN_BRIGHTEST = 5e-4, 30
# A sphere of this radius around a point in the widest artery lies four fifths outside it.
# Around a point in scalp fat, a ventricle or white matter, more than a fifth of it is bright.
_SPHERE_MM, _SPHERE_POINTS, _OUTSIDE_SHARE = 5.0, 48, 0.8
_MIN_CONTRAST, _MIN_NOISE_MULTIPLE = 0.25, 5.0
_MIN_TUBULAR_SHARE = 0.15
# The brightest voxels of a smaller crop may all lie in one aneurysm.
_WHOLE_HEAD_MM = 100


_NOT_TOF = "The scan does not look like TOF-MRA"
_NO_TUBES = "its brightest parts are not thin vessels"


@dataclass(frozen=True)
class SeriesClaim:
    """What is known of a DICOM series before its voxels are looked at.

    Attributes
    ----------
    doubt
        What in its header rules out an arterial TOF.
    says_tof
        Whether it has the name or the timing of one; None if the header has neither.
    picked
        Its number, if we chose it from among others; None if the user named it.
    choices
        The series that there are, for a message.
    """

    doubt: str | None = None
    says_tof: bool | None = None
    picked: str | None = None
    choices: str = ""


def not_tof_warning(doubt: str) -> str:
    return f"{_NOT_TOF}: {doubt}; check that it is the right one."


def with_contrast_checked(scan: Volume, warnings: list[str]) -> list[str]:
    """Put a warning first if the scan is not an angiogram, or refuse a series that we picked."""
    claim: SeriesClaim = getattr(scan.source, "claim", SeriesClaim())
    doubt = _why_not_tof(scan)
    if claim.picked is not None and _is_ruled_out(scan, claim, doubt):
        raise InputError(
            f"No series looks like TOF-MRA of the arteries. The closest is series {claim.picked}, "
            f"but {claim.doubt or doubt}; export the TOF source images, or name a series with "
            f"--series: {claim.choices}."
        )
    if doubt is None or any(warning.startswith(_NOT_TOF) for warning in warnings):
        return warnings
    return [not_tof_warning(doubt), *warnings]


def _is_ruled_out(scan: Volume, claim: SeriesClaim, doubt: str | None) -> bool:
    """Clipping, noise and cropping hide a TOF's tubes, so their absence then proves nothing."""
    if claim.says_tof:
        return bool(claim.doubt and doubt)
    if claim.doubt or doubt != _NO_TUBES:
        return bool(claim.doubt or doubt)
    sample, step = _sample(scan)
    is_clipped = np.count_nonzero(sample == sample.max()) > _brightest_count(sample)
    is_cropped = max(scan.grid.spacing * scan.grid.shape) < _WHOLE_HEAD_MM
    if is_clipped or (is_cropped and claim.says_tof is None):
        return False
    return _tubular_share(scan, sample, step, noise_multiple=0) < _MIN_TUBULAR_SHARE


def _sample(scan: Volume) -> tuple[Array, int]:
    step = sample_step(scan.array)
    return scan.array[::step, ::step, ::step].astype(np.float32), step


def _brightest_count(sample: Array) -> int:
    return min(max(_MIN_BRIGHTEST, int(sample.size * _BRIGHTEST_SHARE)), sample.size - 1)


def _why_not_tof(scan: Volume) -> str | None:
    sample, step = _sample(scan)
    lowest, highest = sample.min(), sample.max()
    if lowest == highest:
        return None
    if lowest == 0 and ((sample == 0) | (sample == highest)).all():
        return "it has only two values, like a mask"
    if lowest < 0 and min(np.mean(abs(sample + 1000) < 50), np.mean(abs(sample - 40) < 40)) > 0.1:
        return "its values are those of a CT"
    if _tubular_share(scan, sample, step, _MIN_NOISE_MULTIPLE) < _MIN_TUBULAR_SHARE:
        return _NO_TUBES
    return None


def _tubular_share(scan: Volume, sample: Array, step: int, noise_multiple: float) -> float:
    """Of the brightest voxels, the share that is brighter than most of its surroundings."""
    count = _brightest_count(sample)
    floor, level = np.quantile(sample, [0.01, 1 - count / sample.size], method="higher")
    # A saturated scan has many more at the top level, so they are taken evenly.
    brightest = np.argwhere(sample >= level if level > floor else sample > floor)
    centres = brightest[:: max(1, len(brightest) // count)] * step
    sphere = sphere_directions(_SPHERE_POINTS) * _SPHERE_MM
    offsets = np.rint(sphere / scan.grid.spacing).astype(int)
    values, surroundings = _at(scan, centres), _at(scan, centres[:, None] + offsets)
    outside = np.quantile(surroundings, _OUTSIDE_SHARE, axis=1)
    # Noise alone has bright points too. It shows in the steps between neighbours.
    steps = surroundings - _at(scan, centres[:, None] + offsets + [0, 1, 1])
    noise = np.median(abs(steps)) / 0.6745 / np.sqrt(2)
    margin = np.maximum(_MIN_CONTRAST * (values - floor), noise_multiple * noise)
    return float(np.mean(values - outside > margin))


def _at(scan: Volume, voxels: Array) -> Array:
    inside = np.clip(voxels, 0, np.subtract(scan.grid.shape, 1))
    return scan.array[tuple(np.moveaxis(inside, -1, 0))].astype(np.float32)
