import gc
import weakref

import numpy as np
import pytest
from scipy import ndimage

from support.missed_vessels import (
    BEFORE_OCCLUSION,
    BEYOND_OCCLUSION,
    BRANCH,
    FEEDER,
    GRID,
    LONG,
    SINUS,
    TRUNK,
    covered,
    filled,
    lps,
    new_session,
    piece_count,
    scan,
)
from support.shapes import axis_voxels, dice
from vesselseg import Seeds, Session
from vesselseg.correcting import corrector
from vesselseg.correcting.tracing import trace
from vesselseg.session import preprocessed


@pytest.mark.parametrize("method", ["random-walker", "gmm-mrf"])
def test_one_click_brings_the_whole_vessel_back_to_the_tree(session, method):
    session = session.changed(method)
    first, clicked = session.solve(), session.solve(added_seeds=Seeds(lps(LONG[2], 0.8)))
    added = clicked.mask.array > first.mask.array
    assert covered(first, LONG[1]) == 0
    assert min(covered(clicked, segment) for segment in LONG) > 0.95
    assert piece_count(clicked.mask.array) <= piece_count(first.mask.array)
    assert dice(added, filled(LONG) & ~first.mask.array.view(bool)) > 0.75
    assert (clicked.mask.array >= first.mask.array).all()


def test_a_click_brings_back_a_removed_vessel_with_its_branch():
    session = Session(scan())
    first = session.solve()
    seeds = session.without_vessel_at(lps(LONG[0]), first.seeds)
    assert max(covered(session.solve(seeds), segment) for segment in (BRANCH, LONG[2])) == 0
    clicked = session.solve(seeds + Seeds(lps(LONG[0])))
    assert min(covered(clicked, segment) for segment in (*LONG, BRANCH)) > 0.9


def test_a_faint_vessel_ends_at_the_sinus_that_it_opens_into(session):
    clicked = session.solve(added_seeds=Seeds(lps(FEEDER, 0.3)))
    assert covered(clicked, FEEDER) > 0.85
    assert clicked.mask.array[filled([SINUS])].mean() < 0.02


def test_a_click_does_not_cross_an_occlusion(session):
    clicked = session.solve(added_seeds=Seeds(lps(BEFORE_OCCLUSION, 0.8)))
    assert covered(clicked, BEFORE_OCCLUSION) == 1
    assert covered(clicked, BEYOND_OCCLUSION) == 0


def test_a_background_seed_stops_the_vessel_halfway_to_it(session):
    clicked = session.solve(added_seeds=Seeds(lps(LONG[1], 0.0), lps(LONG[2], 0.9)))
    assert covered(clicked, LONG[0]) == 1 and covered(clicked, LONG[1]) > 0.8
    assert covered(clicked, LONG[2]) < 0.2


def test_clicks_in_tissue_do_not_flood(session, first):
    near_vessels = ndimage.binary_dilation(preprocessed(session).image.array > 1.5, iterations=5)
    tissue = np.argwhere(~near_vessels)
    for voxel in tissue[np.random.default_rng(0).choice(len(tissue), 8)]:
        clicked = session.solve(added_seeds=Seeds(GRID.to_world(voxel + 0.2)))
        assert 0 < (clicked.mask.array > first.mask.array).sum() * GRID.voxel_mm3 < 10


def test_another_runs_seeds_do_not_lead_on_into_what_it_left_out(session, first):
    """They are a row on voxel centres, as release 1.0's seeds are once they are carried over."""
    row = GRID.to_world(np.transpose(axis_voxels(LONG[0], GRID))[20:45:6])
    assert covered(session.solve(first.seeds + Seeds(row)), LONG[1]) == 0
    assert covered(session.solve(first.seeds + Seeds(row[-1])), LONG[1]) == 1


def test_the_result_does_not_depend_on_the_earlier_edits(session, first):
    """A kept trace that stopped at the trunk must not serve once the trunk is gone."""
    click = Seeds(lps(LONG[0], 0.3))
    session.solve(added_seeds=click)
    alone = session.solve(click)
    assert covered(alone, TRUNK) > 0.5
    assert np.array_equal(alone.mask.array, new_session().solve(click).mask.array)


@pytest.mark.parametrize("method", ["random-walker", "gmm-mrf"])
def test_one_click_anywhere_on_a_clicked_vessel_removes_it(session, method):
    session = session.changed(method)
    first, clicked = session.solve(), session.solve(added_seeds=Seeds(lps(LONG[2], 0.8)))
    seeds = session.without_vessel_at(lps(LONG[1], 0.1), clicked.seeds)
    assert np.array_equal(session.solve(seeds).mask.array, first.mask.array)


def test_the_probability_follows_a_click(session):
    session = session.changed(settings={"output.probability": True})
    clicked = session.solve(added_seeds=Seeds(lps(LONG[2])))
    assert np.array_equal(clicked.probability.array > 0.5, clicked.mask.array)


def test_a_deleted_session_frees_its_scan_without_a_garbage_collection():
    gc.disable()
    try:
        session = new_session()
        session.solve(added_seeds=Seeds(lps(LONG[2])))
        image = weakref.ref(preprocessed(session).image.array)
        del session
        assert image() is None
    finally:
        gc.enable()


def test_a_trunk_can_be_removed_beside_a_clicked_vessel(session):
    clicked = session.solve(added_seeds=Seeds(lps(LONG[1])))
    result = session.solve(session.without_vessel_at(lps(TRUNK, 0.1), clicked.seeds))
    assert not result.mask.array[axis_voxels(TRUNK, GRID)][:20].any()
    assert covered(result, LONG[1]) == covered(result, LONG[2]) == 1


@pytest.mark.parametrize("method", ["random-walker", "gmm-mrf"])
def test_a_scripts_clicks_on_voxel_centres_do_not_cancel_each_other(session, method):
    points = GRID.to_world(np.transpose(axis_voxels(LONG[1], GRID))[[10, 10, 30]])
    result = session.changed(method).solve(added_seeds=Seeds(points))
    assert covered(result, LONG[1]) == covered(result, LONG[2]) == 1


def test_many_seeds_on_one_vessel_trace_it_a_few_times_only(session, monkeypatch):
    calls = []
    monkeypatch.setattr(corrector, "trace", lambda *given: calls.append(1) or trace(*given))
    points = [lps(BEYOND_OCCLUSION, share) for share in np.linspace(0, 1, 200)]
    points += [lps(LONG[1], share) for share in np.linspace(0, 1, 200)]
    assert covered(session.solve(added_seeds=Seeds(points)), LONG[2]) == 1
    assert len(calls) < 10
