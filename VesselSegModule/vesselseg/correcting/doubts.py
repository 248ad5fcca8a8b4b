"""The likeliest errors of a mask, each with the edit that would mend it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from vesselseg.arrays.components import component_labels
from vesselseg.arrays.neighbourhoods import denoised
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.correcting.corrector import MAX_LOOSE_SHARE, Corrector
from vesselseg.correcting.tracing import axis_near
from vesselseg.seeds.corrections import Corrections
from vesselseg.seeds.points import Seeds
from vesselseg.volume import Array, Mask, Points

GAP, LOOSE_PIECE, LEFT_OUT = "gap", "loose piece", "left out"

_EACH_KIND = 15
_GAP_MM, _MIN_PIECE_MM = 7.0, 4.0
_BRIGHT_NOISES, _DENOISED_NOISES = 2.5, 2.2
# The blur around a vessel is bright too.
_BLUR_MM = 1.5
_MIN_TUBE_MM, _MIN_TUBE_HEIGHT = 4.0, 3.5
# A person has dealt with a place this near to a rejected one.
_SAME_PLACE_MM = 3.0
# Of the pieces that no bright path joins, most are arteries all the same.
_LOOSE_WEIGHT = 0.15
# Off the voxel's centre, so that the seed counts as a click.
_CLICK_OFFSET = 0.1


@dataclass(frozen=True, eq=False)
class Doubt:
    """Adding `mend` to the seeds accepts it. `score` ranks doubts of all kinds."""

    kind: str
    lps: Points
    size_mm: float
    sentence: str
    mend: Seeds
    score: float


class DoubtFinder:
    def __init__(self, corrector: Corrector) -> None:
        self._corrector, self._grid = corrector, corrector.grid

    def doubts(self, mask: Mask, removed: Points, rejected: Points) -> list[Doubt]:
        """Likeliest first.

        Parameters
        ----------
        removed
            (n, 3) LPS points on what the person took out, which is not offered again.
        rejected
            (n, 3) LPS places of the doubts that the person rejected.
        """
        voxels = VoxelSet.of(mask, self._grid.spacing)
        points = self._grid.to_world(voxels.indices.T)
        self._rejected, self._removed = KDTree(rejected), KDTree(removed)
        found = [*self._pieces(voxels, points), *self._left_out(KDTree(points))]
        found.sort(key=lambda doubt: -doubt.score)
        places = np.reshape([doubt.lps for doubt in found], (-1, 3))
        repeats = KDTree(places).query_pairs(_SAME_PLACE_MM, output_type="ndarray")[:, 1]
        return [doubt for number, doubt in enumerate(found) if number not in repeats]

    @cached_property
    def bright(self) -> tuple[VoxelSet, Array]:
        """The voxels of the searched region that stand out of the noise, and by how much."""
        scan = self._corrector.scan
        bright = (scan.image.array > 1 + _BRIGHT_NOISES * scan.noise) & scan.region
        voxels = VoxelSet.of(bright, self._grid.spacing)
        height = (voxels.values(scan.image.array) - 1) / scan.noise
        height = denoised(height, voxels.neighbours(), voxels.lengths_mm())
        return voxels.subset(height > _DENOISED_NOISES), height[height > _DENOISED_NOISES]

    def _pieces(self, voxels: VoxelSet, points: Points) -> Iterator[Doubt]:
        """The gap that joins each separate piece to a larger one, or else the piece itself."""
        if not len(voxels):
            return
        piece, everything = component_labels(voxels), KDTree(points)
        sizes, lengths = np.bincount(piece), _lengths_mm(points, piece)
        largest_first = np.argsort(-sizes, kind="stable")
        rank, count = np.argsort(largest_first)[piece], 0
        for number, label in enumerate(largest_first[1:], start=1):
            if count == 2 * _EACH_KIND:
                return
            if lengths[label] < _MIN_PIECE_MM:
                continue
            own = points[piece == label]
            near = everything.query_ball_point(
                own.mean(axis=0), np.linalg.norm(np.ptp(own, axis=0)) + _GAP_MM
            )
            larger = points[near][rank[near] < number]
            doubt = self._gap(own, larger, lengths[label])
            if doubt is None and sizes[label] <= MAX_LOOSE_SHARE * len(piece):
                doubt = _loose_piece(own, lengths[label])
            if doubt and not self._is_near(self._rejected, doubt.lps):
                count += 1
                yield doubt

    def _gap(self, own: Points, larger: Points, length_mm: float) -> Doubt | None:
        distance, nearest = KDTree(larger).query(own, distance_upper_bound=_GAP_MM)
        if np.isinf(gap := distance.min()):
            return None
        ends = np.array([own[distance.argmin()], larger[nearest[distance.argmin()]]])
        if self._is_near(self._removed, ends.mean(axis=0)) or not self._corrector.connection(ends):
            return None
        sentence = f"A bright path crosses a gap of {gap:.1f} mm. Accept to connect the two sides."
        mend = Seeds(corrections=Corrections(connections=ends))
        return Doubt(GAP, ends.mean(axis=0), float(gap), sentence, mend, length_mm)

    def _left_out(self, mask: KDTree) -> Iterator[Doubt]:
        voxels, height = self.bright
        points = self._grid.to_world(voxels.indices.T)
        blur = max(_BLUR_MM, 1.5 * self._grid.spacing.min())
        clear = np.isinf(mask.query(points, distance_upper_bound=blur)[0])
        voxels, height, points = voxels.subset(clear), height[clear], points[clear]
        if not len(voxels):
            return
        piece = component_labels(voxels)
        lengths = _lengths_mm(points, piece)
        strength = lengths * np.bincount(piece, np.log(height)) / np.bincount(piece)
        strength[piece[self._is_near(self._removed, points)]] = 0
        strength[piece[self._is_near(self._rejected, points)]] = 0
        for label in np.argsort(-strength, kind="stable")[: 3 * _EACH_KIND]:
            if strength[label] <= 0 or lengths[label] < _MIN_TUBE_MM:
                continue
            own = np.flatnonzero(piece == label)
            voxel = voxels.indices[:, own[height[own].argmax()]]
            tube = axis_near(self._corrector.tiles, voxel * self._grid.spacing)[2]
            if tube > _MIN_TUBE_HEIGHT:
                place, length = self._grid.to_world(voxel + _CLICK_OFFSET), float(lengths[label])
                sentence = f"A bright tube of {length:.0f} mm was left out. Accept to add it."
                score = length * np.log(tube / _MIN_TUBE_HEIGHT)
                yield Doubt(LEFT_OUT, place, length, sentence, Seeds(place), score)

    def _is_near(self, places: KDTree, points: Points) -> Mask:
        return np.isfinite(places.query(points, distance_upper_bound=_SAME_PLACE_MM)[0])


def _loose_piece(points: Points, length_mm: float) -> Doubt:
    middle = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
    sentence = (
        f"A piece of {length_mm:.0f} mm is joined to nothing. Accept to remove it; reject if it "
        "is an artery."
    )
    mend = Seeds(corrections=Corrections(removed=middle))
    return Doubt(LOOSE_PIECE, middle, float(length_mm), sentence, mend, _LOOSE_WEIGHT * length_mm)


def _lengths_mm(points: Points, piece: Array) -> Array:
    """Of the straight line with each piece's spread."""
    count = np.bincount(piece)
    variance = sum(
        np.bincount(piece, axis**2) / count - (np.bincount(piece, axis) / count) ** 2
        for axis in points.T
    )
    return np.sqrt(12 * np.maximum(variance, 0))
