"""The path along the vessels between two points, and its narrowest place."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from vesselseg.errors import InputError
from vesselseg.geometry.measurements import Measurements
from vesselseg.geometry.points import distances_along, unit
from vesselseg.volume import Array, Grid, Points

METHOD = (
    "The diameter is that of a circle with the area of the mask's cross-section. The stenosis is "
    "graded as in WASID, against the vessel at the wider of the two points, so place them in "
    "normal vessel on either side of it."
)
FIGURE_LABELS = {
    "length_mm": "Length (mm)",
    "narrowest_mm": "Narrowest diameter (mm)",
    "narrowest_at_mm": "Narrowest at (mm)",
    "reference_mm": "Reference diameter (mm)",
    "percent_of_reference": "Narrowest / reference (%)",
    "stenosis_percent": "Stenosis (%)",
}

_FURTHEST_FROM_WALL_MM = 3.0
# The diameter at a point is the median over this much of the path.
END_MM = 2.5
# Diameters that are closer than this ratio may be equal but for the voxels.
_ALIKE = 0.85
# In voxels, for a grade within 10 points: the width of the narrowest place and of the reference,
# and the narrowing's length at half its depth.
_NARROWEST_VOXELS, _REFERENCE_VOXELS, _LENGTH_VOXELS = 2, 5, 3


class VesselPath:
    """Centreline points from the first given point to the second, with the diameter at each."""

    warnings: tuple[str, ...] = ()

    def __init__(self, points: Points, diameters_mm: Array, against_smaller: bool = False) -> None:
        self.points, self.diameters_mm = points, diameters_mm
        self.distances_mm = distances_along(points)
        self.length_mm = float(self.distances_mm[-1])

        narrowest = diameters_mm.argmin()
        self.narrowest_point = points[narrowest]
        self.narrowest_at_mm = float(self.distances_mm[narrowest])
        self.narrowest_mm = float(diameters_mm[narrowest])

        from_ends = self.distances_mm, self.length_mm - self.distances_mm
        end_mm = min(END_MM, self.length_mm / 4)
        self.end_diameters_mm = [float(np.median(diameters_mm[far <= end_mm])) for far in from_ends]
        # WASID takes the normal artery before the stenosis. Arteries taper, so that is the wider.
        self.reference_mm = (min if against_smaller else max)(self.end_diameters_mm)
        self.percent_of_reference = 100 * self.narrowest_mm / self.reference_mm
        self.stenosis_percent = 100 - self.percent_of_reference

    def length_under(self, diameter_mm: float) -> float:
        """How long the path is no wider than this around its narrowest place; maybe infinite."""
        along = np.linspace(0, self.length_mm, 8 * len(self.points))
        wide = along[np.interp(along, self.distances_mm, self.diameters_mm) > diameter_mm]
        before, after = wide[wide < self.narrowest_at_mm], wide[wide > self.narrowest_at_mm]
        return float(after.min(initial=np.inf) - before.max(initial=-np.inf))

    def figures(self) -> dict[str, float]:
        """The values of `FIGURE_LABELS`."""
        return {name: float(getattr(self, name)) for name in FIGURE_LABELS}


def path_between(
    measurements: Measurements, start: ArrayLike, end: ArrayLike, against_smaller: bool = False
) -> VesselPath:
    """Follow the centrelines from one point to another, and grade the narrowest place.

    Of several paths it takes that with the minimum length over radius, so as not to cut through a
    thin contact between two vessels.

    Parameters
    ----------
    measurements
        The vessel tree.
    start, end
        Points of shape (3,) in LPS mm, in normal vessel. Each moves to the nearest centreline.
    against_smaller
        Take the smaller end as the reference, because the wider is in another artery.

    Returns
    -------
    VesselPath
        Its (n, 3) points, (n,) diameters in mm, figures and warnings.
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

    path = VesselPath(way[:, :3], 2 * way[:, 3], against_smaller)
    path.warnings += tuple(_grid_warnings(path, measurements.grid))
    path.warnings += tuple(_site_warnings(path, measurements.necks))
    return path


def _grid_warnings(path: VesselPath, grid: Grid) -> Iterator[str]:
    narrowest = int(path.diameters_mm.argmin())
    near = path.points[max(narrowest - 4, 0) : narrowest + 5]
    # Each side of a voxel counts as far as it lies along the vessel, or across it.
    sides_along = unit(near[-1] - near[0]) @ grid.affine[:3, :3]
    along = np.linalg.norm(sides_along)
    widest_across = np.sqrt(max(grid.spacing**2 - sides_along**2))
    is_short = (
        path.length_under((path.narrowest_mm + path.reference_mm) / 2) < _LENGTH_VOXELS * along
    )
    if path.narrowest_mm < _NARROWEST_VOXELS * widest_across:
        yield (
            f"The narrowest place ({path.narrowest_mm:.1f} mm) is under two voxels wide, so the "
            "voxels are too coarse for an exact grade; take it as a rough estimate."
        )
    elif path.reference_mm < _REFERENCE_VOXELS * np.sqrt(grid.voxel_mm3 / along):
        yield (
            f"The vessel ({path.reference_mm:.1f} mm) is under five voxels wide, so the voxels "
            "are too coarse for an exact grade; it may be over 10 points off."
        )
    if is_short and path.narrowest_mm < _ALIKE * path.reference_mm:
        yield (
            "The narrowing is under three voxels long, so the voxels are too coarse to show its "
            "throat; it may be tighter."
        )


def _site_warnings(path: VesselPath, necks: Points) -> Iterator[str]:
    smaller, wider = sorted(path.end_diameters_mm)
    if path.narrowest_mm > _ALIKE * wider:
        return
    if path.narrowest_mm > _ALIKE * smaller:
        yield "The path is narrowest at one end; it may be tapering, not narrowed."
    elif smaller < _ALIKE * path.reference_mm:
        yield (
            f"The vessel is {wider:.1f} mm wide at one point and {smaller:.1f} mm at the other. "
            f"Against the smaller, the stenosis is {1 - path.narrowest_mm / smaller:.0%}."
        )
    if (np.linalg.norm(necks - path.narrowest_point, axis=1) < path.narrowest_mm / 2).any():
        yield (
            "The narrowest place opens into a bulge, such as an aneurysm, which hides part of its "
            "wall; it may be tighter."
        )


def _place(balls: Array, point: ArrayLike, which: str) -> int:
    distances = np.linalg.norm(balls[:, :3] - np.asarray(point, float), axis=1)
    place = int((distances**2 - balls[:, 3] ** 2).argmin())
    gap = distances[place] - balls[place, 3]
    if not gap <= _FURTHEST_FROM_WALL_MM:
        raise InputError(
            f"The {which} point is {gap:.0f} mm from any vessel; move it onto one, and not into "
            "an aneurysm."
        )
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
