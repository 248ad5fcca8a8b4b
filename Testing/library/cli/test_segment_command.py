import errno
import json
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from support.folders import contents, locked
from support.heads import shared_head
from support.reviewed_tree import rows_of, value_at
from support.shapes import Y, axis_voxels, dice, tube_mask, tube_scan
from vesselseg import Settings, read_volume
from vesselseg.cli import demo
from vesselseg.cli.main import main
from vesselseg.config.files import read_settings
from vesselseg.io.volumes.write import write_volume

SCAN, MASK = tube_scan(), tube_mask()
PROMISED_FILES = {
    "mask.nii.gz",
    "vessels.seg.nrrd",
    "surface.stl",
    "preview.png",
    "seeds.mrk.json",
    "run.json",
}


@pytest.fixture
def segment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_volume(SCAN, "Jane Doe.nii.gz")
    return lambda *arguments: main(["segment", "Jane Doe.nii.gz", *arguments])


@pytest.fixture(scope="module")
def earlier_result(tmp_path_factory):
    """Copies a result to the given folder. Each set of options is segmented only once."""

    @cache
    def segmented(*options):
        folder = tmp_path_factory.mktemp("earlier")
        write_volume(SCAN, folder / "scan.nii.gz")
        assert main(["segment", f"{folder}/scan.nii.gz", "-o", f"{folder}/out", *options]) == 0
        return folder / "out"

    return lambda folder, *options: shutil.copytree(segmented(*options), folder)


def mask_in(folder):
    return read_volume(f"{folder}/mask.nii.gz").array


def test_the_command_writes_the_promised_files_and_says_what_it_found(segment, tmp_path, capsys):
    assert segment("-o", "out") == 0
    assert {file.name for file in (tmp_path / "out").iterdir()} == PROMISED_FILES
    assert mask_in("out").dtype == np.uint8
    assert dice(mask_in("out"), MASK.array) > 0.93
    record = (tmp_path / "out/run.json").read_text()
    assert "Jane" not in record
    assert json.loads(record)["settings"] == Settings().values()
    assert {"Reading", "Random walker", "Writing"} <= set(json.loads(record)["stage_seconds"])
    printed = capsys.readouterr()
    assert "ml of vessels" in printed.out and "Results are in out" in printed.out
    assert "Enhancing vessels" in printed.err


def test_a_runs_record_and_seeds_replay_it(segment, earlier_result):
    segment("-o", "first", "--set", "walker.wall_level=0.35")
    segment("-o", "again", "--settings", "first/run.json", "--seeds", "first/seeds.mrk.json")
    earlier_result("default")
    assert np.array_equal(mask_in("again"), mask_in("first"))
    assert mask_in("default").sum() < mask_in("first").sum()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ([], "seeds.spacing_mm=4.0"),
        (["--settings", "first/run.json"], None),
        (["--settings", "first/run.json", "--set", "walker.wall_level=0.4"], None),
        (["--settings", "first/run.json", "--set", "gmm.knowledge=false"], None),
        (["--settings", "first/run.json", "--set", "enhance.filter=none"], "enhance.filter=frangi"),
    ],
)
def test_seeds_under_other_settings_than_placed_them_are_warned_of(
    segment, earlier_result, options, named
):
    earlier_result("first", "--set", "seeds.spacing_mm=4")
    assert segment("-o", "again", "--seeds", "first/seeds.mrk.json", *options) == 0
    warnings = json.loads(Path("again/run.json").read_text())["warnings"]
    expected = [f"These seeds were placed with {named}"] if named else []
    assert [warning.split(",")[0] for warning in warnings] == expected


@pytest.mark.parametrize(
    ("change", "warned"),
    [({"method": "unet-walker"}, True), ({"format_version": 99}, False), ({"files": []}, False)],
)
def test_only_a_readable_record_of_the_seeds_tells_their_method(
    segment, earlier_result, capsys, change, warned
):
    earlier_result("first")
    record = Path("first/run.json")
    record.write_text(
        json.dumps(json.loads(record.read_text()) | {"method": "unet-walker"} | change)
    )
    assert segment("-o", "again", "--seeds", "first/seeds.mrk.json") == 0
    assert ("placed with the unet-walker method" in capsys.readouterr().err) == warned


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdin")
def test_seeds_may_come_through_a_pipe(segment, earlier_result):
    earlier_result("first")
    command = [sys.executable, "-m", "vesselseg", "segment", "Jane Doe.nii.gz", "-o", "again"]
    seeds = Path("first/seeds.mrk.json").read_bytes()
    subprocess.run([*command, "--seeds", "/dev/stdin"], input=seeds, check=True)
    assert np.array_equal(mask_in("again"), mask_in("first"))


def test_added_seeds_join_the_automatic_ones(segment, tmp_path):
    (tmp_path / "false.csv").write_text("l,p,s\n10.5,12.5,16\n")
    assert segment("-o", "out", "--add-background-seeds", "false.csv") == 0
    assert mask_in("out")[axis_voxels(Y[1])].mean() < 0.2
    assert mask_in("out")[axis_voxels(Y[2])].mean() > 0.85


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set", "walker.bet=1"], "no setting"),
        (["--set", "walker.beta=1e9"], "from 0 to"),
        (["--set", "walker.beta"], "KEY=VALUE"),
        (["--settings", "absent.json"], "absent.json"),
        (["--seeds", "absent.mrk.json"], "absent.mrk.json"),
        (["--brain-mask", "absent.nii"], "absent.nii"),
        (["--method", "magic"], "magic"),
        (["--initial-mask", "Jane Doe.nii.gz"], "shape-prior"),
    ],
)
def test_bad_usage_is_refused_before_any_work(segment, tmp_path, capsys, arguments, cause):
    assert segment("-o", "out", *arguments) == 2
    complaint = capsys.readouterr().err
    assert cause in complaint and "Finding" not in complaint
    assert not (tmp_path / "out").exists()


def test_results_are_replaced_only_on_request(segment, earlier_result, capsys):
    earlier_result("out")
    before = mask_in("out")
    assert segment("-o", "out", "--set", "walker.wall_level=0.3") == 2
    assert "--overwrite" in capsys.readouterr().err
    assert np.array_equal(mask_in("out"), before)
    assert segment("-o", "out", "--set", "walker.wall_level=0.3", "--overwrite") == 0
    assert mask_in("out").sum() > before.sum()


def test_a_failure_while_writing_leaves_nothing_and_shows_no_traceback(
    segment, tmp_path, monkeypatch, capsys
):
    monkeypatch.delenv("VESSELSEG_DEBUG", raising=False)
    monkeypatch.setattr("vesselseg.report.preview.preview_image", lambda *_: 1 / 0)
    assert segment("-o", "out") == 1
    assert "Traceback" not in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (["segment", "Jane Doe.nii.gz"], "surface.stl"),
        (["measure", "tubes.nii.gz"], "branches.csv"),
        (["compare", "Jane Doe.nii.gz", "--methods", "random-walker,gmm-mrf"], "comparison.csv"),
    ],
)
def test_a_locked_file_is_named_and_the_earlier_result_stays_whole(
    segment, tmp_path, capsys, command, name
):
    write_volume(MASK, "tubes.nii.gz")
    assert main([*command, "-o", "out"]) == 0
    before = contents(tmp_path / "out")
    for foreseen, exit_code in [(True, 2), (False, 1)]:
        with locked(tmp_path / "out" / name, foreseen):
            assert main([*command, "-o", "out", "--overwrite"]) == exit_code
        assert f"vesselseg: {Path('out', name)} cannot be replaced" in capsys.readouterr().err
        assert contents(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("failure", "start"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), "The disk is full"),
        (OSError(errno.EROFS, "Read-only file system", "out"), "out cannot be used (Read-only"),
    ],
)
def test_an_error_of_the_system_is_told_in_plain_words(
    segment, monkeypatch, capsys, failure, start
):
    monkeypatch.delenv("VESSELSEG_DEBUG", raising=False)
    monkeypatch.setattr("vesselseg.report.preview.preview_image", Mock(side_effect=failure))
    assert segment("-o", "out") == 1
    assert capsys.readouterr().err.splitlines()[-1].startswith(f"vesselseg: {start}")


@pytest.mark.parametrize(
    ("stored", "options", "written"),
    [("gmm-mrf", [], "gmm-mrf"), ("gmm-mrf", ["--method", "unet"], "unet"), (None, [], None)],
)
def test_a_rewritten_settings_file_keeps_its_method_and_every_setting(
    tmp_path, stored, options, written
):
    old, new = tmp_path / "old.json", tmp_path / "new.json"
    content = {"method": stored, "settings": {"gmm": {"mrf": False}}, "surface": {"format": "ply"}}
    old.write_text(json.dumps(content))
    assert main(["settings", "--settings", str(old), "-o", str(new), *options]) == 0
    expected = Settings().updated({"gmm.mrf": False, "surface.format": "ply"})
    assert read_settings(new) == (written, expected)


def test_the_list_for_one_method_leaves_out_the_settings_of_the_others(capsys):
    def listed(*options):
        assert main(["settings", *options]) == 0
        words = capsys.readouterr().out.split()
        return {"gmm.mrf", "walker.beta", "vessels.sensitivity", "surface.format"} & {*words}

    assert listed() - listed("--method", "gmm-mrf") == {"walker.beta"}
    assert listed() - listed("--method", "unet-walker") == {"gmm.mrf"}


def test_a_settings_file_with_an_unknown_method_is_not_copied(tmp_path, capsys):
    (tmp_path / "old.json").write_text('{"method": "gmm"}')
    assert main(["settings", "--settings", str(tmp_path / "old.json")]) == 2
    assert "no method 'gmm'" in capsys.readouterr().err


def test_a_flat_scan_gives_an_empty_mask_a_notice_and_no_mesh(segment, tmp_path, capsys):
    write_volume(tube_scan([], noise=0), "Jane Doe.nii.gz")
    assert segment("-o", "out") == 0
    assert "No vessels" in capsys.readouterr().err
    assert not mask_in("out").any() and not (tmp_path / "out/surface.stl").exists()


def test_a_written_settings_file_is_accepted(segment, tmp_path):
    assert main(["settings", "--preset", "main-arteries", "-o", "mine.json"]) == 0
    assert main(["settings", "-o", "mine.json"]) == 2
    segment("-o", "out", "--settings", "mine.json")
    used = json.loads((tmp_path / "out/run.json").read_text())["settings"]
    assert used == Settings.preset("main-arteries").values()


def test_the_demo_scores_itself_keeps_its_scan_and_finds_its_lesions(tmp_path, monkeypatch, capsys):
    head = shared_head(view="circle")
    monkeypatch.setattr(demo, "simulate_head", lambda: head)
    assert main(["demo", "-o", str(tmp_path)]) == 0
    shown = capsys.readouterr().out
    assert "Dice" in shown and "not a diagnosis" in shown and "1. Possible aneurysm" in shown
    assert dice(mask_in(tmp_path), read_volume(tmp_path / "truth.nii.gz").array) > 0.9
    best = {
        row["kind"]: [float(row[f"{axis}_mm"]) for axis in "xyz"]
        for row in reversed(rows_of(tmp_path / "findings.csv"))
    }
    assert value_at(head.aneurysm, best["aneurysm"])
    assert np.linalg.norm(best["stenosis"] - head.stenosis) < 2
