"""Scans and masks in forms that are quick to send and to compare."""

import dataclasses
import hashlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vesselseg.config import Settings
from vesselseg.config.digests import SECTION_NAMES, digested_section, digested_values
from vesselseg.seeds.corrections import Corrections
from vesselseg.volume import Array, Box, Grid, Volume, bounding_box

# Positions are compared to about a micrometre. A prime keeps round numbers away from ties, so
# that a saved and reopened scene compares equal.
_STEPS_PER_MM = 997


@dataclass(frozen=True, eq=False)
class SharedScan:
    """A scan that is sent to the child once, however many tasks name it."""

    volume: Volume
    key: str

    @classmethod
    def of(cls, volume: Volume) -> "SharedScan":
        checksum = zlib.crc32(np.ascontiguousarray(volume.array).data)
        return cls(volume, digest(checksum, volume.array.dtype.str, volume.grid))


@dataclass(frozen=True, eq=False)
class PackedMask:
    """A mask as one bit for each voxel of its bounding box."""

    grid: Grid
    start: tuple[int, ...]
    shape: tuple[int, ...]
    bits: Array
    voxels: int

    @classmethod
    def of(cls, mask: Volume, grid: Grid) -> "PackedMask":
        """The non-zero voxels of `mask`, on `grid`."""
        box = box_around(_corners(mask.grid), grid)
        if box is not None:
            array = mask.on_grid(grid.cropped(box)).array
            tight = bounding_box(array)
            if array[tight].size:
                start = tuple(a.start + b.start for a, b in zip(box, tight, strict=True))
                bits = np.packbits(array[tight])
                return cls(grid, start, array[tight].shape, bits, int(np.bitwise_count(bits).sum()))
        return cls(grid, (0, 0, 0), (0, 0, 0), np.zeros(0, np.uint8), 0)

    @property
    def box(self) -> Box:
        return tuple(slice(a, a + n) for a, n in zip(self.start, self.shape, strict=True))

    @cached_property
    def pattern(self) -> str:
        """Equal for the same shape, wherever on its grid it lies."""
        return digest(self.shape, self.bits)

    @property
    def fingerprint(self) -> str:
        """Equal for the same voxels, wherever their grid lies."""
        return digest(self.start, self.pattern)

    @property
    def volume_ml(self) -> float:
        return self.voxels * self.grid.voxel_mm3 / 1000

    def cropped(self) -> Volume:
        """The uint8 voxels of `box`."""
        array = np.unpackbits(self.bits, count=int(np.prod(self.shape))).reshape(self.shape)
        return Volume(array, self.grid.cropped(self.box))

    def unpacked(self) -> Volume:
        array = np.zeros(self.grid.shape, np.uint8)
        array[self.box] = self.cropped().array
        return Volume(array, self.grid)


class InputFile(NamedTuple):
    """`changed` is the time of its last change, so that a replaced file makes a result stale."""

    path: Path
    changed: float


def box_around(points: Array, grid: Grid) -> Box | None:
    """The voxels whose centres lie in the box that LPS points span; None if there are none."""
    indices = grid.to_index(points)
    starts = np.clip(np.ceil(indices.min(axis=0)), 0, grid.shape).astype(int)
    stops = np.clip(np.floor(indices.max(axis=0)) + 1, 0, grid.shape).astype(int)
    if (stops <= starts).any():
        return None
    return tuple(map(slice, starts.tolist(), stops.tolist()))


def digest(*values: object) -> str:
    """A short text that is equal for equal values, in any process. Saved scenes hold these."""
    hashed = hashlib.sha256()
    for part in _parts(values):
        hashed.update(part)
    return hashed.hexdigest()[:20]


def _corners(grid: Grid) -> Array:
    return grid.to_world(np.array(list(np.ndindex(2, 2, 2))) * grid.shape - 0.5)


@lru_cache(maxsize=8)
def _settings_bytes(settings: Settings) -> bytes:
    return b"".join(_parts(sorted(digested_values(settings).items())))


def _parts(value: object) -> Iterator[bytes]:
    if isinstance(value, SharedScan):
        yield value.key.encode()
    elif isinstance(value, PackedMask):
        yield from _parts([value.grid, value.fingerprint])
    elif isinstance(value, Settings):
        yield _settings_bytes(value)
    elif type(value) in SECTION_NAMES:
        yield from _parts(digested_section(value))
    elif isinstance(value, np.ndarray):
        exact = np.rint(value * _STEPS_PER_MM).astype(np.int64) if value.dtype == float else value
        yield f"{value.shape}".encode() + exact.tobytes()
    elif hasattr(value, "digested"):
        yield from _parts(value.digested())
    elif dataclasses.is_dataclass(value):
        fields = (getattr(value, field.name) for field in dataclasses.fields(value))
        # Seeds without corrections keep the digest that scenes of release 1.0 hold.
        yield from _parts([each for each in fields if not isinstance(each, Corrections) or each])
    elif isinstance(value, dict):
        yield from _parts(list(value.items()))
    elif isinstance(value, list | tuple):
        yield b"["
        for item in value:
            yield from _parts(item)
        yield b"]"
    else:
        yield f"{value};".encode()
