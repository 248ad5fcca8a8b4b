"""The section that exports a method's result."""

from pathlib import Path

from vesselseg.io.results.file_names import MEASUREMENT_FILES, RESULT_FILES
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.findings import finding_task
from VesselSegLib.panels import controls
from VesselSegLib.panels.export_buttons import export_buttons
from VesselSegLib.panels.panel import Panel, Section
from VesselSegLib.panels.result import result_in, summary_of
from VesselSegLib.panels.setting_controls import SettingRows
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.findings import SceneFindings
from VesselSegLib.scene.name_seeds import NameSeedList
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.values import digest


class ExportSection(Section):
    """The names, findings and report are written if Report is ticked."""

    _TIP = "Write the mask, segmentation, surface, seeds and settings."

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, "Export")
        self.summary = controls.label()
        self.warnings = controls.label("", controls.WARNING_STYLE)
        self.form.add(self.summary, self.warnings)
        self.rows = SettingRows(panel)
        self.rows.add(self.form, ["surface.smoothing"])
        self.report = controls.check_box(
            "Report",
            "Also write report.html, and the files of measurements, names and findings.",
            panel.slot(lambda on: Workspace().set_value("report", on)),
        )
        formats = self.rows.make("surface.format")
        arteries_only = self.rows.make_check_box("output.arteries_only")
        self.form.add_field("Mesh file", controls.row(formats, arteries_only, self.report))
        names = RESULT_FILES + MEASUREMENT_FILES
        self.form.add(
            export_buttons(panel, self._TIP, names, lambda: Case(panel.scan), self._export)
        )

    def refresh(self) -> None:
        self.widget.enabled = result_in(self.panel) is not None
        self.rows.show(self.panel.logic.settings)
        self.report.checked = self._has_report()

    def _has_report(self) -> bool:
        return bool(Workspace().value("report", False))

    def _export(self, folder: Path, overwrite: bool, dicom: bool) -> Job:
        return self.panel.logic.export(
            self.panel.scan, folder, overwrite, self._has_report(), dicom
        )


class WholeExportSection(ExportSection):
    """The last of the guided steps. It writes everything, and first says what is unfinished."""

    _TIP = (
        "Write the mask, the surface, the seeds and settings that reproduce them, the names, the "
        "findings with your decisions, and report.html."
    )

    def refresh(self) -> None:
        super().refresh()
        self.report.visible = False
        if not self.widget.isHidden() and (result := result_in(self.panel)):
            own = len(NameSeedList(result.case).state().own)
            names = f"Names: {own} placed by you" if own else "Names: automatic"
            findings, unfinished = _findings_text(result)
            lines = summary_of(result), names, findings
            controls.show_text(self.summary, "\n".join(filter(None, lines)))
            warnings = filter(None, [unfinished, *result.warnings])
            controls.show_text(self.warnings, "\n".join(warnings))

    def _has_report(self) -> bool:
        return True


def _findings_text(result: SceneResult) -> tuple[str, str]:
    """What was decided, and what is left to review."""
    findings = SceneFindings(result.case)
    if findings.value("task") != digest(finding_task(result.segment)):
        kept = " Your earlier decisions are kept." * bool(findings.decisions)
        return "", f"The findings of this mask and these names have not been reviewed.{kept}"
    verdicts = [row["decision"] for row in findings.rows]
    counts = [f"{verdicts.count(each)} {each}" for each in sorted(set(filter(None, verdicts)))]
    decided = ", ".join(counts) if verdicts else "no candidate was found"
    left = f"Candidates not reviewed: {verdicts.count('')} of {len(verdicts)}."
    return f"Findings: {decided}" * bool(decided), left * ("" in verdicts)
