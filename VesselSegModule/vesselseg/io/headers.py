"""What the readers of volume files refuse alike."""

import math
from collections.abc import Sequence
from pathlib import Path

from vesselseg.errors import InputError


def volume_shape(size: Sequence[int], values_per_voxel: int, path: Path) -> tuple[int, ...]:
    """The array shape for a header's `size`, whose first axis is the fastest."""
    if min(size, default=0) < 1:
        raise cut_short(path)
    if len(size) < 3 or math.prod(size[3:]) * values_per_voxel > 1:
        shape = (*map(int, size), values_per_voxel) if values_per_voxel > 1 else (*map(int, size),)
        raise InputError(
            f"{path} has the shape {shape}; give one 3D greyscale volume, with no further time "
            "points, echoes, colours or layers."
        )
    return tuple(map(int, size[2::-1]))


def cut_short(path: Path) -> InputError:
    return InputError(f"{path} is cut short or damaged; copy or export it again.")
