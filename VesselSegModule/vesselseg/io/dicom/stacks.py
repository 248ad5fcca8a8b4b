"""Sorting frames into stacks: parallel slices of one size and kind, from one series."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from vesselseg.io.dicom.frames import Frame
from vesselseg.io.dicom.pixels import same_pixels
from vesselseg.volume import Array

FEWEST_FRAMES = 4
SAME_PLACE_MM = 0.02

_NOT_SLICES = re.compile(r"MIP|MAX_IP|PROJECTION|PJN|COLLAPSE|LOCALIZER|SCREEN SAVE")
_SAME_COSINE = 2e-3


@dataclass(eq=False, repr=False)
class Stack:
    """`axes` holds the LPS steps from one row and from one column to the next, in its rows."""

    axes: Array
    frames: list[Frame] = field(default_factory=list)
    positions: list[Array] = field(default_factory=list)
    label: str = ""

    @property
    def normal(self) -> Array:
        normal = np.cross(self.axes[1], self.axes[0])
        return normal / np.linalg.norm(normal)

    @property
    def heights(self) -> Array:
        """Each frame's distance along the normal."""
        return np.array(self.positions) @ self.normal

    @property
    def places(self) -> Array:
        """For each frame, the rank of its height among the distinct ones."""
        order = np.argsort(self.heights)
        ranks = np.cumsum(np.diff(self.heights[order], prepend=-np.inf) > SAME_PLACE_MM) - 1
        return ranks[np.argsort(order)]

    @property
    def slice_count(self) -> int:
        return int(self.places.max()) + 1

    def part(self, indices: Array | list[int]) -> "Stack":
        frames = [self.frames[index] for index in indices]
        return Stack(self.axes, frames, [self.positions[index] for index in indices], self.label)


def stacks_of(frames: list[Frame]) -> list[Stack]:
    """The stacks that could be a volume, labelled by series number, with frames in scan order."""
    alike: dict[tuple[object, ...], list[Stack]] = defaultdict(list)
    for frame in sorted(frames, key=_scan_order):
        axes, position = _axes(frame), frame.numbers("ImagePositionPatient", 3)
        if axes is None or position is None or not _is_slice(frame):
            continue
        candidates = alike[_kind(frame)]
        tolerance = _SAME_COSINE * abs(axes).max()
        stack = next((one for one in candidates if abs(one.axes - axes).max() < tolerance), None)
        if stack is None:
            candidates.append(stack := Stack(axes))
        stack.frames.append(frame)
        stack.positions.append(position)
    stacks = [
        repeat
        for candidates in alike.values()
        for stack in candidates
        if stack.slice_count >= FEWEST_FRAMES
        for repeat in _repeats(stack)
    ]
    return _labelled(stacks)


def image_type(frame: Frame) -> str:
    return (frame.text("FrameType") or frame.text("ImageType")).upper()


def echo_ms(frame: Frame) -> float:
    return frame.number("EchoTime") or frame.number("EffectiveEchoTime")


def has_geometry(frame: Frame) -> bool:
    return _axes(frame) is not None and frame.numbers("ImagePositionPatient", 3) is not None


def _scan_order(frame: Frame) -> tuple[float, ...]:
    return frame.number("AcquisitionNumber"), frame.number("InstanceNumber"), frame.index


def _is_slice(frame: Frame) -> bool:
    return frame.number("SamplesPerPixel", 1) == 1 and not _NOT_SLICES.search(image_type(frame))


def _kind(frame: Frame) -> tuple[object, ...]:
    contrast = image_type(frame), frame.text("ComplexImageComponent"), round(echo_ms(frame), 1)
    return frame.series, frame.size, contrast, round(frame.number("SliceThickness"), 1)


def _axes(frame: Frame) -> Array | None:
    cosines, spacing = frame.numbers("ImageOrientationPatient", 6), frame.numbers("PixelSpacing", 2)
    if cosines is None or spacing is None or (spacing <= 0).any():
        return None
    # The first three cosines run along a row, and the first spacing is between rows.
    directions = cosines.reshape(2, 3)[::-1]
    if np.linalg.norm(np.cross(*directions)) < 0.5:
        return None
    return directions / np.linalg.norm(directions, axis=1, keepdims=True) * spacing[:, None]


def _repeats(stack: Stack) -> list[Stack]:
    """A stack that covers nearly every place more than once is several scans, or copies of one."""
    places = stack.places
    depth = int(np.quantile(np.bincount(places), 0.1, method="lower"))
    if depth == 1:
        return [stack]
    seen: Counter[int] = Counter()
    layers: list[list[int]] = [[] for _ in range(depth)]
    for index, place in enumerate(places):
        layers[min(seen[place], depth - 1)].append(index)
        seen[place] += 1
    shared_place = np.median(places[layers[-1]]).round()
    probes = [
        stack.frames[min(layer, key=lambda index: abs(places[index] - shared_place))]
        for layer in layers
    ]
    if all(same_pixels(probes[0], probe) for probe in probes[1:]):
        return [stack]
    return [stack.part(layer) for layer in layers]


def _labelled(stacks: list[Stack]) -> list[Stack]:
    """Stacks that share a series number are told apart as 5.1, 5.2 and so on."""
    by_number = defaultdict(list)
    for stack in sorted(stacks, key=lambda one: (-len(one.frames), one.frames[0].series)):
        by_number[int(stack.frames[0].number("SeriesNumber"))].append(stack)
    for number, sharing in by_number.items():
        for rank, stack in enumerate(sharing, start=1):
            stack.label = f"{number}.{rank}" if len(sharing) > 1 else str(number)
    return [stack for number in sorted(by_number) for stack in by_number[number]]
