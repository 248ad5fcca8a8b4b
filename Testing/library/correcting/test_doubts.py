from itertools import pairwise

import numpy as np
import pytest

from support.missed_vessels import (
    BEYOND_OCCLUSION,
    BRANCH,
    GRID,
    LONG,
    LOOSE,
    covered,
    filled,
    lps,
    outline,
    piece_count,
    scan,
    searched,
)
from support.shapes import tube_fraction, tube_scan
from vesselseg import Seeds, Session
from vesselseg.gestures import doubtful_places, with_lasso
from vesselseg.seeds.corrections import Corrections, HandEdits


@pytest.fixture(scope="module")
def session():
    return Session(scan())


def on(segment, doubts):
    start, end, radius = segment
    near = tube_fraction([(start, end, radius + 1)], GRID) > 0
    return [each for each in doubts if near[tuple(GRID.nearest_voxels(each.lps)[0][0])]]


def doubts_of(session, result, rejected=()):
    return doubtful_places(session, result.mask, result.seeds or Seeds(), rejected)


def without(result, voxels):
    """The mask of a method that had missed the voxels."""
    return result.mask.with_array(result.mask.array * ~voxels)


def test_a_gap_comes_first_and_accepting_it_joins_the_sides(session, first):
    allowed = np.ones(GRID.shape, np.uint8)
    allowed[:, :30, 40:46] = 0
    session = Session(scan(), brain_mask=first.mask.with_array(allowed))
    cut = session.solve()
    gap = doubts_of(session, cut)[0]
    assert gap.kind == "gap" and gap.lps[0] == pytest.approx(21.25, abs=1)
    assert gap.size_mm == pytest.approx(3.5, abs=0.6)
    joined = session.solve(cut.seeds + gap.mend)
    assert piece_count(joined.mask.array) == piece_count(cut.mask.array) - 1
    assert not on(LONG[0], doubts_of(session, joined))


def test_neighbours_that_only_a_long_way_round_joins_have_no_gap():
    corners = (3, 2, 8), (12, 16, 14), (12, 24, 14), (12, 24, 20), (12, 16, 20), (20, 2, 27)
    tubes = tube_scan([(start, end, 0.8) for start, end in pairwise(corners)])
    allowed = np.ones(tubes.grid.shape, np.uint8)
    allowed[:, 35:] = 0
    session = Session(tubes, brain_mask=tubes.with_array(allowed))
    cut = session.solve()
    assert piece_count(cut.mask.array) == 2
    assert session.with_connection((14, 17, 12), (20, 17, 12), cut.seeds)
    assert "gap" not in [each.kind for each in doubts_of(session, cut)]


def test_an_occlusion_is_no_gap_to_close(session, first):
    assert "gap" not in [each.kind for each in doubts_of(session, first)]
    assert covered(first, BEYOND_OCCLUSION) == 1


def test_accepting_a_loose_piece_removes_it_alone_for_good(session, first):
    (piece,) = on(LOOSE, doubts_of(session, first))
    assert piece.kind == "loose piece" and piece.size_mm == pytest.approx(17, abs=2)
    result = session.solve(first.seeds + piece.mend)
    assert covered(result, LOOSE) == 0
    assert piece_count(first.mask.array != result.mask.array) == 1
    assert piece_count(result.mask.array) == piece_count(first.mask.array) - 1
    assert not on(LOOSE, doubts_of(session, result))


def test_a_piece_that_erasing_made_loose_can_be_removed(session, first):
    root = filled([(lps(BRANCH, 0.3)[::-1], lps(BRANCH, 0.3)[::-1], 2.0)])
    edits = HandEdits.between(first.mask, without(first, root))
    cut = session.solve(first.seeds + Seeds(corrections=Corrections(hand_edits=edits)))
    (piece,) = on(BRANCH, doubts_of(session, cut))
    assert piece.kind == "loose piece"
    result = session.solve(cut.seeds + piece.mend)
    assert covered(result, BRANCH) < 0.25 and covered(result, LONG[2]) == 1


def test_a_bright_tube_that_a_method_left_out_is_offered_until_it_is_rejected(session):
    session = session.changed("gmm-mrf")
    mask = without(session.solve(), tube_fraction([LOOSE], GRID) > 0)
    (tube,) = on(LOOSE, doubtful_places(session, mask, Seeds()))
    assert tube.kind == "left out" and np.array_equal(tube.mend.vessel, [tube.lps])
    assert not on(LOOSE, doubtful_places(session, mask, Seeds(), [tube.lps]))


def test_what_the_person_removed_or_added_is_not_offered(session, first):
    for seeds in (
        session.without_vessel_at(lps(LOOSE), first.seeds),
        with_lasso(
            session,
            first.mask,
            first.seeds,
            outline((10, 3), (16, 25), -9),
            outline((10, 3), (16, 25), 7),
        ),
        first.seeds + Seeds(lps(LOOSE)),
    ):
        assert not on(LOOSE, doubts_of(session, session.solve(seeds)))


def test_a_rejected_place_leaves_the_list_and_the_others_stay(session, first):
    before = doubts_of(session, first)
    after = doubts_of(session, first, [before[0].lps])
    assert np.array_equal([each.lps for each in after], [each.lps for each in before[1:]])


def test_beyond_the_searched_region_a_tube_that_continues_the_mask_is_offered():
    image = scan().array.copy()
    cistern = np.s_[10:24, 10:32, 32:60]
    image[cistern] -= 70
    session = Session(scan().with_array(image), brain_mask=searched())
    result = session.solve()
    (tube,) = on(LONG[0], doubts_of(session, result))
    assert tube.kind == "left out" and tube.lps[0] > 17
