"""Which part of the centrelines becomes the lumen, and where it is cut."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from vesselseg.anatomy.centreline import Centreline
from vesselseg.arrays.components import paired_components
from vesselseg.errors import InputError
from vesselseg.flow.places import Places, places_along
from vesselseg.volume import Array, Mask, Points, Volume

# The vessel is contoured this far beyond a cut, so that smoothing does not round the rim.
_STUMP_VOXELS = 5.0
# A vessel whose axis is within this many radii of the scan's edge has left the scan.
_EDGE_RADII = 0.75
# A rim lies within this many radii of its centre, or it has run into another vessel.
_WIDEST_RIM_RADII = 2.2


@dataclass(frozen=True, eq=False)
class Cut:
    """A plane through a centreline point, whose `normal` points out of the lumen.

    `inner` are the points from the last junction up to it, and `stump` those just beyond.
    `is_even` is false if the vessel is not round and steady there.
    """

    inner: Array
    stump: Array
    centre: Points
    normal: Array
    radius: float
    is_even: bool

    @property
    def row(self) -> int:
        return int(self.inner[-1])

    def is_near(self, points: Points) -> Mask:
        return np.linalg.norm(points - self.centre, axis=1) < _WIDEST_RIM_RADII * self.radius


@dataclass(frozen=True, eq=False)
class Plan:
    """Centreline points: those of the lumen, and those of them in dead ends without a cut.

    `centreline` holds (n, 3) LPS positions along the lumen, a third of a voxel apart.
    """

    kept: Mask
    closed: Mask
    cuts: list[Cut]
    centreline: Points


class Planner:
    """Grows and prunes the chosen centreline until each of its ends has a cut.

    Parameters
    ----------
    mask
        uint8, 1 in the vessels.
    line
        Its centrelines. Links across gaps do not count.
    usable, chosen
        (n,) points that may be in the lumen, and that should be.
    entries
        (n,) points of arteries by which blood enters. An uneven cut is better than none there.

    Attributes
    ----------
    usable, barred
        (n,) points that may be in the lumen, and at which no cut may lie.
    """

    def __init__(
        self,
        mask: Volume,
        line: Centreline,
        usable: Mask,
        chosen: Mask,
        entries: Mask,
        min_diameter_mm: float,
    ) -> None:
        self._mask, self._line, self._min_radius = mask, line, min_diameter_mm / 2
        indices = mask.grid.to_index(line.points) + 0.5
        to_edge = (np.minimum(indices, mask.grid.shape - indices) * mask.grid.spacing).min(axis=1)
        self.usable = usable & (to_edge > _EDGE_RADII * line.radii)
        self._chosen, self._entries, self.barred = chosen, entries, np.zeros_like(chosen)
        self._links = line.links[~line.is_gap]
        self._stump_mm = _STUMP_VOXELS * mask.grid.voxel_mm3 ** (1 / 3)
        self._places: dict[bytes, Places] = {}

    def plan(self) -> Plan:
        live, wanted, closed = self.usable.copy(), self._chosen.copy(), np.zeros_like(self.usable)
        while True:
            kept = self._largest_piece(wanted & live)
            cuts, whole, pruned, grown = self._sorted_arms(live, kept)
            if not pruned and not grown:
                pruned = self._dead_loops(whole, kept, cuts)
                if not pruned:
                    break
            for rows in grown:
                wanted[rows] = True
            for rows in pruned:
                live[rows], closed[rows] = False, not self._is_thin(rows)
        if len(cuts) < 2:
            raise self._refusal()
        kept = np.zeros_like(kept)
        kept[np.concatenate([*whole, *(cut.inner for cut in cuts)])] = True
        joined = self._pieces(kept | closed)
        closed &= joined == joined[kept.argmax()]
        thirds = np.array([[3, 0], [2, 1], [1, 2]]) / 3 @ self._line.points[self._links_in(kept)]
        return Plan(kept | closed, closed, cuts, thirds.reshape(-1, 3))

    def bar(self, cuts: Iterable[Cut]) -> None:
        """Keep later plans from cutting at or beside these places."""
        for cut in cuts:
            self.barred[[*cut.inner[-3:], *cut.stump[:2]]] = True

    def _refusal(self) -> InputError:
        return InputError(
            "The chosen vessels have no place for both an inlet and an outlet of at least "
            f"{2 * self._min_radius:g} mm; choose more arteries, a larger box or a thinner outlet."
        )

    def _sorted_arms(
        self, live: Mask, kept: Mask
    ) -> tuple[list[Cut], list[Array], list[Array], list[Array]]:
        """The cuts, and the points of the arms that stay whole, are pruned, and are added."""
        degrees, cuts, whole, pruned, grown = self._degrees(live), [], [], [], []
        for rows in self._arms(live, kept):
            is_tip = degrees[rows[-1]] == 1
            if kept[rows].all() and not is_tip:
                whole.append(rows)
                continue
            cut = self._cut(rows, kept, degrees)
            if cut and kept[rows[-1]] and not is_tip:
                # The vessel leaves the lumen and returns, so it needs room for two cuts.
                back = self._cut(rows[::-1], kept, degrees)
                if not back or sum(len(c.inner) + len(c.stump) for c in (cut, back)) >= len(rows):
                    cut = None
            if cut:
                cuts.append(cut)
            elif is_tip:
                pruned.append(rows[1:])
            elif self._is_thin(rows) and not kept[rows[1:-1]].all():
                pruned.append(rows[1:-1][~kept[rows[1:-1]]])
            else:
                grown.append(rows)
        return cuts, whole, pruned, grown

    def _cut(self, rows: Array, kept: Mask, degrees: Array) -> Cut | None:
        """The usable place that is nearest to where an arm leaves the kept points."""
        line, is_junction = self._line, degrees[rows[[0, -1]]] > 2
        key = rows.tobytes() + is_junction.tobytes()
        if key not in self._places:
            points, radii = line.points[rows], line.radii[rows]
            self._places[key] = places_along(
                self._mask, points, radii, is_junction, self._min_radius
            )
        places = self._places[key]
        is_usable = places.can_cut & ~self.barred[rows]
        is_even = bool(is_usable.any())
        if not is_even and degrees[rows[-1]] == 1:
            is_usable = places.is_whole & self._entries[rows] & ~self.barred[rows]
        if not is_usable.any():
            return None
        beyond = places.along - places.along[np.append(kept[rows], False).argmin() - 1]
        at = int(np.where(is_usable, abs(beyond), np.inf).argmin())
        stump = rows[at + 1 : np.searchsorted(places.along, places.along[at] + self._stump_mm)]
        centre, radius = line.points[rows[at]], float(line.radii[rows[at]])
        return Cut(rows[: at + 1], stump, centre, places.tangents[at], radius, is_even)

    def _arms(self, live: Mask, kept: Mask) -> Iterator[Array]:
        """The points from each kept junction to the next junction or tip, in every direction."""
        neighbours: list[list[int]] = [[] for _ in live]
        for one, other in self._links_in(live).tolist():
            neighbours[one].append(other)
            neighbours[other].append(one)
        starts = np.flatnonzero(kept & (self._degrees(live) > 2)).tolist() or [self._middle(kept)]
        for start in starts:
            for first in neighbours[start]:
                rows = [start, first]
                while len(onward := neighbours[rows[-1]]) == 2 and rows[-1] != start:
                    rows.append(onward[onward[0] == rows[-2]])
                yield np.array(rows)

    def _middle(self, kept: Mask) -> int:
        """The point half way along a piece that has no junction."""
        line = self._line
        steps = line.matrix(line.lengths, kept[line.links].all(axis=1) & ~line.is_gap)
        end = int(np.where(kept, self._degrees(kept), 3).argmin())
        order = csgraph.breadth_first_order(steps, end, return_predecessors=False)
        return int(order[len(order) // 2])

    def _dead_loops(self, whole: list[Array], kept: Mask, cuts: list[Cut]) -> list[Array]:
        """Loops that hang on one vessel and have no cut. Without them, that vessel gets one."""
        if loops := [rows[1:-1] for rows in whole if rows[0] == rows[-1]]:
            return loops
        with_cuts, volumes = [cut.inner[0] for cut in cuts], self._volumes * kept
        for rows in whole:
            parted = kept.copy()
            parted[rows[-2]] = False
            pieces = self._pieces(parted)
            beyond = pieces == pieces[rows[-1]]
            is_lesser = volumes[beyond].sum() < volumes.sum() / 2
            if is_lesser and not beyond[[rows[0], *with_cuts]].any():
                return [np.flatnonzero(beyond)]
        return []

    def _largest_piece(self, points: Mask) -> Mask:
        pieces = self._pieces(points)
        volumes = np.bincount(pieces, points * self._volumes, 1)
        kept = points & (pieces == volumes.argmax())
        if not kept.any():
            raise self._refusal()
        return kept

    @property
    def _volumes(self) -> Array:
        return self._line.point_lengths * self._line.radii**2

    def _is_thin(self, rows: Array) -> bool:
        return bool(np.median(self._line.radii[rows]) < self._min_radius)

    def _links_in(self, points: Mask) -> Array:
        return self._links[points[self._links].all(axis=1)]

    def _degrees(self, points: Mask) -> Array:
        return np.bincount(self._links_in(points).ravel(), minlength=len(points))

    def _pieces(self, points: Mask) -> Array:
        return paired_components(len(points), self._links_in(points))
