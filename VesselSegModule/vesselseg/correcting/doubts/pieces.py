"""Each separate piece of a mask: the gap that parts it from a larger one, or else the piece."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from vesselseg.arrays.components import component_labels
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.correcting.corrector import MAX_LOOSE_SHARE, Corrector
from vesselseg.correcting.doubts.doubt import GAP, LOOSE_PIECE, Doubt, Settled, lengths_mm
from vesselseg.geometry.points import distances_along
from vesselseg.seeds.corrections import Corrections
from vesselseg.seeds.points import Seeds
from vesselseg.volume import Points

_MIN_PIECE_MM = 4.0
# A gap is no longer than the piece beyond it, within these bounds.
_GAP_MM = (7.0, 16.0)
# Within this of a vessel's end, the piece's middle lies behind the end by a third of it.
_END_MM = 4.0
# Two vessels that pass one another are seldom joined, and most loose pieces are arteries.
_SIDE_BY_SIDE_WEIGHT, _LOOSE_WEIGHT = 0.2, 0.15
# A longer path goes round by another vessel.
_DETOUR, _DETOUR_MM = 1.6, 5.0
_SAMPLE = 16
_ON_PIECE_MM = 1.0


def doubtful_pieces(corrector: Corrector, mask: VoxelSet, settled: Settled) -> Iterator[Doubt]:
    """Largest piece first."""
    if not len(mask):
        return
    points, piece = corrector.grid.to_world(mask.indices.T), component_labels(mask)
    sizes, lengths = np.bincount(piece), lengths_mm(points, piece)
    largest_first = np.argsort(-sizes, kind="stable")
    points = points[np.argsort(np.argsort(largest_first)[piece], kind="stable")]
    ends = sizes[largest_first].cumsum()
    for label, start, end in zip(largest_first[1:], ends[:-1], ends[1:], strict=True):
        own, length = points[start:end], float(lengths[label])
        if length < _MIN_PIECE_MM:
            continue
        doubt = _gap(corrector, own, points[:start], length, settled)
        may_go = len(own) <= MAX_LOOSE_SHARE * len(points)
        if doubt is None and may_go and not settled.added.near(own, _ON_PIECE_MM).any():
            doubt = _loose_piece(own, length)
        if doubt and not settled.rejected.near(doubt.lps):
            yield doubt


def _gap(
    corrector: Corrector, own: Points, larger: Points, length_mm: float, settled: Settled
) -> Doubt | None:
    reach = np.clip(length_mm, *_GAP_MM)
    for axis, low, high in zip(range(3), own.min(axis=0), own.max(axis=0), strict=True):
        larger = larger[(larger[:, axis] > low - reach) & (larger[:, axis] < high + reach)]
    others = KDTree(larger, balanced_tree=False)
    # A sample gives a tight bound, under which the full search is quick.
    bound = others.query(own[::_SAMPLE], distance_upper_bound=reach)[0].min() + 0.01
    distance, nearest = others.query(own, distance_upper_bound=min(bound, reach))
    if np.isinf(gap := float(distance.min())):
        return None
    ends = np.array([own[distance.argmin()], larger[nearest[distance.argmin()]]])
    if settled.removed.near(ends.mean(axis=0)) or (path := corrector.path(ends)) is None:
        return None
    if distances_along(path)[-1] > _DETOUR * gap + _DETOUR_MM:
        return None
    is_at_end = _is_end(ends[0], own) or _is_end(ends[1], larger)
    sentence = f"A bright path crosses a gap of {gap:.1f} mm. Accept to connect the two sides."
    mend = Seeds(corrections=Corrections(connections=ends))
    score = length_mm * (1 if is_at_end else _SIDE_BY_SIDE_WEIGHT)
    return Doubt(GAP, ends.mean(axis=0), gap, sentence, mend, score)


def _is_end(point: Points, vessel: Points) -> bool:
    near = vessel[np.linalg.norm(vessel - point, axis=1) < _END_MM]
    return bool(np.linalg.norm(near.mean(axis=0) - point) > _END_MM / 3)


def _loose_piece(points: Points, length_mm: float) -> Doubt:
    middle = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
    sentence = (
        f"A piece of {length_mm:.0f} mm is joined to nothing. Accept to remove it; reject if it "
        "is an artery."
    )
    mend = Seeds(corrections=Corrections(removed=middle))
    return Doubt(LOOSE_PIECE, middle, length_mm, sentence, mend, _LOOSE_WEIGHT * length_mm)
