"""The headless script, and going through a finished batch in the panel."""

import csv
import runpy
import sys

import numpy as np
import pytest
import slicer

import vesselseg
from extension.desktop.application import MODULE_FOLDER
from extension.scans import (
    IN_TISSUE,
    ON_STRAY,
    STRAY,
    data_nodes,
    paint,
    result_node,
    result_voxels,
    share_found,
    small_scan,
    workers,
)
from support.shapes import Y
from vesselseg.cli.main import main
from vesselseg.io.volumes.write import write_volume


@pytest.fixture
def scans(tmp_path):
    folder = tmp_path / "größe 血管"
    write_volume(small_scan(), folder / "a.nrrd")
    write_volume(small_scan(Y), folder / "b.nrrd")
    return folder


@pytest.fixture
def script(app, monkeypatch):
    """Runs Scripts/batch.py as `--python-script` does, and gives its exit code."""

    def run(*arguments):
        path = str(MODULE_FOLDER / "Scripts" / "batch.py")
        monkeypatch.setattr(sys, "argv", [path, "--", *map(str, arguments)])
        monkeypatch.setattr(sys, "path", list(sys.path))
        with pytest.raises(SystemExit) as ending:
            runpy.run_path(path, run_name="__main__")
        return ending.value.code

    return run


def mask_in(folder):
    return vesselseg.read_volume(folder / "mask.nii.gz").array


def test_script_command_and_panel_agree_and_the_scene_is_ready_to_go_on(app, script, scans, capsys):
    options = ["segment", scans / "a.nrrd", "--set", "vessels.sensitivity=0.6", "-o"]
    assert script(*options, scans / "script", "--save-scene", scans / "größe.mrb") == 0
    assert "größe 血管" in capsys.readouterr().out and not workers()
    assert main([*map(str, options), str(scans / "command")]) == 0
    expected = mask_in(scans / "command")
    assert (mask_in(scans / "script") == expected).all()

    assert app.scene.ReadFromMRB(str(scans / "größe.mrb"), True)
    panel = app.select_module("VesselSegModule")
    assert panel.logic.settings.vessels.sensitivity == 0.6
    assert (result_voxels(panel.scan) == expected).all() and "out of date" not in app.panel_text()
    app.expand("Seeds")
    app.press("Detect seeds")
    app.press("1. Segment")
    app.press("Segment")
    app.settle()
    assert (result_voxels(panel.scan) == expected).all()


def test_the_script_exits_as_the_command_does(app, script, scans, capsys):
    assert script("segment", scans / "missing.nrrd", "-o", scans / "out") == 2
    assert "missing.nrrd" in capsys.readouterr().out
    assert script("segment", "--no-such-option") == 2
    assert script("demo", "--save-scene", "x.mrb") == 2
    (scans / "kept.mrb").write_text("mine")
    assert (
        script("segment", scans / "a.nrrd", "-o", scans / "out", "--save-scene", scans / "kept.mrb")
        == 2
    )
    assert (scans / "kept.mrb").read_text() == "mine" and not (scans / "out").exists()


def test_the_script_exits_even_if_it_cannot_be_loaded(script, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "VesselSegLib.headless", None)
    assert script("--version") == 1
    assert "VesselSegLib.headless" in capsys.readouterr().err


@pytest.mark.parametrize("testing", [False, True])
def test_the_script_installs_packages_only_when_told(app, script, capsys, testing):
    app.missing_packages, app.testing = {"pyamg"}, testing
    assert script("--version") == 2
    assert "--install-packages" in capsys.readouterr().err and not app.installed
    assert script("--install-packages", "--version") == 0
    assert app.installed and not app.questions


def test_a_batch_through_the_script_fails_one_case_and_saves_the_others(script, scans, tmp_path):
    (scans / "broken.nrrd").write_text("not a scan")
    assert script("batch", scans, "-o", tmp_path / "out", "--save-scene", "scene.mrb") == 1
    assert sorted(path.parent.name for path in (tmp_path / "out").rglob("*.mrb")) == ["a", "b"]


@pytest.mark.usefixtures("lasting_child")
def test_a_batch_is_reviewed_corrected_and_saved_back(app, guided, scans):
    batch = scans.parent / "größe out"
    assert main(["batch", str(scans), "-o", str(batch)]) == 0
    app.expand("Review a batch")
    guided.review.folder.widget.currentPath = str(scans)
    assert "holds no batch" in app.panel_text()
    guided.review.folder.widget.currentPath = str(batch)
    app.press("Next case")
    app.settle()
    first, nodes = guided.scan, len(data_nodes())
    assert first.GetName() == "a" and (result_voxels(first) == mask_in(batch / "a")).all()

    app.expand("Seeds")
    app.press("Auto-update")
    guided.logic.seed_lists(first)[1].AddControlPoint(np.add(IN_TISSUE, 0.1))
    assert "press Segment first" in app.panel_text()
    with pytest.raises(vesselseg.InputError, match="press Segment first"):
        guided.logic.save_case()
    guided.logic.remove_vessel(first, ON_STRAY).wait()
    app.settle()
    corrected = paint(result_node(first), first, np.s_[40:44, 4:8, 50:54])
    app.answers = [False]
    app.press("Next case")
    app.settle()
    assert guided.scan is first and "not saved" in app.questions[-1]

    app.press("Save correction")
    app.settle()
    assert "(corrected)" in guided.review.cases.currentText
    app.press("Next case")
    app.settle()
    assert guided.scan.GetName() == "b" and len(data_nodes()) == nodes
    assert slicer.mrmlScene.GetFirstNodeByName("a") is None and "last case" in app.panel_text()

    assert main(["batch", str(scans), "-o", str(batch)]) == 0
    assert (mask_in(batch / "a") == corrected).all() and share_found(corrected, [STRAY]) == 0
    with (batch / "summary.csv").open(encoding="utf-8-sig") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["corrected", "done"]
    guided.review.cases.currentIndex = 0
    app.settle()
    assert "1 your own" in app.panel_text() and "edited by hand" in app.panel_text()
