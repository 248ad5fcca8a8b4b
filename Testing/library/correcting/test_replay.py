import json

import numpy as np
import pytest

from support.missed_vessels import GRID, LONG, LOOSE, TRUNK, covered, filled, lps, outline, scan
from vesselseg import InputError, Seeds, Session
from vesselseg.cli.main import main
from vesselseg.gestures import with_lasso
from vesselseg.io.mask import read_mask
from vesselseg.io.seeds.seeds_file import read_points, read_seeds, write_seeds
from vesselseg.io.volumes.write import write_volume
from vesselseg.seeds.corrections import Corrections, HandEdits

PAINTED, ERASED = np.s_[2:4, 60:66, 20:30], np.s_[:, 50:54, :24]


def edited_by_hand(mask):
    array = mask.array.copy()
    array[PAINTED], array[ERASED] = 1, 0
    return Seeds(
        corrections=Corrections(hand_edits=HandEdits.between(mask, mask.with_array(array)))
    )


def test_hand_edits_outlast_seed_edits_settings_and_methods(session, first):
    edits = edited_by_hand(first.mask)
    erased = np.zeros(GRID.shape, bool)
    erased[ERASED] = first.mask.array[ERASED]
    click = Seeds(GRID.to_world(np.argwhere(erased)[20] + 0.1), GRID.to_world([2, 62, 25]))
    for other in (
        session,
        session.changed(settings={"vessels.sensitivity": 0.8}),
        session.changed("gmm-mrf"),
    ):
        mask = other.solve(added_seeds=edits + click).mask.array
        assert mask[PAINTED].all() and not mask[erased].any()


def test_a_later_hand_edit_overrules_an_earlier_one_on_any_grid(first):
    earlier = edited_by_hand(first.mask).corrections.hand_edits
    shown = first.mask.with_array(first.mask.array.copy())
    earlier.apply(shown)
    again = shown.array.copy()
    again[2] = first.mask.array[2]
    flipped = (slice(None, None, -1),) * 3
    both = HandEdits.between(shown.cropped(flipped), shown.with_array(again), earlier)
    mask = first.mask.with_array(first.mask.array.copy())
    both.apply(mask)
    assert np.array_equal(mask.array, again)


@pytest.mark.parametrize("method", ["random-walker", "gmm-mrf"])
def test_the_command_replays_every_correction_on_a_scan_with_other_axes(method, tmp_path):
    session = Session(scan(), method)
    first = session.solve()
    box = (17, 0), (80, 20)
    seeds = with_lasso(
        session, first.mask, first.seeds or Seeds(), outline(*box, -9), outline(*box, 40)
    )
    seeds = session.with_connection(lps(LONG[0], 0.2), lps(LONG[1], 0.5), seeds)
    seeds += edited_by_hand(first.mask) + Seeds(corrections=Corrections(removed=lps(LOOSE)))
    result = session.solve(seeds)
    assert covered(result, LONG[0]) == 1 and covered(result, LONG[2]) == covered(result, LOOSE) == 0
    assert result.mask.array[PAINTED].all() and not result.mask.array[filled([TRUNK])].all()

    result.save(tmp_path / "out")
    write_volume(
        scan().cropped((slice(None), slice(None, None, -1), slice(None))), tmp_path / "scan.nrrd"
    )
    stored = "--seeds", tmp_path / "out/seeds.mrk.json", "--settings", tmp_path / "out/run.json"
    assert (
        main([*map(str, ("segment", tmp_path / "scan.nrrd", "-o", tmp_path / "again", *stored))])
        == 0
    )
    again = read_mask(tmp_path / "again/mask.nii.gz").on_grid(GRID)
    assert np.array_equal(again.array, result.mask.array)
    assert len(read_seeds(tmp_path / "again/seeds.mrk.json").corrections.lassos) == 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ({"format_version": 2}, "update VesselSeg"),
        ({"connections": [[1, 2, 3]]}, "damaged"),
        ({"conections": []}, "damaged"),
        ({"lassos": [[[[0, 0, 0]] * 3] * 2]}, "damaged"),
        ({"removed": [[1, 2, "x"]]}, "damaged"),
        (
            {
                "hand_edits": {
                    "size": [2, 2, 2],
                    "ijk_to_ras": np.eye(4).tolist(),
                    "painted": [[7, 2]],
                    "erased": [],
                }
            },
            "damaged",
        ),
    ],
    ids=["newer", "one end", "unknown key", "flat lasso", "text", "beyond the grid"],
)
def test_damaged_corrections_are_refused(tmp_path, damage, message):
    path = tmp_path / "seeds.mrk.json"
    write_seeds(Seeds([1, 2, 3], corrections=Corrections(removed=[1, 2, 3])), path)
    content = json.loads(path.read_text())
    content["vesselsegCorrections"] |= damage
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        read_seeds(path)


def test_corrections_are_never_dropped_unread(tmp_path):
    path = tmp_path / "seeds.mrk.json"
    write_seeds(Seeds([1, 2, 3], corrections=Corrections(removed=[1, 2, 3])), path)
    with pytest.raises(InputError, match="give it to --seeds"):
        read_points(path)
    content = path.read_text()
    for old, new in ("vesselsegCorrections", "vesselsegEdits"), ('Version": 2', 'Version": 3'):
        path.write_text(content.replace(old, new))
        with pytest.raises(InputError, match="update VesselSeg"):
            read_seeds(path)


def test_a_gesture_that_hand_edits_overrule_is_told_so(session, first):
    edited = session.solve(added_seeds=edited_by_hand(first.mask))
    assert not any("erasing wins" in each for each in edited.warnings)
    clicked = session.solve(edited.seeds + Seeds([5.8, 25.6, 12.1]))
    assert any("LPS (5.8, 25.6, 12.1) lies where you erased" in each for each in clicked.warnings)
    box = (9, 29), (16, 34)
    with pytest.raises(InputError, match="only what you painted"):
        with_lasso(session, edited.mask, edited.seeds, outline(*box, 0), outline(*box, 4))


def test_corrections_of_another_scan_are_named(session):
    far = Seeds(corrections=Corrections(removed=[500, 0, 0]))
    assert any("belong to this scan" in each for each in session.solve(added_seeds=far).warnings)


def test_an_erased_vessel_leaves_no_shell_when_the_walls_are_widened(session, first):
    erased = first.mask.array.copy()
    erased[:, 50:] = 0
    edits = HandEdits.between(first.mask, first.mask.with_array(erased))
    wider = session.changed(settings={"walker.wall_level": 0.35})
    assert (wider.solve().mask.array > first.mask.array)[:, 50:].sum() > 20
    assert (
        not wider.solve(added_seeds=Seeds(corrections=Corrections(hand_edits=edits)))
        .mask.array[:, 50:]
        .any()
    )
