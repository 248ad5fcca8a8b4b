"""The result: its volume, warnings and surface."""

import slicer

from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.logic.inputs import is_up_to_date, surface_task
from VesselSegLib.panels import controls
from VesselSegLib.panels.panel import Panel, Section
from VesselSegLib.panels.segment_edits import SegmentEdits
from VesselSegLib.panels.steps import NAME, open_step
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.values import digest


class ResultSection(Section):
    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, "Result")
        slot = panel.slot
        self._edits = SegmentEdits(panel)
        self._attempted = ""
        self.summary = controls.label()
        self.warnings = controls.label("", controls.WARNING_STYLE)
        self.figure = controls.Figure()
        form, more = controls.Form(), controls.folded_form("More")
        self.tools = form.widget
        self.opacity = controls.opacity_slider(
            "The opacity of the 3D surface.", slot(self._set_opacity)
        )
        form.add_field("Opacity", self.opacity)
        name = controls.button(
            "Name arteries",
            "Open the segment in Artery Names. The findings follow from there.",
            slot(lambda: open_step(NAME, self._result.segment)),
        )
        measure = controls.button(
            "Measure", "Open the segment in Vessel Measurements.", slot(self._measure)
        )
        intermediates = controls.button(
            "Intermediates",
            "Add the corrected scan, brain mask, vesselness and probability to the scene.",
            slot(self._add_intermediates),
        )
        more.add(controls.row(name, measure, intermediates))
        form.add(more.widget)
        self.form.add(self.summary, self.warnings, self.figure.widget, self.tools)

    @property
    def _result(self) -> SceneResult:
        assert self.panel.case is not None
        return SceneResult(self.panel.case, self.panel.logic.method)

    def refresh(self) -> None:
        result = result_in(self.panel)
        self.tools.enabled = result is not None
        controls.show_text(self.summary, summary_of(result) if result else "No result yet.")
        controls.show_text(self.warnings, "\n".join(result.warnings) if result else "")
        self.figure.show(next(iter(result.figures.values()), None) if result else None)
        surface = result and result.surface
        self.opacity.value = surface.GetDisplayNode().GetOpacity() if surface else 1.0
        self._edits.follow(result.segment if result else None)

    def follow_up(self) -> None:
        """The surface follows its settings, and edits made in Segment Editor."""
        if RUNNER.job is not None or (result := result_in(self.panel)) is None:
            return
        task = surface_task(result)
        if not result.surface_is_stale(task.settings):
            self._attempted = ""
        elif self._attempted != (wanted := digest(task)):
            self._attempted = wanted
            self.panel.watch(self.panel.logic.update_surface(self.panel.scan))

    def leave(self) -> None:
        self._edits.drop()

    def _set_opacity(self, opacity: float) -> None:
        if self._result.surface is not None:
            self._result.surface.GetDisplayNode().SetOpacity(opacity)

    def _measure(self) -> None:
        Workspace().set_segment("measured", self._result.segment)
        slicer.util.selectModule("VesselSegMeasurements")

    def _add_intermediates(self) -> None:
        job = self.panel.logic.add_intermediates(self.panel.scan)
        self.panel.watch(job, lambda nodes: f"Added to the scene: {', '.join(nodes)}.")


def result_in(panel: Panel) -> SceneResult | None:
    """That of the panel's scan and method, if there is one."""
    result = panel.case and SceneResult(panel.case, panel.logic.method)
    return result if result and result.segment else None


def summary_of(result: SceneResult) -> str:
    parts = [result.case.scan.GetName(), f"Vessel volume: {result.mask().volume_ml:.2f} ml"]
    if result.edited:
        parts.append("edited by hand")
    if RUNNER.job is None and not is_up_to_date(result):
        parts.append("out of date: press Segment")
    return " · ".join(parts)
