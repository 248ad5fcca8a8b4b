from contextlib import chdir

import numpy as np
import pytest
from scipy import ndimage

from support.data import labelled_pairs
from support.flow import Written, check_gmsh_example, example_commands
from support.shapes import dice
from vesselseg import Seeds, Session, read_volume
from vesselseg.cli.main import main
from vesselseg.io.volumes.write import write_volume
from vesselseg.session import preprocessed


@pytest.fixture(scope="module")
def session(philips_folder):
    return Session(philips_folder)


@pytest.fixture(scope="module")
def first(session):
    return session.solve()


def test_saved_seeds_replay_to_the_same_voxels(session, first, tmp_path):
    first.save(tmp_path)
    assert 300 < len(first.seeds) <= 2000
    assert np.array_equal(session.solve(tmp_path / "seeds.mrk.json").mask.array, first.mask.array)


def test_a_background_seed_changes_only_its_own_neighbourhood(session, first):
    grid = first.mask.grid
    for point in first.seeds.vessel[::100]:
        edited = session.solve(first.seeds + Seeds(background=point)).mask.array
        removed = grid.to_world(np.argwhere(edited < first.mask.array))
        assert 0 < len(removed) < 0.1 * first.mask.array.sum()
        assert np.linalg.norm(removed - point, axis=1).min() < 0.1
        assert not (edited > first.mask.array).any()


def test_slab_bands_of_a_real_scan_are_at_least_halved(data):
    scan = read_volume(labelled_pairs("icbm")[0][0])

    def banding(correct):
        found = preprocessed(Session(scan, settings={"preprocess.slab_correction": correct}))
        slices = zip(found.image.array, found.brain, strict=True)
        levels = [np.median(image[brain]) for image, brain in slices if brain.mean() > 0.1]
        return np.std(levels - ndimage.gaussian_filter1d(levels, 15))

    assert banding(True) < 0.5 * banding(False)


@pytest.mark.parametrize(
    "box",
    [np.s_[:48, :, :], np.s_[30:75, :, :], np.s_[:, :, :256]],
    ids=["slab under the brain", "slab through the circle of Willis", "one side"],
)
def test_a_part_of_the_scan_gives_that_part_of_the_tree(session, first, box):
    part = session.scan.canonical().cropped(box)
    expected = first.mask.on_grid(part.grid).array
    assert dice(Session(part).solve().mask.array, expected) > 0.88


def test_the_circle_of_willis_goes_through_gmsh_as_in_the_docs(first, tmp_path):
    pytest.importorskip("gmsh")
    (tmp_path / "demo").mkdir()
    write_volume(first.mask, tmp_path / "demo" / "mask.nii.gz")
    with chdir(tmp_path):
        assert main(example_commands()[-1]) == 0
    written = Written(tmp_path / "flow")
    written.check()
    assert all(3 < written.patches[f"inlet_{side}_ICA"]["diameter_mm"] < 6 for side in "LR")
    arteries = {patch["artery"] for patch in written.patches.values()}
    assert {"L-M2+", "R-M2+", "L-A2+", "R-A2+"} <= arteries
    # This scan shows no posterior communicating artery.
    assert len(written.inlets) == 2 and "not joined to the largest piece" in written.warnings
    qualities = check_gmsh_example(written)
    assert len(qualities) > 50_000 and qualities.mean() > 0.7
