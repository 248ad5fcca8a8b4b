"""Reading a mask that anyone's tool may have made."""

from pathlib import Path

import numpy as np

from vesselseg.errors import InputError
from vesselseg.io.read import read_volume
from vesselseg.volume import Volume

# Atlases of the brain's arteries name a few dozen.
_MOST_LABELS = 100


def read_mask(path: Path) -> Volume:
    """The non-zero voxels of a label map. A scan or a probability map is refused."""
    volume = read_volume(path)
    inside = volume.array != 0
    if volume.array.dtype.kind == "f":
        inside &= ~np.isnan(volume.array)
    labels = np.unique(volume.array[inside])
    if len(labels) > _MOST_LABELS or (len(labels) > 1 and (labels != labels.round()).any()):
        raise InputError(
            f"{path.name} holds {len(labels):,} different values, so it is a scan or a probability "
            "map; give a mask."
        )
    warnings = volume.warnings
    if len(labels) > 1:
        warnings += (f"{path.name} holds {len(labels)} labels; all of them count as vessel.",)
    return Volume(inside, volume.grid, warnings)
