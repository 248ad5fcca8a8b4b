"""The Vessel Measurements panel."""

import slicer

from VesselSegLib.logic.measurements import path_task
from VesselSegLib.logic.segment import measured_mask
from VesselSegLib.panels import controls
from VesselSegLib.panels.panel import Panel, Section, refusal_of
from VesselSegLib.panels.run import Action, ActionRow, RunSection
from VesselSegLib.panels.source import SourceSection, segment_export_buttons
from VesselSegLib.scene import placing, views
from VesselSegLib.scene.measurements import SceneMeasurements
from VesselSegLib.scene.nodes import Observations
from VesselSegLib.scene.segments import SegmentRef
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.values import digest


class MeasurementsPanel(Panel):
    def build(self) -> None:
        self.source = SourceSection(self, "measured")
        measure = Action(
            "Measure",
            "Find the centrelines of the whole tree, and measure every branch.",
            lambda: self.watch(self.logic.measure(_chosen())),
            lambda: measured_mask(_chosen()),
        )
        self.run = RunSection(self, [measure])
        self.branches = BranchesSection(self)
        self.path = PathSection(self)

    def enter(self) -> None:
        """Bring back the last measurements, while they are still of the chosen segment."""
        super().enter()
        if _is_measured() and _shown().node("surface") and (chosen := _chosen()):
            views.show_only([chosen.node, *Workspace().owned_nodes()])


class BranchesSection(Section):
    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, "Branches")
        self.totals = controls.label()
        self.warnings = controls.label("", controls.WARNING_STYLE)
        self.table = controls.table_view("Click a row to go to its branch.")
        self.table.connect("selectionChanged()", panel.slot(self._jump))
        self.opacity = controls.opacity_slider(
            "Lower it to see the centrelines.", panel.slot(self._set_opacity)
        )
        self.form.add(self.totals, self.warnings, self.table)
        self.form.add_field("Surface opacity", self.opacity)
        self.export = segment_export_buttons(panel, "measured")
        self.form.add(self.export)

    def refresh(self) -> None:
        shown = _shown()
        if _is_measured() and (chosen := _chosen()):
            shown.follow(chosen.node)
        table, surface = shown.node("table"), shown.node("surface")
        controls.show_table(self.table, table)
        self.opacity.enabled = surface is not None
        self.opacity.value = surface.GetDisplayNode().GetOpacity() if surface else 1.0
        self.export.enabled = _is_usable() and table is not None
        warnings = shown.value("warnings", []) if table else []
        if table and not _is_measured():
            warnings = ["These measurements do not match the chosen segment; press Measure."]
        controls.show_text(self.warnings, "\n".join(warnings))
        controls.show_text(self.totals, _totals(shown) if table else "Nothing measured yet.")

    def _jump(self) -> None:
        shown, row = _shown(), self.table.currentIndex().row()
        if shown.node("surface") and 0 <= row < len(shown.value("midpoints")):
            views.jump_to(shown.mark_branch(row))

    def _set_opacity(self, opacity: float) -> None:
        if surface := _shown().node("surface"):
            surface.GetDisplayNode().SetOpacity(opacity)


class PathSection(Section):
    def __init__(self, panel: Panel) -> None:
        from vesselseg.geometry.measurements import LIMITS
        from vesselseg.geometry.path import METHOD

        super().__init__(panel, "Path and narrowing")
        self._ends = Observations()
        self._attempted = ""
        place = Action(
            "Place two points",
            "Click in normal vessel on each side of the narrowing; drag a point to move it.",
            self._place,
            lambda: measured_mask(_chosen()),
        )
        self.actions = ActionRow(panel, self.form, [place])
        self.figures = controls.label()
        self.warnings = controls.label("", controls.WARNING_STYLE)
        self.form.add(self.figures, self.warnings, controls.hint(f"{METHOD} {LIMITS}"))

    def refresh(self) -> None:
        self.actions.refresh()
        shown, markups = _shown(), slicer.vtkMRMLMarkupsNode
        events = (
            markups.PointPositionDefinedEvent,
            markups.PointEndInteractionEvent,
            markups.PointRemovedEvent,
        )
        self._ends.follow(shown.node("ends"), dict.fromkeys(events, self.panel.refresh_soon))
        current = (
            _is_usable() and shown.node("curve") and self._wanted() in ("", shown.value("traced"))
        )
        controls.show_text(self.figures, _path_text(shown.value("path")) if current else "")
        controls.show_text(
            self.warnings, "\n".join(shown.value("path_warnings")) if current else ""
        )

    def follow_up(self) -> None:
        shown = _shown()
        last, self._attempted = self._attempted, self._wanted()
        if self._attempted in ("", last):
            return
        if placing.being_placed() is shown.node("ends"):
            placing.stop_placing()
        if self._attempted != shown.value("traced") or shown.node("curve") is None:
            shown.drop()
            self.panel.watch(self.panel.logic.trace_path(_chosen(), shown.node("ends")))

    def leave(self) -> None:
        self._ends.drop()

    def _wanted(self) -> str:
        """The digest of the path that the two points ask for; empty without them."""
        ends = _shown().node("ends")
        if refusal_of(lambda: path_task(_chosen(), ends)):
            return ""
        return digest(path_task(_chosen(), ends))

    def _place(self) -> None:
        shown, chosen = _shown(), _chosen()
        assert chosen is not None
        shown.drop()
        ends = shown.ends(chosen.node)
        ends.RemoveAllControlPoints()
        placing.start_placing(ends)


def _chosen() -> SegmentRef | None:
    return Workspace().segment("measured")


def _is_usable() -> bool:
    return not refusal_of(lambda: measured_mask(_chosen()))


def _is_measured() -> bool:
    """Whether the last measurements are of the chosen segment as it is now."""
    return _is_usable() and digest(measured_mask(_chosen())) == _shown().value("mask")


def _shown() -> SceneMeasurements:
    return SceneMeasurements(Workspace())


def _totals(shown: SceneMeasurements) -> str:
    from vesselseg.geometry.measurements import TOTAL_LABELS

    totals = shown.value("totals")
    parts = [f"{TOTAL_LABELS[key]}: {round(total, 1)}" for key, total in totals.items()]
    return controls.in_a_line(parts)


def _path_text(path: dict[str, float]) -> str:
    return (
        "Length {length_mm:.1f} mm. Narrowest {narrowest_mm:.1f} mm, at {narrowest_at_mm:.1f} mm: "
        "{percent_of_reference:.0f}% of the reference diameter of {reference_mm:.1f} mm "
        "({stenosis_percent:.0f}% narrowing)."
    ).format(**path)
