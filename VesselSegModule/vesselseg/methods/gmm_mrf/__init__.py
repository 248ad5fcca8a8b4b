"""A Gaussian mixture with a Markov random field and a vessel prior. Start at `method.py`."""

from vesselseg.methods.entry import ExtraInput, Method
from vesselseg.methods.gmm_mrf.settings import GmmMrfSettings

_REFERENCE = ExtraInput(
    "histogram_reference",
    "scan",
    "Histogram reference",
    "A good scan from your scanner, whose histogram the others are matched to.",
    "Built in",
)
ENTRIES = [
    Method(
        "gmm-mrf",
        "GMM-MRF",
        "A statistical model of the intensities, with no seeds to review.",
        f"{__name__}.method",
        GmmMrfSettings,
        (_REFERENCE,),
        uses_vessel_sizes=True,
    )
]
