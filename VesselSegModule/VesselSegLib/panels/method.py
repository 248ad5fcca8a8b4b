"""The panel of any module that segments with one method at a time."""

from collections.abc import Callable
from typing import ClassVar

from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.logic.inputs import InUse, inputs_of
from VesselSegLib.panels.correct import CorrectSection
from VesselSegLib.panels.export import ExportSection
from VesselSegLib.panels.inputs import InputsSection
from VesselSegLib.panels.panel import Panel
from VesselSegLib.panels.result import ResultSection
from VesselSegLib.panels.run import Action, RunSection
from VesselSegLib.panels.setting_controls import keys_of
from VesselSegLib.panels.settings import SettingsSection
from VesselSegLib.panels.training import TrainingSection
from VesselSegLib.scene import views
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.state import Workspace


class MethodPanel(Panel):
    """`in_view` names the settings sections that are shown outside Advanced."""

    in_view: ClassVar[tuple[str, ...]] = ("vessels",)

    def build(self) -> None:
        self.inputs = InputsSection(self)
        self.settings = self._settings_section(collapsed=False)
        self.run = RunSection(self, [self._segment_action(lambda: True)])
        self.correct = CorrectSection(self)
        self.result = ResultSection(self)
        self.export = ExportSection(self)

    def enter(self) -> None:
        """Another module may have left its own result in view, which would not follow edits."""
        super().enter()
        if self.case is None:
            return
        result = SceneResult(self.case, self.logic.method)
        # Or names or findings that are still being computed would take the result's place.
        if RUNNER.job is not None and Workspace().segment("named") == result.segment:
            Workspace().set_segment("named", None)
        if views.another_is_in_view(result):
            views.show_case(self.case, self.logic.method)

    def _settings_section(self, collapsed: bool) -> SettingsSection:
        methods = self.logic.methods
        return SettingsSection(
            self,
            [key for section in self.in_view for key in keys_of(section)],
            lambda: InUse.by(self.logic.method),
            methods if len(methods) > 1 else (),
            collapsed,
        )

    def _start_segmenting(self) -> None:
        self.watch(self.logic.segment(self.scan))

    def _segment_action(self, offered: Callable[[], bool]) -> Action:
        return Action(
            "Segment",
            "Find the arteries, and show them in the slices and in 3D.",
            self._start_segmenting,
            lambda: inputs_of(Case(self.scan), self.logic.method),
            offered,
        )


class UnetPanel(MethodPanel):
    def build(self) -> None:
        super().build()
        self.training = TrainingSection(self)
