"""Reading a DICOM SEG, whose frames are placed by their own positions.

highdicom's `get_volume` takes twice as long with its import, and reverses the order of the slices.
"""

from functools import partial
from pathlib import Path

import numpy as np

from vesselseg.errors import InputError
from vesselseg.io.checks.limits import refuse_too_large
from vesselseg.io.dicom.frames import Frame, read_frames, without_library_warnings
from vesselseg.io.dicom.pixels import stored_pixels
from vesselseg.io.dicom.stacks import SAME_PLACE_MM, Stack, same_axes
from vesselseg.io.files.compression import File
from vesselseg.io.volumes.stored import Stored, cut_short
from vesselseg.volume import Array, Grid, Volume

# In voxels: positions are rounded text.
_MAX_OFF_GRID = 0.25


def segment_frames(file: File) -> list[Frame]:
    """The frames of a DICOM SEG; none for any other file."""
    with without_library_warnings():
        return read_frames([file]).segments


def frame_of_reference(path: Path) -> str:
    """The UID in a DICOM SEG file; empty for any other mask."""
    frames = segment_frames(path) if path.is_file() else []
    return frames[0].text("FrameOfReferenceUID") if frames else ""


def stored_segments(path: Path, frames: list[Frame]) -> Stored:
    """One label map, from the first to the last slice that has a frame."""
    if not frames[0].groups or not frames[0].size[0]:
        raise cut_short(path)
    if not all(frame.has_geometry for frame in frames):
        raise InputError(
            f"The frames of the DICOM SEG {path} have no position, orientation or pixel spacing; "
            "load it over its scan in Slicer, and save it as .seg.nrrd."
        )
    grid, slices = _placed(path, frames)
    return Stored(grid.shape[::-1], partial(_labels, path, frames, grid, slices))


def _placed(path: Path, frames: list[Frame]) -> tuple[Grid, Array]:
    """The grid, and each frame's slice in it."""
    stack = Stack(frames[0].axes, frames)
    is_parallel = all(same_axes(stack.axes, frame.axes) for frame in frames)
    first, last = stack.positions[[stack.heights.argmin(), stack.heights.argmax()]]
    gaps = np.diff(np.sort(stack.heights))
    gaps = gaps[gaps > SAME_PLACE_MM]
    # Empty frames may be left out, so the stated spacing is tried before the smallest gap.
    steps = [abs(frames[0].number("SpacingBetweenSlices"))]
    steps.append(gaps.min() if len(gaps) else abs(frames[0].number("SliceThickness")))
    for step in filter(None, steps) if is_parallel else ():
        count = int(np.round(gaps / step).sum())
        advance = (last - first) / count if count else stack.normal * step
        grid = stack.grid(count + 1, first, advance)
        indices = grid.to_index(stack.positions)
        slices = indices[:, 0].round().astype(int)
        fits = abs(indices - np.outer(slices, [1, 0, 0])).max() < _MAX_OFF_GRID
        if fits and abs(np.linalg.norm(advance) / step - 1) < _MAX_OFF_GRID:
            return grid, slices
    raise InputError(
        f"The frames of the DICOM SEG {path} are not one evenly spaced stack; load it over its "
        "scan in Slicer, and save it as .seg.nrrd."
    )


def _labels(path: Path, frames: list[Frame], grid: Grid, slices: Array) -> list[Volume]:
    # All frames are decoded at once, and there may be one for each segment in each slice.
    refuse_too_large(grid.shape, layer_count=len(frames) // grid.shape[0])
    try:
        pixels = stored_pixels(frames[-1])
    except InputError as refusal:
        raise (cut_short(path) if "cut short" in str(refusal) else refusal) from None
    kind = frames[0].text("SegmentationType")
    full = frames[0].number("MaximumFractionalValue", 255) if kind == "FRACTIONAL" else 1
    labels = np.zeros(grid.shape, np.uint16)
    for frame, index in zip(frames, slices, strict=True):
        if kind == "LABELMAP":
            labels[index] = pixels[frame.index]
        else:
            number = max(frame.number("ReferencedSegmentNumber"), 1)
            labels[index][pixels[frame.index] >= full / 2] = number
    notes = []
    if kind == "FRACTIONAL" and ((pixels > 0) & (pixels < full)).any():
        notes.append("The DICOM SEG holds fractions; voxels of one half or more were taken.")
    return [Volume(labels, grid, tuple(notes))]
