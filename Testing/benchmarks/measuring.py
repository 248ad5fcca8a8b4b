"""Time and peak memory of a command in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from support.data import DATA


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_gb: float
    output: str


def cost_of(*python_arguments, environment=None):
    """Run this Python with the arguments, and wait for it."""
    command = [sys.executable, *map(str, python_arguments)]
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=log, stderr=log, env=os.environ | (environment or {})
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read()
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, peak_bytes / 1e9, output)


@contextmanager
def scratch_with_philips():
    """A scratch folder whose `philips` subfolder holds the unpacked series."""
    if not (DATA / "philips-dicom.zip").exists():
        sys.exit(f"No real scans in {DATA}; VESSELSEG_DATA names their folder.")
    with tempfile.TemporaryDirectory() as scratch:
        with zipfile.ZipFile(DATA / "philips-dicom.zip") as archive:
            archive.extractall(Path(scratch) / "philips")
        yield Path(scratch)
