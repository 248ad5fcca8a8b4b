"""The panel of any module that segments with one method at a time."""

from typing import ClassVar

from vesselseg.methods import METHODS
from VesselSegLib.logic.base import recipe_for
from VesselSegLib.logic.method import inputs_of
from VesselSegLib.panels.inputs import InputsSection
from VesselSegLib.panels.panel import Panel
from VesselSegLib.panels.result import ResultSection
from VesselSegLib.panels.run import Action, RunSection
from VesselSegLib.panels.seeds import SeedsSection
from VesselSegLib.panels.setting_controls import keys_of
from VesselSegLib.panels.settings import SettingsSection
from VesselSegLib.scene.case import Case


class MethodPanel(Panel):
    """`in_view` names the settings sections that are shown outside Advanced."""

    in_view: ClassVar[tuple[str, ...]] = ("vessels",)

    def build(self) -> None:
        methods = self.logic.methods
        self.inputs = InputsSection(self)
        self.settings = SettingsSection(
            self,
            [key for section in self.in_view for key in keys_of(section)],
            lambda: METHODS[self.logic.method].sections,
            methods if len(methods) > 1 else (),
        )
        detect = Action(
            "Detect seeds",
            "Stop before the random walker, to review the seeds first. Your own seeds stay.",
            lambda: self.watch(self.logic.detect_seeds(self.scan)),
            lambda: recipe_for(Case(self.scan), self.logic.method),
            offered=lambda: METHODS[self.logic.method].seeded,
        )
        segment = Action(
            "Segment",
            "Find the arteries, and show them in the slices and in 3D.",
            lambda: self.watch(self.logic.segment(self.scan)),
            lambda: inputs_of(Case(self.scan), self.logic.method),
        )
        self.run = RunSection(self, [detect, segment])
        self.seeds = SeedsSection(self)
        self.result = ResultSection(self)
