"""The five steps, as someone takes them who presses only what the panels show."""

import csv

import numpy as np
import pytest
import slicer

from extension.desktop.dicom_database import DicomDatabase, load_series
from extension.desktop.views import SliceView
from extension.heads import add_head, reopen
from extension.scans import (
    ON_STRAY,
    STRAY,
    add_segment,
    add_volume,
    add_warp,
    paint,
    result_node,
    result_voxels,
    share_found,
    small_scan,
)
from support.dicom import saved, slices_of
from support.heads import shared_head
from vesselseg import read_volume
from vesselseg.anatomy.names import NAMES
from vesselseg.cli.main import main
from vesselseg.io.volumes.write import write_volume
from vesselseg.volume import flip_lps_ras
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.logic.names import NamesLogic
from VesselSegLib.scene.origin import dicom_files
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import shared_scan

pytestmark = pytest.mark.usefixtures("lasting_child")
UNEVEN = "slices are not evenly spaced"


def go(app, button):
    """Press, wait, and give the panel that is then open."""
    app.press(button)
    app.settle()
    panel = app.widgets[app.selected]
    assert not panel.message_is_error, panel.message
    return panel


def step_of(panel):
    (text,) = (button.text for button in panel.steps.buttons.values() if button.checked)
    return text


def open_steps(panel):
    return [step.title for step, button in panel.steps.buttons.items() if button.enabled]


def decisions_in(folder):
    with (folder / "findings.csv").open(encoding="utf-8-sig") as file:
        return [row["decision"] for row in csv.DictReader(file)]


def test_the_whole_way_there_back_and_on_to_an_export_that_replays(app, tmp_path):
    head, view = shared_head(view="circle"), SliceView(app)
    scan, panel = add_volume(head.scan), app.select_module("VesselSegModule")
    assert open_steps(panel) == ["Segment", "Correct"] and not panel.steps.onward.visible
    app.press("Segment")
    RUNNER.job.wait()
    assert "doubtful places" in RUNNER.job.title, "searched ahead"
    app.settle()
    assert step_of(panel) == "2. Correct"
    assert not panel.run.actions.buttons["Segment"].visible

    names = go(app, "Continue")
    assert step_of(names) == "3. Name" and "L-M1" in names.shown.value("names")
    assert not names.run.actions.buttons["Name arteries"].visible
    seeds = names.logic.name_seeds(names.segment)
    labels = [*map(seeds.GetNthControlPointLabel, range(seeds.GetNumberOfControlPoints()))]
    renamed = seeds.GetNthControlPointPosition(labels.index("L-A1"))
    names.seeds.name.currentIndex = list(NAMES).index("other")
    view.show(scan, renamed)
    view.node.SetFieldOfView(20, 20, 1)
    view.node.JumpSliceByCentering(*renamed)
    app.press("Place name")
    view.click(np.add(renamed, (0.8, 0, 0)))
    app.settle()

    findings = go(app, "Continue")
    assert step_of(findings) == "4. Review" and not findings.candidates.export.visible
    wanted = ["accepted"] + ["rejected"] * (len(findings.shown.rows) - 1)
    assert findings.shown.rows[0]["kind"] == "aneurysm" and len(wanted) > 1
    for index, verdict in enumerate(wanted):
        assert findings.shown.chosen == index
        app.type_key("A" if verdict == "accepted" else "X")
    all_reviewed = f"{len(wanted)} of {len(wanted)} reviewed"
    assert all_reviewed in app.panel_text()

    assert step_of(go(app, "2. Correct")) == "2. Correct"
    assert result_node(scan, "surface").GetDisplayVisibility()
    automatic = result_voxels(scan)
    corrected = paint(result_node(scan), scan, np.s_[:3, :3, :3])
    go(app, "5. Export")
    assert "have not been reviewed. Your earlier decisions are kept" in app.panel_text()
    go(app, "3. Name")
    assert "1 your own" in app.panel_text() and names.is_current
    go(app, "Continue")
    assert all_reviewed in app.panel_text() and findings.is_current

    assert step_of(go(app, "Continue")) == "5. Export" and not panel.steps.onward.visible
    text = app.panel_text()
    assert "1 placed by you" in text and "1 accepted" in text and "reviewed" not in text
    app.answers = [out := tmp_path / "out"]
    go(app, "Export…")
    assert decisions_in(out) == wanted and (out / "report.html").exists()
    named = read_volume(out / "arteries.nii.gz")
    voxel = named.grid.nearest_voxels(flip_lps_ras([renamed]))[0][0]
    assert named.array[tuple(voxel)] == NAMES["other"].value

    write_volume(head.scan, tmp_path / "scan.nrrd")
    mask, review = tmp_path / "mask", tmp_path / "review"
    replay = ["-o", mask, "--settings", out / "run.json", "--seeds", out / "seeds.mrk.json"]
    assert main([*map(str, ["segment", tmp_path / "scan.nrrd", *replay])]) == 0
    assert (read_volume(mask / "mask.nii.gz").array == corrected).all()
    assert corrected.sum() > automatic.sum()
    replay = ["--name-seeds", out / "names.mrk.json", "--decisions", out / "decisions.json"]
    assert main([*map(str, ["measure", mask / "mask.nii.gz", "-o", review, *replay])]) == 0
    assert (read_volume(review / "arteries.nii.gz").array == named.array).all()
    assert decisions_in(review) == wanted


def test_going_on_updates_a_stale_result_and_each_step_keeps_to_its_scan(
    app, segmented, scan, tmp_path
):
    app.press("Add vessel")
    app.expand("Seeds")
    app.press("Auto-update")
    segmented.logic.seed_lists(scan)[1].AddControlPoint(ON_STRAY)
    app.press("1. Segment")
    assert not segmented.correct.tools["vessel"].checked and "out of date" in app.panel_text()
    names = go(app, "3. Name")
    assert share_found(result_voxels(scan), [STRAY]) < 0.9 and names.is_current
    assert names.shown.labels.surface.GetDisplayVisibility()

    app.press("Continue")
    go(app, "2. Correct")
    assert result_node(scan, "surface").GetDisplayVisibility(), "though the findings came later"
    go(app, "3. Name")

    segmented.logic.set_inputs(add_volume(small_scan(), "other"))
    segmented.logic.method = "gmm-mrf"
    go(app, "5. Export")
    assert (segmented.scan, segmented.logic.method) == (scan, "random-walker")
    reopen(app, tmp_path / "scene.mrb")
    assert step_of(segmented) == "5. Export"
    Workspace().set_segment("named", None)
    assert app.select_module("VesselSegNames").is_current, "from the module list"


def test_a_segment_from_elsewhere_is_named_reviewed_and_exported_in_place(app):
    Workspace().set_segment("named", add_head()[1])
    names = app.select_module("VesselSegNames")
    assert open_steps(names) == ["Segment", "Name", "Review"] and names.result.export.visible
    findings = go(app, "Continue")
    assert findings.candidates.export.visible and not findings.steps.onward.visible


def test_uneven_slices_are_warned_of_until_the_series_is_reloaded(app, tmp_path, monkeypatch):
    monkeypatch.setattr(slicer, "dicomDatabase", DicomDatabase(), raising=False)
    slices = slices_of(small_scan())
    scan = load_series(saved(slices[:8] + slices[10:], tmp_path / "series"))
    panel = app.select_module("VesselSegModule")
    assert UNEVEN in app.panel_text() and "0.8 mm out of place" in app.panel_text()
    reopen(app, tmp_path / "scene.mrb")
    assert UNEVEN in app.panel_text()

    scan = panel.scan
    segment = add_segment(slicer.util.arrayFromVolume(scan) > 200, scan)
    Workspace().set_segment("named", segment)
    app.select_module("VesselSegFindings")
    assert UNEVEN in app.panel_text()
    folder = NamesLogic().export(segment, tmp_path / "out").wait()
    assert UNEVEN in (folder / "report.html").read_text("utf-8")

    app.select_module("VesselSegModule")
    go(app, "Reload the series")
    assert UNEVEN not in app.panel_text() and "2 " in panel.message and "missing" in panel.message
    reloaded, expected = shared_scan(panel.scan).volume, read_volume(tmp_path / "series")
    assert reloaded.grid.matches(small_scan().grid) and (reloaded.array == expected.array).all()
    windows = (node.GetDisplayNode().GetWindow() for node in (scan, panel.scan))
    assert next(windows) == pytest.approx(next(windows), rel=0.1)
    assert dicom_files(panel.scan) == dicom_files(scan)
    panel.scan.SetAndObserveTransformNodeID(add_warp().GetID())
    assert UNEVEN not in app.panel_text(), "a registration is no fault of the slices"
