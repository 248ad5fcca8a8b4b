"""What a release stored goes on meaning the same in the panels."""

import importlib
import inspect
import json
import shutil

import pytest

from extension.scans import result_voxels
from support import reviewed
from support.corrected import STORED, check_corrections
from support.reviewed_tree import rows_of
from support.shapes import dice

pytestmark = pytest.mark.usefixtures("lasting_child")


def check_segmenting_again(app, guided):
    stored = result_voxels(guided.scan)
    check_corrections(stored)
    for _ in range(2):
        guided.logic.segment(guided.scan).wait()
        app.settle()
        check_corrections(result_voxels(guided.scan))
        assert dice(result_voxels(guided.scan), stored) > 0.9


def test_a_scene_keeps_its_corrections(app, guided):
    assert app.scene.ReadFromMRB(str(STORED / "scene.mrb"), True)
    assert "out of date" not in app.panel_text()
    check_segmenting_again(app, guided)


def test_a_corrected_batch_case_keeps_its_corrections(app, guided, tmp_path):
    shutil.copytree(STORED / "batch", tmp_path / "batch")
    (tmp_path / "scans").mkdir()
    shutil.copy(STORED / "scan.nrrd", tmp_path / "scans" / "corrected.nrrd")
    guided.logic.open_case(tmp_path / "batch", "corrected").wait()
    app.settle()
    check_segmenting_again(app, guided)


def test_a_scene_keeps_its_gestures_hand_edits_names_and_decisions(app, guided, tmp_path):
    assert app.scene.ReadFromMRB(str(reviewed.STORED / "scene.mrb"), True)
    reviewed.check_corrections(result_voxels(guided.scan))
    guided.logic.settings = guided.logic.settings.updated({"vessels.sensitivity": 0.6})
    guided.logic.segment(guided.scan).wait()
    reviewed.check_corrections(result_voxels(guided.scan))
    guided.logic.export(guided.scan, tmp_path / "out", report=True).wait()
    decided = {row["decision"]: row["artery"] for row in rows_of(tmp_path / "out" / "findings.csv")}
    assert (decided["accepted"], decided["rejected"]) == ("L-P1", "R-P1")


def test_the_logic_classes_keep_their_members_and_arguments(app):
    public = json.loads((STORED.with_name("1.1") / "public.json").read_text(encoding="utf-8"))
    for module, members in public["logic"].items():
        logic = getattr(importlib.import_module(module), f"{module}Logic")
        for name, is_call, arguments in (member.partition("(") for member in members.split()):
            assert hasattr(logic, name), (module, name)
            if is_call:
                now = ",".join([*inspect.signature(getattr(logic, name)).parameters][1:])
                assert now.startswith(arguments[:-1]), (module, name)
