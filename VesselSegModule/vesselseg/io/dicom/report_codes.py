"""The codes of the structured report. Ours are only for what DICOM's lists have no code for."""

from typing import NamedTuple

from pydicom.sr.codedict import codes
from pydicom.sr.coding import Code

from vesselseg.anatomy.findings.decisions import ACCEPTED, ADDED
from vesselseg.anatomy.findings.finding import ANEURYSM, GAP, STENOSIS

PRIVATE_SCHEME = "99VESSELSEG"


class Quantity(NamedTuple):
    name: Code
    unit: Code
    derivation: Code | None = None


def _ours(value: str, meaning: str) -> Code:
    """Stored reports depend on the values, so they never change."""
    return Code(value, PRIVATE_SCHEME, meaning)


_MM, _RATIO = Code("mm", "UCUM", "mm"), Code("{ratio}", "UCUM", "ratio")
_LUMEN_DIAMETER = Code("397413000", "SCT", "Vessel lumen diameter")
_VOLUME = Code("118565006", "SCT", "Volume")
_LEAST_DIAMETER = Quantity(_LUMEN_DIAMETER, _MM, codes.cid3488.Minimum)

QUANTITIES = {
    "length_mm": Quantity(Code("410668003", "SCT", "Length"), _MM),
    "volume_ml": Quantity(_VOLUME, Code("ml", "UCUM", "ml")),
    "mean_diameter_mm": Quantity(_LUMEN_DIAMETER, _MM, codes.cid3488.Mean),
    "min_diameter_mm": _LEAST_DIAMETER,
    "tortuosity": Quantity(_ours("tortuosity", "Tortuosity (path length over chord)"), _RATIO),
    "branches": Quantity(_ours("branches", "Number of branches"), Code("1", "UCUM", "no units")),
    "main_length_mm": Quantity(codes.DCM.PathLength, _MM),
    "size_mm": Quantity(Code("81827009", "SCT", "Diameter"), _MM, codes.cid3488.Maximum),
    "neck_mm": Quantity(_ours("neck", "Aneurysm neck width"), _MM),
    "height_mm": Quantity(codes.DCM.Height, _MM),
    "volume_mm3": Quantity(_VOLUME, Code("mm3", "UCUM", "mm3")),
    "aspect_ratio": Quantity(_ours("aspect-ratio", "Aneurysm aspect ratio"), _RATIO),
    "size_ratio": Quantity(_ours("size-ratio", "Aneurysm size ratio"), _RATIO),
    "stenosis_percent": Quantity(
        Code("408715008", "SCT", "Lumen Diameter Stenosis"), Code("%", "UCUM", "%")
    ),
    "narrowest_mm": _LEAST_DIAMETER,
    "reference_mm": Quantity(_ours("reference", "Reference lumen diameter"), _MM),
}
"""By the columns of arteries.csv and findings.csv. `size_mm` is that of an aneurysm."""

FINDING_TYPES = {
    ANEURYSM: Code("85659009", "SCT", "Aneurysm"),
    STENOSIS: Code("415582006", "SCT", "Stenosis"),
    # Not an occlusion: it may as well be lost signal.
    GAP: _ours("gap", "Gap in the segmented vessel"),
}
STATUS = _ours("status", "Review status")
STATUSES = {
    ACCEPTED: _ours("accepted", "Candidate accepted by the user, not a diagnosis"),
    ADDED: _ours("added", "Candidate added by the user, not a diagnosis"),
}
"""Only candidates with one of these verdicts are reported."""

PROCEDURE = Code("241663008", "SCT", "Magnetic resonance angiography")
EVALUATIONS = Code("C0034375", "UMLS", "Qualitative Evaluations")
