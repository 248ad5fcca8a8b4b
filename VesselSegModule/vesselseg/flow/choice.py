"""What a flow surface is to hold, and how its ends are made."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vesselseg.anatomy.names import NAMES, name_in
from vesselseg.errors import InputError
from vesselseg.io.files.text import read_json
from vesselseg.settings.fields import Spec
from vesselseg.volume import Array, FilePath, Mask, Points, flip_lps_ras

EXTENSION = Spec(
    0.0,
    "Extension",
    "The length of a straight tube that is added at each end, in diameters of that end.",
    unit="diameters",
    limits=(0, 20),
)
MIN_DIAMETER = Spec(
    1.0,
    "Thinnest outlet",
    "Branches that are thinner than this are left out.",
    unit="mm",
    limits=(0.1, 10),
)

_TO_LPS = {"LPS": np.ones(3), "RAS": flip_lps_ras(np.ones(3))}
_CIRCLE_KINDS = ("ICA", "BA", "M1", "A1", "AComm", "PComm", "P1")
CIRCLE = tuple(name for name, entry in NAMES.items() if entry.kind in _CIRCLE_KINDS)
"""The arteries that the word `circle` stands for."""


@dataclass(frozen=True, eq=False)
class Region:
    """A box at any angle: its (3,) centre, and the vector along each side as a row, in LPS mm."""

    centre: Points
    sides: Array

    def __post_init__(self) -> None:
        if not np.isfinite([self.centre, *self.sides]).all() or not np.linalg.det(self.sides):
            raise InputError("The box has no volume; give corners that differ in x, y and z.")

    @classmethod
    def between(cls, corner: ArrayLike, opposite: ArrayLike) -> "Region":
        return cls(np.add(corner, opposite) / 2, np.diag(abs(np.subtract(opposite, corner))))

    def holds(self, points: Points) -> Mask:
        return (abs((points - self.centre) @ np.linalg.inv(self.sides)) <= 0.5).all(axis=1)


@dataclass(frozen=True, eq=False)
class Choice:
    """No `arteries` stands for all but `other`. `extension` is in diameters."""

    arteries: tuple[str, ...] = ()
    region: Region | None = None
    extension: float = float(EXTENSION.default)
    min_diameter_mm: float = float(MIN_DIAMETER.default)

    def __post_init__(self) -> None:
        for name, spec in (("extension", EXTENSION), ("min_diameter_mm", MIN_DIAMETER)):
            object.__setattr__(self, name, spec.parse(f'"{spec.label}"', getattr(self, name)))


def arteries_in(text: str) -> tuple[str, ...]:
    """The names in a list with spaces or commas. `M1` is both M1s, and `left M1` is one."""
    chosen = set()
    for label in re.findall(r"(?:(?:left|right|l|r) +)?[^\s,;]+", text, re.IGNORECASE):
        spellings = CIRCLE if label.casefold() == "circle" else (label, f"L-{label}", f"R-{label}")
        names = NAMES.keys() & map(name_in, spellings)
        if not names:
            raise InputError(
                f"There is no artery {label!r}; choose from circle, {', '.join(NAMES)}."
            )
        chosen |= names
    return tuple(name for name in NAMES if name in chosen)


def read_region(path: FilePath) -> Region:
    """The one ROI of a Slicer .mrk.json file."""
    content = read_json(path, "ROI file")
    try:
        (roi,) = (markup for markup in content["markups"] if markup["type"] == "ROI")
        signs = _TO_LPS[roi.get("coordinateSystem", "LPS").upper()]
        centre, size = (np.array(roi[key], float).reshape(3) for key in ("center", "size"))
        axes = np.array(roi.get("orientation", np.eye(3)), float).reshape(3, 3)
        # Slicer also writes a unit as a coded entry: [value, scheme, meaning].
        unit = str(np.ravel(roi.get("coordinateUnits", "mm"))[0])
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(
            f"The ROI file {path} does not hold exactly one ROI with a centre and a size; save "
            "one from Slicer as .mrk.json."
        ) from None
    if unit != "mm":
        raise InputError(f"The ROI file {path} gives positions in {unit!r}; save it in mm.")
    return Region(signs * centre, signs * (axes * size).T)
