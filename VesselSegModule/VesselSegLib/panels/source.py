"""What the panels that take any vessel segment share: choosing it, following it, and export."""

from contextlib import suppress
from typing import Generic, TypeVar

import qt

from vesselseg.errors import InputError
from vesselseg.io.results.file_names import MEASUREMENT_FILES
from VesselSegLib.jobs.job import Job
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.logic.names import naming_task
from VesselSegLib.logic.segment import case_of, result_with, scan_of, show_alone, show_instead
from VesselSegLib.panels import controls
from VesselSegLib.panels.choosers import SegmentChooser
from VesselSegLib.panels.export_buttons import export_buttons
from VesselSegLib.panels.panel import Panel, Section, refusal_of
from VesselSegLib.panels.segment_edits import SegmentEdits
from VesselSegLib.panels.steps import Step
from VesselSegLib.scene.acquisition import uneven_slices_warning
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.findings import SceneFindings
from VesselSegLib.scene.names import SceneNames
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.segments import SegmentRef
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.context import Task
from VesselSegLib.worker.values import digest

Shown = TypeVar("Shown", SceneNames, SceneFindings)


class SourceSection(Section):
    """The segment that is stored under `role`."""

    def __init__(self, panel: Panel, role: str) -> None:
        super().__init__(panel)
        tip = "A vessel mask from VesselSeg or from any other tool."
        self.segment = SegmentChooser(panel, Workspace, role, "None", tip)
        self.warning = controls.label("", controls.WARNING_STYLE)
        self.form.add_field("Vessels", self.segment.widget)
        self.form.add(self.warning)
        self._role, self._edits = role, SegmentEdits(panel)

    def refresh(self) -> None:
        self.segment.refresh()
        chosen = Workspace().segment(self._role)
        self._edits.follow(chosen)
        controls.show_text(self.warning, uneven_slices_warning(chosen and scan_of(chosen)))

    def leave(self) -> None:
        self._edits.drop()


class AnatomyPanel(Panel, Generic[Shown]):
    """Names or findings of the chosen segment. Once there, they follow every change."""

    shown_class: type[Shown]

    def setup(self) -> None:
        self._attempted = ""
        self._in_view: SegmentRef | None = None
        super().setup()

    def task(self) -> Task:
        raise NotImplementedError

    def start(self) -> Job:
        raise NotImplementedError

    @property
    def segment(self) -> SegmentRef | None:
        return Workspace().segment("named")

    @property
    def is_usable(self) -> bool:
        return not refusal_of(lambda: naming_task(self.segment))

    @property
    def shown(self) -> Shown | None:
        """None while the chosen segment's scan has no result."""
        shown = self.shown_class(case_of(self.segment)) if self.is_usable else None
        return shown if shown and shown.nodes else None

    @property
    def is_current(self) -> bool:
        """Whether the result is that of the segment and the edits as they are now."""
        shown = self.shown
        return shown is not None and shown.value("task") == digest(self.task())

    @property
    def exports_here(self) -> bool:
        """A result of VesselSeg is exported in the last step, with its seeds and settings."""
        return self.segment is not None and result_with(self.segment) is None

    def needs_start(self) -> bool:
        """Whether the main button is of use: nothing is there, or its update was stopped."""
        if RUNNER.job is not None or self.is_current:
            return False
        return self.shown is None or self._attempted == digest(self.task())

    def begin(self, _step: Step, is_updating: bool) -> None:
        if is_updating or not self.is_current:
            self.compute()

    def compute(self) -> None:
        self._attempted = digest(self.task())
        self.watch(self.start())

    def keep_up_to_date(self) -> None:
        """Once for each change: after a refusal or Cancel, trying again is up to the user."""
        shown, segment = self.shown, self.segment
        if segment is not None and segment != self._in_view:
            if shown:
                show_instead(segment, shown.nodes)
            elif self.is_usable:
                show_alone(segment)
        self._in_view = segment
        if self.is_current:
            self._attempted = ""
        elif shown and self._attempted != digest(self.task()):
            self.compute()

    def enter(self) -> None:
        """Opened from the module list, it starts with the result that VesselSeg shows."""
        with suppress(InputError):
            workspace = Workspace()
            if self.segment is None:
                result = SceneResult(Case(workspace.node("scan")), workspace.method)
                workspace.set_segment("named", result.segment)
        super().enter()

    def exit(self) -> None:
        super().exit()
        self._in_view = None


def segment_export_buttons(panel: Panel, role: str) -> qt.QWidget:
    return export_buttons(
        panel,
        "Write the branches, the names, the findings with your decisions, and report.html.",
        MEASUREMENT_FILES,
        lambda: case_of(Workspace().segment(role)),
        lambda *options: panel.logic.export(Workspace().segment(role), *options),
    )
