"""Slicer stays responsive, and nothing is lost, whatever happens to a run."""

import sys

import psutil
import pytest
import slicer

from extension import stand_in_tasks
from extension.scans import data_nodes, result_node, result_voxels, small_scan, voxels_of, workers
from support.shapes import Y
from vesselseg import Cancelled
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.logic import segmenting


def start_slow_run(app, guided, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(segmenting, "Segment", stand_in_tasks.Slow)
        app.press("Segment")
        app.wait_until(lambda: "waiting" in guided.run.bar.format)


def test_cancel_leaves_no_process_node_or_file_and_a_rerun_works(app, guided, scan, monkeypatch):
    nodes = data_nodes()
    start_slow_run(app, guided, monkeypatch)
    assert guided.run.bar.value == 25 and workers() and list(app.temporary.glob("VesselSeg-*"))
    app.press("Cancel")
    assert RUNNER.job is None and "Cancelled" in app.panel_text()
    assert not workers() and not list(app.temporary.glob("VesselSeg-*"))
    assert data_nodes() == nodes
    app.press("Segment")
    app.settle()
    assert result_voxels(scan).any()


def test_cancel_also_ends_the_interpreter_behind_a_launcher(app, guided, scan, monkeypatch):
    launcher = app.scratch / "PythonSlicer"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    start_slow_run(app, guided, monkeypatch)
    both = workers()
    assert len(both) == 2
    app.press("Cancel")
    assert not any(psutil.pid_exists(process.pid) for process in both)


def test_the_child_ends_and_deletes_its_folder_when_slicer_is_gone(app, segmented):
    (worker,) = workers()
    RUNNER._child._process.stdin.close()
    app.wait_until(lambda: not RUNNER._child.alive)
    assert not worker.is_running() and not list(app.temporary.glob("VesselSeg-*"))


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (stand_in_tasks.Killed, ("memory", "crop")),
        (stand_in_tasks.ShortOfMemory, ("memory", "crop")),
        (stand_in_tasks.Faulty, ("KeyError",)),
    ],
)
@pytest.mark.usefixtures("lasting_child")
def test_a_failing_child_gives_a_message_and_keeps_the_result(
    app, segmented, scan, monkeypatch, task, words
):
    before = result_voxels(scan)
    app.press("1. Segment")
    with monkeypatch.context() as patch:
        patch.setattr(segmenting, "Segment", task)
        app.press("Segment")
        app.settle()
    assert all(word in app.panel_text() for word in words) and "Traceback" not in app.panel_text()
    assert (result_voxels(scan) == before).all()
    if task is stand_in_tasks.ShortOfMemory:
        # The child keeps its memory limit, so no other test may use it.
        segmented.logic.cancel()
    else:
        assert segmented.logic.segment(scan).wait() is result_node(scan)


@pytest.mark.usefixtures("lasting_child")
def test_deleting_the_scan_during_a_run_says_so_and_keeps_the_seeds(app, segmented, scan):
    vessel = segmented.logic.seed_lists(scan)[0]
    count = vessel.GetNumberOfControlPoints()
    segmented.watch(segmented.logic.segment(scan))
    RUNNER._poll()
    slicer.mrmlScene.RemoveNode(scan)
    app.settle()
    assert "The volume tof was deleted" in app.panel_text()
    assert vessel in data_nodes() and vessel.GetNumberOfControlPoints() == count


@pytest.mark.usefixtures("lasting_child")
def test_deleting_the_result_during_a_run_gives_a_new_one(app, segmented, scan):
    before, job = result_voxels(scan), segmented.logic.segment(scan)
    RUNNER._poll()
    for what in ("vessels", "surface"):
        slicer.mrmlScene.RemoveNode(result_node(scan, what))
    node = job.wait()
    assert (voxels_of(node, scan) == before).all()


def test_closing_the_scene_stops_the_run(app, guided, scan, monkeypatch):
    start_slow_run(app, guided, monkeypatch)
    job = RUNNER.job
    slicer.mrmlScene.Clear(0)
    with pytest.raises(Cancelled):
        job.wait()
    assert "the scene was closed" in app.panel_text() and not workers()
    assert not slicer.util.getNodesByClass("vtkMRMLDisplayableNode")


@pytest.mark.usefixtures("lasting_child")
def test_closing_the_scene_lets_an_export_finish(app, segmented, scan, tmp_path):
    job = segmented.logic.export(scan, tmp_path / "out")
    RUNNER._poll()
    assert not segmented.run.cancel.enabled
    slicer.mrmlScene.Clear(0)
    assert (job.wait() / "run.json").exists() and not list(job.value.glob(".*"))


@pytest.mark.usefixtures("lasting_child")
def test_an_edit_sends_no_scan_and_repeats_no_preparation(app, segmented, scan):
    (sent,) = RUNNER._child.task_folder.folder.glob("*.scan")
    written, stages = sent.stat().st_mtime_ns, set()

    def note_stage():
        stages.add(RUNNER.job and RUNNER.job.stage)

    RUNNER.progressed.connect(note_stage)
    segmented.logic.seed_lists(scan)[1].AddControlPoint((-15, -27, 6))
    app.settle()
    RUNNER.progressed.disconnect(note_stage)
    assert "Making the surface" in stages and not {"Reading", "Enhancing vessels"} & stages
    assert sent.stat().st_mtime_ns == written


@pytest.mark.usefixtures("lasting_child")
def test_changed_voxels_are_noticed(app, segmented, scan):
    before = result_voxels(scan)
    slicer.util.arrayFromVolume(scan)[...] = small_scan(Y).array
    slicer.util.arrayFromVolumeModified(scan)
    assert "out of date" in app.panel_text()
    segmented.logic.segment(scan).wait()
    assert result_voxels(scan).sum() < before.sum()
