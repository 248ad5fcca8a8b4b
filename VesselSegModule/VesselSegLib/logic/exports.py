"""What the exports of all modules share."""

from collections.abc import Callable
from pathlib import Path

from vesselseg.errors import InputError
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import start
from VesselSegLib.scene.attached import Attached
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.origin import origin_of
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.context import Task
from VesselSegLib.worker.origin import ScanOrigin


def start_export(prepare: Callable[[], Task], folder: str | Path) -> Job:
    """The task replies with its warnings about the scan's files, which the panel shows."""

    def finish(_: Task, warnings: tuple[str, ...]) -> Path:
        Workspace().set_value("export_warnings", warnings)
        return Path(folder)

    return start("Export", prepare, finish)


def origin_for(case: Attached, dicom: bool) -> ScanOrigin | None:
    """None for a segmentation on no scan. Raises `InputError` if DICOM cannot be written."""
    if isinstance(case, Case):
        return origin_of(case.scan, dicom)
    if dicom:
        raise InputError(
            "This segment lies on no scan, so it has no DICOM series; choose one whose source "
            "volume was loaded in the DICOM module, or export without DICOM."
        )
    return None
