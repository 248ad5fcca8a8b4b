"""The way along the vessels between two points, and its narrowest place."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from vesselseg.errors import InputError
from vesselseg.geometry.measurements import Measurements, distances_along
from vesselseg.volume import Array

METHOD = (
    "The diameter is that of a circle with the area of the mask's cross-section. The reference is "
    "the median diameter of the path outside the narrowing, so place the points in healthy vessel "
    "on either side of it."
)

_FURTHEST_FROM_WALL_MM = 3.0
# The narrowing extends until the vessel regains this share of its upper quartile diameter.
_RECOVERED = 0.9


@dataclass(frozen=True, eq=False)
class VesselPath:
    """Centreline points from the first given point to the second, with the diameter at each."""

    points: Array
    diameters_mm: Array
    warnings: tuple[str, ...]

    @property
    def distances_mm(self) -> Array:
        return distances_along(self.points)

    @property
    def length_mm(self) -> float:
        return float(self.distances_mm[-1])

    @property
    def narrowest_point(self) -> Array:
        return self.points[self.diameters_mm.argmin()]

    @property
    def narrowest_at_mm(self) -> float:
        return float(self.distances_mm[self.diameters_mm.argmin()])

    @property
    def narrowest_mm(self) -> float:
        return float(self.diameters_mm.min())

    @property
    def reference_mm(self) -> float:
        diameters, narrowest = self.diameters_mm, self.diameters_mm.argmin()
        healthy = diameters >= _RECOVERED * np.percentile(diameters, 75)
        stretch = healthy.cumsum()
        return float(np.median(diameters[healthy | (stretch != stretch[narrowest])]))

    @property
    def percent_of_reference(self) -> float:
        return 100 * self.narrowest_mm / self.reference_mm

    @property
    def stenosis_percent(self) -> float:
        return 100 - self.percent_of_reference


def path_between(measurements: Measurements, start: ArrayLike, end: ArrayLike) -> VesselPath:
    """The way along the centrelines between the places nearest to two LPS points.

    Of several it takes the least in length over radius, so as not to cut through a thin contact.
    """
    if not measurements.branches:
        raise InputError("The mask has no centrelines to follow; segment the vessels first.")
    balls = measurements.balls()
    first, last = _place(balls, start, "first"), _place(balls, end, "second")
    costs, previous = csgraph.dijkstra(
        _links(measurements, balls), directed=False, indices=last, return_predecessors=True
    )
    if np.isinf(costs[first]):
        raise InputError(
            "The two points are on vessels that are not connected in the mask; move one, or "
            "close the gap between them."
        )
    places = [first]
    while places[-1] != last:
        places.append(previous[places[-1]])
    way = balls[[place for place in places if place < len(balls)]]
    # The branches at a junction each have a point on it.
    way = way[np.diff(distances_along(way[:, :3]), prepend=-1) > 1e-3]
    if len(way) < 2:
        raise InputError("The two points are at the same place on the vessel; move them apart.")

    diameters, warnings = 2 * way[:, 3], []
    if diameters.min() < 2 * measurements.voxel_mm:
        warnings.append(
            f"The narrowest place ({diameters.min():.1f} mm) is under two voxels wide, which the "
            "scan cannot resolve."
        )
    if diameters.argmin() in (0, len(way) - 1):
        warnings.append("The path is narrowest at one end; it may be tapering, not narrowed.")
    return VesselPath(way[:, :3], diameters, tuple(warnings))


def _place(balls: Array, point: ArrayLike, which: str) -> int:
    distances = np.linalg.norm(balls[:, :3] - np.asarray(point, float), axis=1)
    place = int((distances**2 - balls[:, 3] ** 2).argmin())
    gap = distances[place] - balls[place, 3]
    if not gap <= _FURTHEST_FROM_WALL_MM:
        raise InputError(f"The {which} point is {gap:.0f} mm from any vessel; move it onto one.")
    return place


def _links(measurements: Measurements, balls: Array) -> sparse.csr_array:
    """Costs between successive points, and from each branch's ends to its nodes after them."""
    branches = measurements.branches
    counts = np.array([len(branch.points) for branch in branches])
    ends = np.column_stack([counts.cumsum() - counts, counts.cumsum() - 1]).ravel()
    nodes = len(balls) + np.array([(b.start_node, b.end_node) for b in branches]).ravel()
    inner = np.delete(np.arange(counts.sum()), ends[1::2])
    steps = np.linalg.norm(balls[inner + 1, :3] - balls[inner, :3], axis=1)
    # A cost of zero would mean no link.
    costs = np.append(steps / balls[inner, 3], np.zeros(len(ends))) + 1e-9
    pairs = np.append(inner, ends).astype(np.int32), np.append(inner + 1, nodes).astype(np.int32)
    return sparse.csr_array((costs, pairs), shape=(nodes.max() + 1,) * 2)
