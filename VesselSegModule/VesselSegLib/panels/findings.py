"""The Vessel Findings panel."""

from typing import Any

import qt

from vesselseg.anatomy.findings.decisions import ACCEPTED, ADDED, REJECTED
from vesselseg.anatomy.findings.finding import CAUTION, CUT_BY_EDGE, FINDING_COLUMNS, MEASURE_LABELS
from VesselSegLib.jobs.job import Job
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.logic.findings import finding_task
from VesselSegLib.panels import controls
from VesselSegLib.panels.panel import Section
from VesselSegLib.panels.point_edits import PointEdits
from VesselSegLib.panels.run import Action, RunSection
from VesselSegLib.panels.setting_controls import SettingRows, keys_of
from VesselSegLib.panels.shortcuts import Shortcuts, verdict_keys
from VesselSegLib.panels.source import AnatomyPanel, SourceSection, segment_export_buttons
from VesselSegLib.panels.steps import REVIEW, Step, StepBar
from VesselSegLib.scene import placing
from VesselSegLib.scene.findings import SceneFindings
from VesselSegLib.scene.picker import PointPicker
from VesselSegLib.worker.anatomy import FindCandidates


class FindingsPanel(AnatomyPanel[SceneFindings]):
    shown_class = SceneFindings

    def build(self) -> None:
        self._is_beginning = False
        self.steps = StepBar(self, lambda: REVIEW, lambda: self.segment)
        self.source = SourceSection(self, "named")
        find = Action(
            "Find candidates",
            "List possible aneurysms, stenoses and gaps, best candidate first.",
            self.compute,
            self.task,
            self.needs_start,
        )
        self.run = RunSection(self, [find])
        self.candidates = CandidatesSection(self)
        self.chosen = ChosenSection(self)
        self.settings = FindingSettingsSection(self)

    def task(self) -> FindCandidates:
        return finding_task(self.segment)

    def start(self) -> Job:
        return self.logic.find(self.segment)

    def begin(self, step: Step, is_updating: bool) -> None:
        super().begin(step, is_updating)
        self._is_beginning = True

    def keep_up_to_date(self) -> None:
        super().keep_up_to_date()
        if self._is_beginning and RUNNER.job is None:
            self._is_beginning = False
            self.go_to_undecided(0)

    def go_to_undecided(self, first: int) -> None:
        """The first candidate without a decision, from this index on and round to the start."""
        rows = self.shown.rows if self.shown else []
        indices = [*range(first, len(rows)), *range(first)]
        if undecided := [index for index in indices if not rows[index]["decision"]]:
            self.logic.go_to(self.segment, undecided[0] + 1)

    def exit(self) -> None:
        super().exit()
        self._is_beginning = False


class CandidatesSection(Section):
    panel: FindingsPanel

    def __init__(self, panel: FindingsPanel) -> None:
        super().__init__(panel, "Candidates")
        self._picker = PointPicker("Sac to measure", panel.refresh_soon)
        self._mode = PointEdits(panel)
        self._tool_is_for: object = None
        self.summary = controls.label()
        self.warnings = controls.label("", controls.WARNING_STYLE)
        self.table = controls.table_view("Click a row to go to its candidate.")
        self.table.selectionMode = qt.QAbstractItemView.SingleSelection
        self.table.connect("selectionChanged()", panel.slot(self._choose))
        self.form.add(controls.hint(CAUTION), self.summary, self.warnings, self.table)
        self._add_buttons()
        keys = {
            **verdict_keys(self.following, self.accept, self.reject),
            "1": lambda: self._decide_and_stay(ACCEPTED),
            "2": lambda: self._decide_and_stay(REJECTED),
            "3": self.following.click,
            "4": self.add_sac.click,
            "Esc": placing.stop_placing,
        }
        self._shortcuts = Shortcuts(panel, keys)

    def refresh(self) -> None:
        findings = self.panel.shown
        if self._tool_is_for != (subject := findings and self.panel.segment):
            self._tool_is_for = subject
            self._picker.stop()
        self._mode.follow()
        self._shortcuts.set_active(findings is not None)
        rows, chosen = (findings.rows, findings.chosen) if findings else ([], None)
        controls.show_table(self.table, findings.table if findings and rows else None)
        controls.select_row(self.table, chosen)
        decision = None if chosen is None else rows[chosen]["decision"]
        self.accept.checked = decision in (ACCEPTED, ADDED)
        self.reject.checked = decision == REJECTED
        self.accept.enabled, self.reject.enabled = decision not in (None, ADDED), chosen is not None
        self.following.enabled = bool(rows)
        self.add_sac.enabled = self.export.enabled = findings is not None
        self.add_sac.checked = self._picker.active
        self.export.visible = self.panel.exports_here
        warnings = [*findings.value("warnings"), *findings.labels.warnings] if findings else []
        controls.show_text(self.warnings, "\n".join(warnings))
        controls.show_text(self.summary, self._summary(rows) if findings else "No list yet.")

    def follow_up(self) -> None:
        for point in self._picker.take_clicks():
            self._picker.stop()
            self.panel.watch(self.panel.logic.add_sac(self.panel.segment, point))
        self.panel.keep_up_to_date()

    def leave(self) -> None:
        self._mode.drop()
        self._shortcuts.set_active(False)
        self._picker.stop()

    def _add_buttons(self) -> None:
        slot, again = self.panel.slot, "On a candidate that has this decision, it takes it back."
        self.following = controls.button(
            "Next candidate", "Go on without a decision (N).", slot(self._next)
        )
        self.accept = controls.tool_button(
            "Accept",
            f"You agree with it; go on to the next (A). {again}",
            slot(lambda: self._decide(ACCEPTED, go_on=True)),
        )
        self.reject = controls.tool_button(
            "Reject",
            f"It is a false candidate; go on to the next (X). {again}",
            slot(lambda: self._decide(REJECTED, go_on=True)),
        )
        self.add_sac = controls.tool_button(
            "Add a sac",
            "Click on a sac that is not listed, to measure it (4).",
            slot(lambda: self._picker.start() if self.add_sac.checked else self._picker.stop()),
        )
        self.export = segment_export_buttons(self.panel, "named")
        self.form.add(
            controls.row(self.following, self.accept, self.reject, self.add_sac), self.export
        )

    def _summary(self, rows: list[dict[str, Any]]) -> str:
        reviewed = sum(bool(row["decision"]) for row in rows)
        text = f"{reviewed} of {len(rows)} reviewed" if rows else "No candidate was found"
        return text if self.panel.is_current else f"{text} · out of date"

    def _choose(self) -> None:
        findings, row = self.panel.shown, controls.selected_row(self.table)
        if findings and row is not None and row != findings.chosen:
            self.panel.logic.go_to(self.panel.segment, row + 1)

    def _next(self) -> None:
        if findings := self.panel.shown:
            following = 0 if findings.chosen is None else (findings.chosen + 1) % len(findings.rows)
            self.panel.logic.go_to(self.panel.segment, following + 1)

    def _decide(self, verdict: str, go_on: bool) -> None:
        findings = self.panel.shown
        if findings and (chosen := findings.chosen) is not None:
            is_new = findings.rows[chosen]["decision"] != verdict
            self.panel.logic.decide(self.panel.segment, chosen + 1, verdict if is_new else None)
            if is_new and go_on:
                self.panel.go_to_undecided(chosen + 1)

    def _decide_and_stay(self, verdict: str) -> None:
        if (self.accept if verdict == ACCEPTED else self.reject).enabled:
            self._decide(verdict, go_on=False)


class ChosenSection(Section):
    """The chosen candidate in words, figures and, for a narrowing, a plot."""

    panel: FindingsPanel

    def __init__(self, panel: FindingsPanel) -> None:
        super().__init__(panel)
        self.description, self.figures = controls.label(), controls.label()
        self.notes = controls.label("", controls.WARNING_STYLE)
        self.chart = controls.Figure()
        self.form.add(self.description, self.figures, self.notes, self.chart.widget)

    def refresh(self) -> None:
        findings = self.panel.shown
        chosen = findings.chosen if findings else None
        self.widget.visible = chosen is not None
        if findings is None or chosen is None:
            return
        row = findings.rows[chosen]
        keys = [key for key in ("size_mm", *MEASURE_LABELS) if row[key] is not None]
        figures = [
            f"{FINDING_COLUMNS[key]}: {row[key]:.{0 if key.endswith('percent') else 1}f}"
            for key in keys
        ]
        notes = filter(None, [CUT_BY_EDGE * row["cut_by_edge"], row["note"]])
        controls.show_text(self.description, f"{chosen + 1}. {row['description']}")
        controls.show_text(self.figures, controls.in_a_line(figures))
        controls.show_text(self.notes, "\n".join(notes))
        self.chart.show(findings.chart(chosen))


class FindingSettingsSection(Section):
    def __init__(self, panel: FindingsPanel) -> None:
        super().__init__(panel, "Settings", collapsed=True)
        self.rows = SettingRows(panel)
        self.rows.add(self.form, keys_of("findings"))

    def refresh(self) -> None:
        self.rows.show(self.panel.logic.settings)
