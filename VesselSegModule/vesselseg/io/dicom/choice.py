"""Which stack holds the TOF source images."""

import re

from vesselseg.errors import InputError
from vesselseg.io.dicom.stacks import Stack, echo_ms, image_type

_TOF_WORDS = re.compile(
    r"tof(?!f)|time.of.flight|motsa|inflow|willis|angio|(?<![a-z])(mra|cow|mca)(?![a-z])"
)
_NOT_MAGNITUDE = re.compile(r"(^|\\)(P|R|I|PHASE|PHASE MAP|REAL|IMAGINARY)(\\|$)")
# Inflow contrast needs a short echo, and a repetition slow enough for fresh blood to arrive.
_TOF_REPETITION_MS, _TOF_LONGEST_ECHO_MS, _TOF_FLIP_DEGREES = (13, 60), 10, (14, 70)
# Beside a stack this many times longer, a short one is a set of slab views or a scout.
_DWARFED = 3


def chosen_stack(stacks: list[Stack], wanted: str | None) -> Stack:
    """The best of the stacks that `wanted` names, or of all."""
    candidates = stacks if wanted is None else _named(stacks, wanted.strip())
    if not candidates:
        raise InputError(f"There is no series {wanted!r}; give --series one of {_listed(stacks)}.")
    best = max(map(_rank, candidates))
    leaders = [stack for stack in candidates if _rank(stack) == best]
    longest = max(leaders, key=lambda stack: stack.slice_count)
    leaders = [
        stack
        for stack in leaders
        if stack.slice_count * _DWARFED > longest.slice_count or _study(stack) != _study(longest)
    ]
    # Another study may be another patient, so no finer point may decide against its TOF.
    leaders += [
        stack
        for stack in candidates
        if _study(stack) != _study(longest) and _rank(stack)[:3] == best[:3] and _rank(stack) < best
    ]
    if len(leaders) > 1:
        raise InputError(
            f"{len(leaders)} series could be the TOF scan; choose one with --series: "
            f"{_listed(leaders)}."
        )
    return longest


def contradicts_tof(stack: Stack) -> bool:
    """Whether the header states a modality or a timing that TOF never has."""
    frame = stack.frames[0]
    return (
        frame.text("Modality") not in ("MR", "OT", "")
        or frame.number("RepetitionTime") > 2 * _TOF_REPETITION_MS[1]
        or echo_ms(frame) > 1.5 * _TOF_LONGEST_ECHO_MS
    )


def _study(stack: Stack) -> str:
    return stack.frames[0].text("StudyInstanceUID")


def _named(stacks: list[Stack], wanted: str) -> list[Stack]:
    described = {stack: stack.frames[0].text("SeriesDescription").casefold() for stack in stacks}
    exact = [
        stack
        for stack in stacks
        if wanted in (stack.label, stack.label.partition(".")[0], *stack.frames[0].series[:1])
    ] or [stack for stack in stacks if wanted.casefold() == described[stack]]
    if exact or wanted.replace(".", "").isdigit():
        return exact
    return [stack for stack in stacks if wanted.casefold() in described[stack]]


def _rank(stack: Stack) -> tuple[int, ...]:
    frame, kind = stack.frames[0], image_type(stack.frames[0])
    names = " ".join(map(frame.text, ("SeriesDescription", "ProtocolName", "SequenceName")))
    declared = frame.text("AngioFlag") == "Y" or frame.text("TimeOfFlightContrast") == "YES"
    named = declared or bool(_TOF_WORDS.search(f"{names} {kind}".lower()))
    timed = (
        _TOF_REPETITION_MS[0] <= frame.number("RepetitionTime") <= _TOF_REPETITION_MS[1]
        and 0 < echo_ms(frame) <= _TOF_LONGEST_ECHO_MS
        and _TOF_FLIP_DEGREES[0] <= frame.number("FlipAngle") <= _TOF_FLIP_DEGREES[1]
    )
    signs = 0 if contradicts_tof(stack) else named + timed
    magnitude = not _NOT_MAGNITUDE.search(f"{kind}\\{frame.text('ComplexImageComponent')}")
    return signs > 0, magnitude, not kind.startswith("DERIVED"), signs


def _listed(stacks: list[Stack]) -> str:
    entries = []
    for stack in stacks:
        frame = stack.frames[0]
        description = "".join(filter(str.isprintable, frame.text("SeriesDescription")))
        size = f"{frame.size[1]} x {frame.size[0]} x {stack.slice_count}"
        entries.append(f"{stack.label} ({description or 'no description'}, {size})")
    return ", ".join(entries)
