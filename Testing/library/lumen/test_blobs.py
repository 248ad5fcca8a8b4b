import re

import numpy as np
import pytest
from scipy import ndimage

from support.shapes import Y, axis_voxels, tube_fraction, tube_scan
from vesselseg import Seeds, Session, segment

TRUNK = ((1, 15, 14), (23, 16, 15), 1.8)
# Half a millimetre from the trunk's wall, as the pituitary is from a carotid's.
GLAND = ((12, 15.5, 18.6), (12, 15.5, 22), 1.7)
SCRAP = ((6, 5, 25), (7, 6, 26), 1.4)
SAC = ((18, 15.8, 11.4), (18, 15.8, 11.4), 2.0)
CLASSICAL = ["random-walker", "gmm-mrf", "shape-prior"]


def scan_of(*shapes):
    """Each shape has a segment and a brightness; the scanner blurs them together."""
    clean = np.max([(level - 100) * tube_fraction([shape]) for shape, level in shapes], axis=0)
    tissue = tube_scan([], noise=8)
    return tissue.with_array(tissue.array + ndimage.gaussian_filter(clean, 0.7).astype(np.float32))


def kept(mask, shape):
    return np.asarray(mask)[tube_fraction([shape]) > 0.9].mean()


@pytest.fixture(scope="module")
def session():
    return Session(scan_of((TRUNK, 500), (GLAND, 190), (SCRAP, 190), (SAC, 190)))


@pytest.mark.parametrize("method", CLASSICAL)
def test_a_gland_and_a_scrap_are_left_out_but_a_sac_as_dim_is_kept(session, method):
    mask = session.changed(method).solve().mask.array
    assert kept(mask, GLAND) < 0.1 and kept(mask, SCRAP) == 0
    assert kept(mask, TRUNK) > 0.99 and kept(mask, SAC) > 0.6


def test_deleting_a_background_seed_brings_back_its_lump_alone(session):
    first = session.solve()
    assert len(first.seeds.background) == 2
    restored = []
    for other in first.seeds.background:
        mask = session.solve(Seeds(first.seeds.vessel, other)).mask.array
        assert (mask >= first.mask.array).all()
        restored.append([kept(mask, shape) > 0.8 for shape in (GLAND, SCRAP)])
    assert sorted(restored) == [[False, True], [True, False]]


def test_losing_every_background_seed_is_named(session):
    result = session.solve(Seeds(session.automatic_seeds().vessel))
    assert "no background seeds" in result.warnings[0]


def test_a_vessel_seed_wins_over_a_lumps_background_seed(session):
    mask = session.solve(added_seeds=Seeds([21.1, 15.6, 12.1])).mask.array
    assert kept(mask, GLAND) > 0.8 and kept(mask, SCRAP) == 0


def test_a_lumps_background_seed_leaves_no_hole_in_a_connection_through_it(session):
    first = session.solve()
    seed = max(first.seeds.background, key=lambda point: point[1])
    result = session.solve(session.with_connection([15, 15.5, 12], seed, first.seeds))
    assert result.mask.array[tuple(result.mask.grid.nearest_voxels(seed)[0][0])]


def test_no_lump_appears_beside_seeds_that_were_all_placed_by_hand(session):
    mask = session.solve(Seeds([14.2, 15.1, 3.1])).mask.array
    assert kept(mask, TRUNK) > 0.3 and kept(mask, GLAND) < 0.1 and kept(mask, SCRAP) == 0


def test_a_bright_bend_that_leads_on_to_a_branch_is_no_lump():
    root, bend = ((12, 15, 15), (12, 15, 20), 0.6), ((12, 15, 20.5), (12, 15, 21.5), 1.3)
    branch = ((12, 15, 21), (12, 30, 29), 0.8), ((12, 15, 21), (22, 3, 29), 0.8)
    scan = scan_of((TRUNK, 600), (root, 190), (bend, 240), *((part, 170) for part in branch))
    mask = segment(scan).mask.array
    assert all(mask[axis_voxels(part)].all() for part in (root, bend, *branch))


def test_a_mask_that_cuts_a_main_artery_says_where():
    scan = tube_scan()
    allowed = np.ones(scan.grid.shape, bool)
    assert not segment(scan, brain_mask=scan.with_array(allowed)).warnings
    allowed[:12] = False
    [warning] = segment(scan, brain_mask=scan.with_array(allowed)).warnings
    assert re.search(r"brain mask cuts a main artery at LPS \(1[45], 1[56], 6\)\.", warning)


def test_a_mask_drawn_closely_round_the_vessels_cuts_none():
    scan = tube_scan()
    assert not segment(scan, brain_mask=scan.with_array(tube_fraction(Y) > 0.6)).warnings
