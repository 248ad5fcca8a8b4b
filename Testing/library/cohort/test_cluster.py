"""A batch on a real Dask scheduler with two worker processes, all on this machine's loopback."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from support.cohort import statuses, wait_for, write_scans
from vesselseg import read_volume, segment
from vesselseg.cli.main import main
from vesselseg.cohort import cluster

pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def address_and_workers(tmp_path):
    with ExitStack() as processes:

        def start(program, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.{program}", *LOOPBACK, *arguments]
            process = processes.enter_context(subprocess.Popen(command, cwd=tmp_path))
            processes.callback(process.kill)
            return psutil.Process(process.pid)

        announcement = tmp_path / "scheduler.json"
        start("dask_scheduler", "--port", "0", "--scheduler-file", announcement)
        wait_for(lambda: announcement.exists() and announcement.read_text().strip().endswith("}"))
        address = json.loads(announcement.read_text())["address"]
        alone = ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
        yield address, [start("dask_worker", address, *alone) for _ in range(2)]


def test_a_cluster_gives_the_same_voxels_with_a_worker_killed_mid_case(
    tmp_path, address_and_workers
):
    address, workers = address_and_workers
    scans, output = write_scans(tmp_path / "scans", 3), tmp_path / "out"
    (scans / "bad.nii").write_text("no scan")

    def kill_a_busy_worker():
        busy = wait_for(lambda: [worker for worker in workers if is_on_a_case(worker)])
        busy[0].kill()

    with ThreadPoolExecutor(1) as pool:
        killing = pool.submit(kill_a_busy_worker)
        assert main(["batch", str(scans), "-o", str(output), "--scheduler", address]) == 1
        killing.result()
    assert statuses(output) == {"bad": "failed", "scan0": "done", "scan1": "done", "scan2": "done"}
    for scan in scans.glob("scan*"):
        mask = read_volume(output / scan.name.removesuffix(".nii.gz") / "mask.nii.gz")
        assert (mask.array == segment(scan).mask.array).all()


def is_on_a_case(worker):
    try:
        return any("vesselseg.cohort.worker" in child.cmdline() for child in worker.children())
    except psutil.Error:
        return False


def test_a_scheduler_that_does_not_answer_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    scans = write_scans(tmp_path / "scans", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert main(["batch", str(scans), "-o", str(tmp_path / "out"), "--scheduler", address]) == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
