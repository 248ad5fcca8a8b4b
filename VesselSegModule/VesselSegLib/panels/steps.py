"""The bar of steps that leads through the VesselSeg, Artery Names and Vessel Findings modules."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import qt
import slicer

from vesselseg.errors import InputError
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.names import naming_task
from VesselSegLib.logic.segment import result_with
from VesselSegLib.panels import controls
from VesselSegLib.panels.panel import Panel, Section, refusal_of
from VesselSegLib.scene.segments import SegmentRef
from VesselSegLib.scene.state import Workspace

_HOME = "VesselSegModule"
_CURRENT_STYLE = (
    "QPushButton:checked { background: palette(highlight); color: palette(highlighted-text); "
    "border: none; border-radius: 3px; padding: 4px 0; font-weight: bold; }"
)


class Step(NamedTuple):
    title: str
    module: str
    instruction: str


STEPS = SEGMENT, CORRECT, NAME, REVIEW, EXPORT = (
    Step("Segment", _HOME, "Choose the scan, and press Segment."),
    Step("Correct", _HOME, "Check the vessels in the views, and correct what is wrong."),
    Step("Name", "VesselSegNames", "Check the names, above all the unsure ones."),
    Step("Review", "VesselSegFindings", "Look at each candidate, and accept or reject it."),
    Step("Export", _HOME, "Write the whole result to one folder."),
)


class StepBar(Section):
    """`step` gives the panel's present step, and `segment` what it takes to the others.

    `update` may start a job that the later steps wait for.
    """

    def __init__(
        self,
        panel: Panel,
        step: Callable[[], Step],
        segment: Callable[[], SegmentRef | None],
        update: Callable[[], Job | None] = lambda: None,
    ) -> None:
        super().__init__(panel)
        self._step, self._segment, self._update = step, segment, update
        self.buttons = {each: self._button_for(each) for each in STEPS}
        self.instruction = controls.label()
        self.onward = controls.button("Continue", "", panel.slot(lambda: self._go(self._next)))
        self.onward.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        controls.emphasise(self.onward)
        self.form.add(controls.row(*self.buttons.values()))
        self.form.add(controls.row(self.instruction, self.onward))

    def refresh(self) -> None:
        here = self._step()
        for step, button in self.buttons.items():
            reason = "" if step == here else refusal_of(partial(self._check, step))
            button.checked, button.enabled = step == here, not reason
            button.toolTip = reason or step.instruction
        controls.show_text(self.instruction, here.instruction)
        can_go_on = self._segment() is not None and self.buttons[self._next].enabled
        self.onward.visible = can_go_on and here != EXPORT
        self.onward.toolTip = f"Go on to {self.buttons[self._next].text}. You can come back."

    @property
    def _next(self) -> Step:
        return STEPS[(STEPS.index(self._step()) + 1) % len(STEPS)]

    def _button_for(self, step: Step) -> qt.QPushButton:
        text = f"{STEPS.index(step) + 1}. {step.title}"
        button = controls.tool_button(text, "", self.panel.slot(lambda: self._go(step)))
        button.styleSheet = _CURRENT_STYLE
        # Or five buttons would widen Slicer's narrow panel.
        button.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Fixed)
        return button

    def _check(self, step: Step) -> None:
        segment, is_home = self._segment(), self._step().module == _HOME
        # Seeds may be placed before anything is segmented.
        if step == SEGMENT or (step == CORRECT and is_home and self.panel.case is not None):
            return
        if segment is None:
            raise InputError("Segment a scan first.")
        if step.module != _HOME:
            naming_task(segment)
        elif result_with(segment) is None:
            raise InputError(
                "This segment is not a result of VesselSeg; correct it in Segment Editor, and "
                "export it from this panel."
            )

    def _go(self, step: Step) -> None:
        here = self._step()
        if step != here:
            is_forward = STEPS.index(step) > STEPS.index(here)
            open_step(step, self._segment(), self._update() if is_forward else None)


def open_step(step: Step, segment: SegmentRef | None, update: Job | None = None) -> None:
    """Show a step for this segment and start its work. `update` is about to change the segment."""
    workspace = Workspace()
    if step.module != _HOME:
        workspace.set_segment("named", segment)
    elif segment and (result := result_with(segment)):
        result.case.choose()
        workspace.method = result.method
    slicer.util.selectModule(step.module)
    panel = slicer.util.getModuleWidget(step.module)
    panel.show_message("")
    if update is not None:
        panel.watch(update)
    panel.slot(panel.begin)(step, update is not None)
