import numpy as np
import pytest

from support.missed_vessels import (
    BEFORE_OCCLUSION,
    BEYOND_OCCLUSION,
    BRANCH,
    LONG,
    TRUNK,
    covered,
    filled,
    lps,
)
from support.shapes import dice
from vesselseg import InputError, Seeds
from vesselseg.gestures import connection_preview
from vesselseg.seeds.corrections import Corrections

ENDS = lps(LONG[0], 0.3), lps(LONG[2], 0.5)


def test_a_connection_follows_the_vessel_and_ends_at_the_clicks(session, first):
    joined = session.solve(session.with_connection(*ENDS, first.seeds))
    assert covered(joined, LONG[0]) == covered(joined, LONG[1]) == 1
    assert 0.45 < covered(joined, LONG[2]) < 0.65 and covered(joined, BRANCH) < 0.2
    assert filled(LONG)[joined.mask.array > first.mask.array].mean() > 0.8


def test_its_width_is_the_vessels(session, first):
    ends = lps(BEYOND_OCCLUSION, 0.0), lps(BEYOND_OCCLUSION, 1.0)
    added = session.solve(session.with_connection(*ends, first.seeds)).mask.array > first.mask.array
    assert dice(added, filled([BEYOND_OCCLUSION])) > 0.88
    wide = connection_preview(session, lps(TRUNK, 0.1), lps(TRUNK, 0.9))
    assert np.median(wide.radii_mm) == pytest.approx(TRUNK[2], abs=0.25)
    assert np.median(connection_preview(session, *ends).radii_mm) == pytest.approx(1, abs=0.25)


def test_the_preview_is_the_path_that_is_kept_from_either_end(session, first):
    preview = connection_preview(session, *ENDS)
    forth, back = (session.with_connection(*ends, first.seeds) for ends in (ENDS, ENDS[::-1]))
    mask = session.solve(forth).mask
    assert preview.length_mm == pytest.approx(53, abs=4)
    assert mask.array[tuple(mask.grid.nearest_voxels(preview.path)[0].T)].mean() > 0.95
    assert np.array_equal(session.solve(back).mask.array, mask.array)


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ((lps(BEFORE_OCCLUSION, 0.9), lps(BEYOND_OCCLUSION, 0.1)), "No bright path"),
        ((lps(TRUNK), (25, 20, 3)), "No bright path"),
        (((30, 20, 3), (36, 22, 4)), "No bright path"),
        ((lps(TRUNK), (-40, 0, 0)), "outside the head"),
        ((lps(TRUNK), lps(TRUNK)), "are the same"),
        ((lps(TRUNK), (1, 2)), "three finite numbers"),
        ((lps(TRUNK), ENDS), "has two ends"),
    ],
    ids=["occlusion", "tissue", "noise", "outside", "one point", "no point", "three points"],
)
def test_points_that_cannot_be_joined_are_refused(session, first, ends, message):
    with pytest.raises(InputError, match=message):
        session.with_connection(*ends, first.seeds)


def test_a_stored_connection_with_no_path_is_named_and_left_out(session, first):
    stored = Seeds(corrections=Corrections([[lps(TRUNK), (25, 20, 3)], [lps(TRUNK), (-40, 0, 0)]]))
    result = session.solve(first.seeds + stored)
    assert np.array_equal(result.mask.array, first.mask.array)
    assert sum("was left out, because no bright path" in each for each in result.warnings) == 2


def test_remove_vessel_takes_a_connection_away_and_keeps_the_others(session, first):
    other = lps(BEYOND_OCCLUSION, 0.0), lps(BEYOND_OCCLUSION, 1.0)
    seeds = session.with_connection(*other, session.with_connection(*ENDS, first.seeds))
    result = session.solve(session.without_vessel_at(lps(LONG[1]), seeds))
    assert covered(result, LONG[1]) == 0
    assert covered(result, BEYOND_OCCLUSION) == covered(result, TRUNK) == 1


def test_a_result_without_seeds_can_be_connected(session):
    session = session.changed("gmm-mrf")
    seeds = session.with_connection(*ENDS, session.solve().seeds)
    assert covered(session.solve(seeds), LONG[1]) == 1
