"""From a folder, a file or an archive to one volume."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vesselseg.errors import InputError
from vesselseg.io.checks.contrast import SeriesClaim, not_tof_warning
from vesselseg.io.containers import is_index
from vesselseg.io.dicom.choice import chosen_stack, listed
from vesselseg.io.dicom.frames import Contents, Frame, read_frames
from vesselseg.io.dicom.pixels import damaged, stored_pixels
from vesselseg.io.dicom.placement import Placement, placed
from vesselseg.io.dicom.sequence import says_arterial_tof, why_not_arterial_tof
from vesselseg.io.dicom.slabs import with_slabs_joined
from vesselseg.io.dicom.source import source_of
from vesselseg.io.dicom.stacks import MIN_FRAMES, Stack, series_of, stacks_of
from vesselseg.io.files.compression import File
from vesselseg.io.volumes.stored import Stored
from vesselseg.parallel import map_threads
from vesselseg.volume import Array, Volume


class _Term(NamedTuple):
    frame: Frame
    slope: float
    intercept: float


def stored_series(path: Path, files: Sequence[File], series: str | None) -> Stored:
    """The series among `files`, which are those at `path`."""
    contents = everything = read_frames(files)
    is_one_file = path in files and not is_index(path) and series is None
    if is_one_file:
        contents = _series_of_file(contents, path)
    stacks = stacks_of(contents.frames)
    if not stacks:
        raise InputError(_why_no_volume(contents, path))
    stack = chosen_stack(stacks, None if series is None else str(series))
    own_series = stack.series
    for frame in contents.damaged:
        if frame.series in own_series:
            raise damaged(frame)
    placement = placed(stack)
    is_named = is_one_file or series is not None
    has_others = any(frame.series not in own_series for frame in contents.frames)
    claim = SeriesClaim(
        doubt=why_not_arterial_tof(stack.frames[0]),
        says_tof=says_arterial_tof(stack.frames[0]),
        picked=stack.label if has_others and not is_named else None,
        choices=listed(stacks),
    )
    notes = (
        *([not_tof_warning(claim.doubt)] if claim.doubt else []),
        *_choice_notes(stack, stacks, contents, series),
        *(_slabs_left_out(stack, everything.frames) if is_named else []),
        *placement.warnings,
    )

    def load() -> list[Volume]:
        return [Volume(_voxels(placement), placement.grid, notes, source_of(placement, claim))]

    return Stored(placement.grid.shape[::-1], load)


def _series_of_file(contents: Contents, path: Path) -> Contents:
    series = series_of(contents.frames)
    own = next((series[frame] for frame in contents.frames if frame.file == path), None)
    if own is None:
        damaged_frames = [frame for frame in contents.damaged if frame.file == path]
        return Contents([], damaged_frames, [one for one in contents.segments if one.file == path])
    return Contents([frame for frame in contents.frames if series[frame] == own], contents.damaged)


def _why_no_volume(contents: Contents, path: Path) -> str:
    if contents.damaged:
        return f"The DICOM in {path} is cut short or damaged; copy or export it again."
    if contents.segments and not contents.frames:
        return (
            f"{path} holds a DICOM SEG and no images; give the scan's own series, or as a mask "
            "the SEG's file."
        )
    if not contents.frames:
        return f"{path} holds no DICOM images; give a DICOM series, or the volume file itself."
    if not any(frame.has_geometry for frame in contents.frames):
        return (
            f"The images in {path} have no position, orientation or pixel spacing; export the "
            "TOF source images with their geometry."
        )
    uid_count = len({frame.series for frame in contents.frames})
    if uid_count == len(contents.frames) > 2 * MIN_FRAMES:
        return (
            f"Each of the {uid_count} images in {path} has a series UID of its own, and they do "
            "not form one stack; put the source images of each scan in a folder of their own."
        )
    return (
        f"{path} holds only projections (MIPs), localisers or single slices, and no stack of "
        "slices; export the TOF source images."
    )


def _choice_notes(
    stack: Stack, stacks: list[Stack], contents: Contents, series: str | None
) -> Iterator[str]:
    others = ", ".join(other.label for other in stacks if other not in (stack, *stack.slabs))
    if others and series is None:
        yield (
            f"Series {stack.label} ({stack.slice_count} slices) was chosen as the TOF source "
            f"images; --series picks another ({others})."
        )
    if unused := len(contents.frames) - sum(len(other.frames) for other in stacks):
        yield (
            f"The {stack.slice_count} slices of series {stack.label} were used, and "
            f"{unused} other images, such as projections or localisers, were left out."
        )
    if contents.damaged:
        yield f"{len(contents.damaged)} damaged DICOM files were left out."
    if stack.slabs:
        yield (
            f"Series {stack.label} are slabs of one scan, and were joined; --series picks one "
            "alone."
        )
    elif len(stack.series) > 1:
        yield (
            f"The slices of series {stack.label} have {len(stack.series)} different series UIDs, "
            "and were joined by their geometry."
        )


def _slabs_left_out(stack: Stack, frames: list[Frame]) -> Iterator[str]:
    first, own_series = stack.frames[0], stack.series
    study = first.text("StudyInstanceUID")
    near = [
        one for one in frames if (one.size, one.text("StudyInstanceUID")) == (first.size, study)
    ]
    if all(frame.series in own_series for frame in near):
        return
    # Damage in another series does not concern this one.
    with suppress(InputError):
        for whole in with_slabs_joined(stacks_of(near)):
            if whole.slabs and own_series < whole.series:
                yield (
                    f"Series {stack.label} is only part of a scan in slabs; --series "
                    f"{whole.label} joins them all."
                )
                return


def _voxels(placement: Placement) -> Array:
    """Each file is decoded once. Each plane is the sum of its frames, rescaled and weighted."""
    planes = [[_term(frame, weight) for frame, weight in plane] for plane in placement.planes]
    terms = [term for plane in planes for term in plane]
    last = {term.frame.file: term.frame for term in sorted(terms, key=attrgetter("frame.index"))}
    pixels = {file: stored_pixels(frame) for file, frame in last.items()}
    as_stored = all((term.slope, term.intercept) == (1, 0) for term in terms)
    stored = np.result_type(*{values.dtype.newbyteorder("=") for values in pixels.values()})
    voxels = np.empty(placement.grid.shape, stored if as_stored else np.float32)

    def fill(index: int) -> None:
        for number, (frame, slope, intercept) in enumerate(planes[index]):
            values = pixels[frame.file][frame.index]
            scaled = values if as_stored else values * np.float32(slope)
            voxels[index] = voxels[index] + scaled if number else scaled
            if intercept:
                voxels[index] += intercept

    map_threads(fill, range(len(planes)))
    return voxels


def _term(frame: Frame, weight: float) -> _Term:
    slope = frame.number("RescaleSlope") or 1.0
    return _Term(frame, weight * slope, weight * frame.number("RescaleIntercept"))
