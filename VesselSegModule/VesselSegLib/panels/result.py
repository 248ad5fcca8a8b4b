"""The result: its volume, warnings, surface, and the buttons that lead on from it."""

from pathlib import Path

import slicer

from vesselseg.io.results.file_names import MEASUREMENT_FILES, RESULT_FILES
from VesselSegLib.jobs.job import Job
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.logic.inputs import check_up_to_date, surface_task
from VesselSegLib.panels import controls
from VesselSegLib.panels.export import export_buttons
from VesselSegLib.panels.panel import Panel, Section, refusal_of
from VesselSegLib.panels.setting_controls import SettingRows
from VesselSegLib.panels.source import open_on
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Observations
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.values import digest


class ResultSection(Section):
    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, "Result")
        slot = panel.slot
        self._edits = Observations()
        self._attempted = ""
        self.summary = controls.label()
        self.warnings = controls.label("", controls.WARNING_STYLE)
        self.figure = controls.Figure()
        form = controls.Form()
        self.tools = form.widget
        self.rows = SettingRows(panel)
        self.rows.add(form, ["surface.smoothing"])
        self.opacity = controls.opacity_slider(
            "The opacity of the 3D surface.", slot(self._set_opacity)
        )
        form.add_field("Opacity", self.opacity)
        self.edit = controls.button(
            "Edit by hand", "Open the segment in Segment Editor.", slot(self._edit)
        )
        self.measure = controls.button(
            "Measure", "Open the segment in Vessel Measurements.", slot(self._measure)
        )
        self.intermediates = controls.button(
            "Intermediates",
            "Add the corrected scan, brain mask, vesselness and probability to the scene.",
            slot(self._add_intermediates),
        )
        self.name = controls.button(
            "Name arteries",
            "Name the arteries and draw the circle of Willis. The findings follow from there.",
            slot(lambda: open_on(self._result.segment, "VesselSegNames")),
        )
        form.add(controls.row(self.edit, self.intermediates, self.measure, self.name))
        self.report = controls.check_box(
            "Report",
            "Also write report.html, and the files of measurements, names and findings.",
            slot(lambda on: Workspace().set_value("report", on)),
        )
        self.export = export_buttons(
            panel,
            "Write the mask, segmentation, surface, seeds and settings.",
            RESULT_FILES + MEASUREMENT_FILES,
            lambda: Case(panel.scan),
            self._export,
        )
        formats = self.rows.make("surface.format")
        arteries_only = self.rows.make_check_box("output.arteries_only")
        form.add_field("Mesh file", controls.row(formats, arteries_only, self.report))
        form.add(self.export)
        self.form.add(self.summary, self.warnings, self.figure.widget, self.tools)

    @property
    def _result(self) -> SceneResult:
        return SceneResult(Case(self.panel.scan), self.panel.logic.method)

    def refresh(self) -> None:
        result = self._result if self.panel.case and self._result.segment else None
        self.tools.enabled = result is not None
        self.rows.show(self.panel.logic.settings)
        self.report.checked = Workspace().value("report", False)
        controls.show_text(self.summary, _summary(result) if result else "No result yet.")
        controls.show_text(self.warnings, "\n".join(result.warnings) if result else "")
        self.figure.show(next(iter(result.figures.values()), None) if result else None)
        surface = result and result.surface
        self.opacity.value = surface.GetDisplayNode().GetOpacity() if surface else 1.0
        segmentation = result.nodes[0].GetSegmentation() if result else None
        kind = slicer.vtkSegmentation
        events = kind.SourceRepresentationModified, kind.SegmentRemoved
        self._edits.follow(segmentation, dict.fromkeys(events, self.panel.refresh_soon))

    def follow_up(self) -> None:
        """The surface follows its settings, and edits made in Segment Editor."""
        if self.panel.case is None or RUNNER.job is not None or self._result.segment is None:
            return
        task = surface_task(self._result)
        if not self._result.surface_is_stale(task.settings):
            self._attempted = ""
        elif self._attempted != (wanted := digest(task)):
            self._attempted = wanted
            self.panel.watch(self.panel.logic.update_surface(self.panel.scan))

    def leave(self) -> None:
        self._edits.drop()

    def _set_opacity(self, opacity: float) -> None:
        if self._result.surface is not None:
            self._result.surface.GetDisplayNode().SetOpacity(opacity)

    def _edit(self) -> None:
        scan, segment = self.panel.scan, self._result.segment
        assert segment is not None
        slicer.util.selectModule("SegmentEditor")
        editor = slicer.util.getModuleWidget("SegmentEditor").editor
        editor.setSegmentationNode(segment.node)
        editor.setSourceVolumeNode(scan)
        editor.setCurrentSegmentID(segment.id)

    def _measure(self) -> None:
        Workspace().set_segment("measured", self._result.segment)
        slicer.util.selectModule("VesselSegMeasurements")

    def _add_intermediates(self) -> None:
        job = self.panel.logic.add_intermediates(self.panel.scan)
        self.panel.watch(job, lambda nodes: f"Added to the scene: {', '.join(nodes)}.")

    def _export(self, folder: Path, overwrite: bool, dicom: bool) -> Job:
        report = self.report.checked
        return self.panel.logic.export(self.panel.scan, folder, overwrite, report, dicom)


def _summary(result: SceneResult) -> str:
    parts = [f"Vessel volume: {result.mask().volume_ml:.2f} ml"]
    if result.edited:
        parts.append("edited by hand")
    if RUNNER.job is None and refusal_of(lambda: check_up_to_date(result)):
        parts.append("out of date: press Segment")
    return " · ".join(parts)
