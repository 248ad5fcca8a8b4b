import numpy as np
import pytest

from support.missed_vessels import GRID, LONG, LOOSE, TRUNK, covered, filled, lps, outline
from vesselseg import InputError, Seeds
from vesselseg.gestures import with_lasso
from vesselseg.seeds import lasso
from vesselseg.seeds.corrections import Corrections


def lassoed(session, result, low, high):
    near, far = outline(low, high, -100), outline(low, high, 100)
    return with_lasso(session, result.mask, result.seeds or Seeds(), near, far)


@pytest.mark.parametrize("method", ["random-walker", "gmm-mrf"])
def test_a_lasso_removes_what_it_holds_and_nothing_else(session, method):
    session = session.changed(method)
    first = session.solve()
    expected = first.mask.array.copy()
    assert expected[:, 29:49, 21:33].any()
    expected[:, 29:49, 21:33] = 0
    seeds = lassoed(session, first, (10.25, 14.25), (16.25, 24.25))
    assert np.array_equal(session.solve(seeds).mask.array, expected)


def test_an_oblique_perspective_lasso_holds_what_a_camera_shows_inside_it():
    rng = np.random.default_rng(0)
    turn, eye = np.linalg.qr(rng.normal(size=(3, 3)))[0], np.array([30.0, -200, 50])
    # An L, which is not convex.
    drawn = np.array(
        [[0, 0, 1], [0.4, 0, 1], [0.4, 0.1, 1], [0.1, 0.1, 1], [0.1, 0.3, 1], [0, 0.3, 1]]
    )
    seen, depth = rng.uniform(-0.1, 0.5, (2000, 2)), rng.uniform(5, 400, 2000)
    points = eye + (np.column_stack([seen, np.ones(2000)]) * depth[:, None]) @ turn
    expected = (seen > 0).all(axis=1) & (depth > 20) & (depth < 300)
    expected &= (seen < (0.4, 0.1)).all(axis=1) | (seen < (0.1, 0.3)).all(axis=1)
    outlines = eye + np.stack([20 * drawn, 300 * drawn]) @ turn
    assert np.array_equal(lasso.inside(outlines, points), expected)


def test_a_lasso_reaches_no_deeper_than_what_it_removed(session, first):
    seeds = lassoed(session, first, (10, 14), (16, 24))
    heights = seeds.corrections.lassos[0][..., 2]
    assert heights.min() > 0 and heights.max() < 9


def test_a_lasso_cuts_an_earlier_click_and_a_later_click_inside_it_wins(session):
    clicked = session.solve(added_seeds=Seeds(lps(LONG[0], 0.8)))
    cut = session.solve(lassoed(session, clicked, (52, 0), (80, 20)))
    assert covered(cut, LONG[1]) == 1 and covered(cut, LONG[2]) < 0.1
    assert covered(session.solve(cut.seeds + Seeds(lps(LONG[2]))), LONG[2]) > 0.95


def test_a_lasso_deletes_the_clicks_and_connections_inside_it(session, first):
    seeds = session.with_connection(lps(LONG[1]), lps(LONG[2]), first.seeds + Seeds(lps(LONG[2])))
    result = session.solve(lassoed(session, session.solve(seeds), (52, 0), (80, 20)))
    assert not result.mask.array[filled(LONG[1:])].any()
    assert covered(result, TRUNK) == 1


def test_a_lasso_overrules_another_runs_seeds(session, first):
    row = GRID.to_world(np.argwhere(filled([LOOSE]))[::15])
    result = session.solve(
        lassoed(session, session.solve(first.seeds + Seeds(row)), (10, 14), (16, 24))
    )
    assert not result.mask.array[:, 29:48, 21:32].any()


@pytest.mark.parametrize(
    ("corners", "message"),
    [
        (((-5, -5), (90, 40)), "whole tree"),
        (((40, 0), (60, 4)), "holds no vessel"),
        (((5, 0), (5, 30)), "encloses no area"),
    ],
    ids=["everything", "nothing", "a line"],
)
def test_a_useless_lasso_is_refused(session, first, corners, message):
    with pytest.raises(InputError, match=message):
        lassoed(session, first, *corners)


@pytest.mark.parametrize(
    "change",
    [{"settings": {"vessels.sensitivity": 0.8}}, {"method": "gmm-mrf"}],
    ids=["settings", "method"],
)
def test_what_was_removed_stays_out_of_another_run_with_those_seeds(session, first, change):
    near, far = outline((11, 3), (17, 25), 0), outline((11, 3), (17, 25), 7)
    piece = Seeds(corrections=Corrections(removed=lps(LOOSE)))
    for seeds in with_lasso(session, first.mask, first.seeds, near, far), first.seeds + piece:
        assert covered(session.changed(**change).solve(seeds), LOOSE) == 0


def test_a_removed_piece_stays_out_when_a_lasso_has_taken_most_of_the_tree(session, first):
    result = session.solve(first.seeds + Seeds(corrections=Corrections(removed=lps(LOOSE))))
    seeds = with_lasso(
        session,
        result.mask,
        result.seeds,
        outline((0, 0), (10, 27), 8),
        outline((0, 0), (10, 27), 25),
    )
    assert covered(session.solve(seeds), LOOSE) == 0


def test_a_lasso_that_goes_round_twice_holds_the_same():
    once = np.stack([outline((0, 0), (4, 4), 0), outline((0, 0), (4, 4), 9)])
    points = np.array([[2.0, 2, 2], [5, 2, 2]])
    assert lasso.inside(np.hstack([once, once]), points).tolist() == [True, False]
