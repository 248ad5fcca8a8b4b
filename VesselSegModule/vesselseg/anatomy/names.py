"""The arteries' names, with their label values, colours, titles and terminology."""

import re
from dataclasses import dataclass

Code = tuple[str, str]
"""A SNOMED CT code as (value, meaning)."""

UNNAMED = 0
"""The label value of the background, and of every vessel in a mask that got no names."""
SIDES = {"L": "Left", "R": "Right"}
SIDE_CODES: dict[str, Code] = {"L": ("7771000", "Left"), "R": ("24028007", "Right")}


@dataclass(frozen=True)
class Name:
    """One name, such as `L-M1`.

    Attributes
    ----------
    value
        Its value in label maps. Stored files depend on it, so it never changes.
    side, kind
        "L", "R" or "", and the name without its side.
    colour
        Red, green and blue from 0 to 255. The left artery has the lighter shade.
    code
        That of the artery to which the segment belongs, or None if DICOM lists none.
    """

    value: int
    side: str
    kind: str
    title: str
    colour: tuple[int, int, int]
    code: Code | None

    @property
    def name(self) -> str:
        return f"{self.side}-{self.kind}" if self.side else self.kind

    @property
    def hex_colour(self) -> str:
        return "#{:02x}{:02x}{:02x}".format(*self.colour)


@dataclass(frozen=True)
class NameSeed:
    """A point in LPS mm with a name. An unknown name is reported when the seed is used."""

    name: str
    lps: tuple[float, float, float]
    is_sure: bool = True


_ANTERIOR = ("60176003", "Anterior cerebral artery")
_POSTERIOR = ("70382005", "Posterior cerebral artery")
# fmt: off
_UNPAIRED = (
    Name(1, "", "BA", "Basilar artery", (214, 39, 40), ("59011009", "Basilar artery")),
    Name(2, "", "AComm", "Anterior communicating artery", (255, 0, 200),
         ("8012006", "Anterior communicating artery")),
    Name(3, "", "other", "Not a brain artery", (150, 155, 165), None),
)
# The left value, kind, title, left and right colour, and code. The right value is the next.
_PAIRED = (
    (4, "ICA", "internal carotid artery", (255, 160, 60), (205, 95, 0),
     ("86117002", "Internal carotid artery")),
    (6, "OA", "ophthalmic artery", (215, 190, 150), (140, 110, 70),
     ("53549008", "Ophthalmic artery")),
    (8, "M1", "middle cerebral artery, M1", (60, 205, 70), (0, 115, 40),
     ("414722000", "Middle cerebral artery M1 segment")),
    (10, "M2+", "middle cerebral artery, M2 and beyond", (180, 230, 120), (110, 150, 40),
     ("17232002", "Middle cerebral artery")),
    (12, "A1", "anterior cerebral artery, A1", (175, 110, 255), (95, 35, 175), _ANTERIOR),
    (14, "A2+", "anterior cerebral artery, A2 and beyond", (240, 170, 235), (165, 70, 160),
     _ANTERIOR),
    (16, "PComm", "posterior communicating artery", (255, 240, 60), (200, 170, 0),
     ("43119007", "Posterior communicating artery")),
    (18, "P1", "posterior cerebral artery, P1", (60, 130, 255), (20, 50, 180),
     ("415144009", "Posterior cerebral artery P1 segment")),
    (20, "P2+", "posterior cerebral artery, P2 and beyond", (150, 205, 255), (50, 125, 175),
     _POSTERIOR),
    (22, "VA", "vertebral artery", (255, 140, 140), (140, 30, 55),
     ("85234005", "Vertebral artery")),
    (24, "cerebellar", "cerebellar arteries", (90, 230, 210), (0, 140, 130), None),
)
# fmt: on

BY_VALUE = {name.value: name for name in _UNPAIRED} | {
    value + step: Name(value + step, side, kind, f"{SIDES[side]} {title}", colour, code)
    for value, kind, title, left, right, code in _PAIRED
    for step, (side, colour) in enumerate([("L", left), ("R", right)])
}
NAMES = {name.name: name for name in BY_VALUE.values()}
"""Every name, in the order of the values."""
OTHER = NAMES["other"].value
INFLOWS = ("ICA", "VA", "BA")
"""The kinds of artery that may enter a scan from below."""
COMMUNICATING = ("AComm", "PComm")
"""The kinds in which blood may flow either way."""


def _related(kinds: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """For each name, the names of its related kinds that are not on the other side."""
    return {
        own.name: tuple(
            other.name
            for kind in kinds.get(own.kind, ())
            for other in NAMES.values()
            if other.kind == kind and {own.side, other.side} != set(SIDES)
        )
        for own in NAMES.values()
    }


PARENTS = _related(
    {
        "BA": ("VA",),
        "AComm": ("A1",),
        "OA": ("ICA",),
        "M1": ("ICA",),
        "M2+": ("M1",),
        "A1": ("ICA",),
        "A2+": ("A1", "AComm"),
        "PComm": ("ICA",),
        "P1": ("BA",),
        "P2+": ("P1", "PComm"),
        "cerebellar": ("BA", "VA"),
    }
)
"""The arteries from which each one arises, the usual one first."""
ENDS_AT = _related(
    {
        "BA": ("P1",),
        "AComm": ("A2+",),
        "ICA": ("M1", "A1"),
        "M1": ("M2+",),
        "A1": ("AComm", "A2+"),
        "PComm": ("P2+", "P1"),
        "P1": ("P2+", "PComm"),
        "VA": ("BA",),
    }
)
"""The arteries at which each segment ends, the usual one first."""


def twin(name: str) -> str:
    """The same artery on the other side; an unpaired one is its own twin."""
    side, kind = NAMES[name].side, NAMES[name].kind
    return f"{'R' if side == 'L' else 'L'}-{kind}" if side else name


# What Slicer adds to the label of a new or copied point.
_COUNTER = re.compile(r"[-_ ]\d+$")


def _letters(text: str) -> str:
    """A separator before a number stays, since `L-M-1` is the first point of a list `L-M`."""
    return re.sub(r"[\W_]+(?!\d)", "", text.strip().casefold())


_SPELLINGS = {
    _letters(side + entry.kind): name
    for name, entry in NAMES.items()
    for side in (entry.side, SIDES.get(entry.side, ""))
}


def name_in(label: str) -> str:
    """The name that a label means, as `L-M1` for `left m1` or `L-M1-2`; else the label itself."""
    spellings = map(_letters, (label, _COUNTER.sub("", label.strip())))
    return next(filter(None, map(_SPELLINGS.get, spellings)), label)
