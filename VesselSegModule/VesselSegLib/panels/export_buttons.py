"""The buttons that write a result to a folder, with or without DICOM."""

from collections.abc import Callable
from pathlib import Path

import qt

from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.exports import origin_for
from VesselSegLib.panels import controls
from VesselSegLib.panels.choosers import choose_output_folder
from VesselSegLib.panels.panel import Panel
from VesselSegLib.scene.attached import Attached
from VesselSegLib.scene.state import Workspace

_DICOM_TIP = (
    "Also write a DICOM SEG of the named arteries, and a structured report of their measurements "
    "and the findings that you accepted. Both name the patient. The scan must come from Slicer's "
    "DICOM database."
)


def export_buttons(
    panel: Panel,
    tip: str,
    file_names: tuple[str, ...],
    case: Callable[[], Attached],
    start: Callable[[Path, bool, bool], Job],
) -> qt.QWidget:
    """`start` takes the folder, whether to overwrite, and whether to write DICOM."""

    def export(dicom: bool) -> None:
        # A refusal comes before the question for a folder.
        origin_for(case(), dicom)
        choice = choose_output_folder("Export to a folder", file_names)
        if choice is not None:
            panel.watch(start(*choice, dicom), _exported)

    return controls.row(
        controls.button("Export…", tip, panel.slot(lambda: export(False))),
        controls.button("Export with DICOM…", _DICOM_TIP, panel.slot(lambda: export(True))),
    )


def _exported(folder: Path) -> str:
    return "\n".join([f"Exported to {folder}.", *Workspace().value("export_warnings", ())])
