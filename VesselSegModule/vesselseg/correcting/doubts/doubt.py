"""A doubtful place, and what the person has settled already."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from vesselseg.arrays.components import component_variances
from vesselseg.seeds.points import Seeds
from vesselseg.volume import Array, Mask, Points

GAP, LOOSE_PIECE, LEFT_OUT = "gap", "loose piece", "left out"
SAME_PLACE_MM = 3.0


@dataclass(frozen=True, eq=False)
class Doubt:
    """Adding `mend` to the seeds accepts it. `score` ranks doubts of all kinds."""

    kind: str
    lps: Points
    size_mm: float
    sentence: str
    mend: Seeds
    score: float


class Places:
    """(n, 3) LPS points."""

    def __init__(self, points: Points) -> None:
        self._tree = KDTree(points, balanced_tree=False)

    def near(self, points: Points, distance_mm: float = SAME_PLACE_MM) -> Mask:
        return np.isfinite(self._tree.query(points, distance_upper_bound=distance_mm)[0])


@dataclass(frozen=True, eq=False)
class Settled:
    """Where the person has added vessel, removed it, or rejected a doubt."""

    added: Places
    removed: Places
    rejected: Places


def lengths_mm(points: Points, piece: Array) -> Array:
    """Of the straight line with the spread of each piece of the (n, 3) points."""
    return np.sqrt(12 * np.maximum(component_variances(points.T, piece), 0))
