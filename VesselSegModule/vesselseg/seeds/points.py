"""Seeds as two lists of points."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vesselseg.errors import InputError
from vesselseg.seeds.corrections import Corrections
from vesselseg.volume import Grid, Indices, Mask, Points, Volume

# Of the way in which automatic seeds are placed. Files and scenes that name none have version 1.
SEEDS_VERSION = 2
# Far under a voxel or a mouse movement, and far over what saving a scene rounds away.
SAME_POINT_MM = 0.005


@dataclass(frozen=True, eq=False, init=False)
class Seeds:
    """Vessel and background points. `+` joins two sets, and `len` counts both kinds.

    Parameters
    ----------
    vessel, background
        (n, 3) LPS millimetres, or (3,) for one point. Each becomes an (n, 3) attribute.
    corrections
        Those of other `Seeds`: their connections, lassos and hand edits, which `len` leaves out.
    """

    vessel: Points
    background: Points
    corrections: Corrections

    def __init__(
        self,
        vessel: ArrayLike = (),
        background: ArrayLike = (),
        corrections: Corrections | None = None,
    ) -> None:
        object.__setattr__(self, "corrections", corrections or Corrections())
        object.__setattr__(self, "vessel", _points(vessel, "vessel"))
        object.__setattr__(self, "background", _points(background, "background"))

    def __len__(self) -> int:
        return len(self.vessel) + len(self.background)

    def __add__(self, other: "Seeds") -> "Seeds":
        return Seeds(
            np.vstack([self.vessel, other.vessel]),
            np.vstack([self.background, other.background]),
            self.corrections + other.corrections,
        )


@dataclass(frozen=True, eq=False, init=False)
class EarlierSeeds(Seeds):
    """Seeds whose automatic ones an earlier version placed, with the mask they gave, if known."""

    mask: Volume | None

    def __init__(self, seeds: Seeds, mask: Volume | None = None) -> None:
        super().__init__(seeds.vessel, seeds.background, seeds.corrections)
        object.__setattr__(self, "mask", mask)


@dataclass(frozen=True, eq=False)
class SeedVoxels:
    """Seeds as (n, 3) indices on the preprocessed scan's grid, sorted and without repeats."""

    vessel: Indices
    background: Indices

    def in_world(self, grid: Grid) -> Seeds:
        return Seeds(grid.to_world(self.vessel), grid.to_world(self.background))


def holds_anything(seeds: Seeds) -> bool:
    """A point or a correction. `bool` counts only the points."""
    return bool(len(seeds) or seeds.corrections)


def among(points: Points, others: Points) -> Mask:
    """Which of the (n, 3) points lie on one of the `others`."""
    # Not at the top: Slicer loads this module at every start.
    from scipy.spatial import KDTree

    return np.isfinite(KDTree(others).query(points, distance_upper_bound=SAME_POINT_MM)[0])


def on_centres(points: Points, grid: Grid) -> Mask:
    """Automatic seeds lie on the centres of voxels, which a click almost never hits."""
    centres = grid.to_world(grid.nearest_voxels(points)[0])
    return np.linalg.norm(centres - points, axis=1) < SAME_POINT_MM


def _points(given: ArrayLike, kind: str) -> Points:
    refusal = InputError(f"The {kind} seeds are not points; give three finite numbers for each.")
    try:
        points = np.array(given, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise refusal from None
    if points.size and (points.shape[1:] != (3,) or not np.isfinite(points).all()):
        raise refusal
    return points.reshape(-1, 3)
