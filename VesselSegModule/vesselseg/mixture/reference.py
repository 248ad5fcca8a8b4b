"""The histogram that every scan is matched to, as its quantiles."""

import numpy as np

from vesselseg.enhance.contrast import local_contrast
from vesselseg.errors import InputError
from vesselseg.mixture.standardise import has_spread, quantiles
from vesselseg.preprocess.pipeline import preprocess
from vesselseg.progress import Progress
from vesselseg.settings import Settings
from vesselseg.volume import Array, Volume

# The mean over the Bullitt training scans, in thousandths of the tissue level.
_FLUID = [155, 191, 235, 290, 375, 558, 773, 877, 915]
_TISSUE = [942, 964, 984, 1004, 1023, 1042, 1061, 1082, 1107]
_BRIGHT = [1152, 1194, 1266, 1442, 1771, 2253, 2953, 3747, 4490]
BUILT_IN = np.array([*_FLUID, *_TISSUE, *_BRIGHT]) / 1000


def reference_quantiles(scan: Volume | None, settings: Settings, progress: Progress) -> Array:
    """Those of the user's scan, prepared as the scan to segment is, or else the built-in ones."""
    if scan is None:
        return BUILT_IN
    if settings.gmm.specification == "none":
        progress.warn("The histogram reference is not used, because gmm.specification is none.")
        return BUILT_IN
    with progress.stage("Preparing the reference"):
        prepared = preprocess(scan, settings, Progress(lambda *_: progress.advance(0.0)))
        image = prepared.image.array
        if settings.gmm.local_level:
            image = local_contrast(image, prepared.image.grid.spacing) + 1
        found = quantiles(image, prepared.region & prepared.brain)
    if not has_spread(found):
        raise InputError(
            "The histogram reference is flat, like a mask; give a TOF scan, or leave it out."
        )
    return found
