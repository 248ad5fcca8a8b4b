"""The widget that every module's panel is: a column of sections that mirror the scene.

Controls never hold state. A slot writes to the scene, and one refresh soon after makes every
section show what the scene holds, so loading a scene, the console and other modules need no code.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import ctk
import qt
import slicer
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleWidget

from vesselseg.errors import Cancelled, InputError
from VesselSegLib.jobs.job import Job
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.panels import controls
from VesselSegLib.panels.number_entry import REFUSED, NumberEntry
from VesselSegLib.scene import placing
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Observations
from VesselSegLib.scene.state import CHANGED, Workspace
from VesselSegLib.worker.serve import fault_text

_STATUS_MS = 8000


class Section:
    """A titled section folds; one with no title is plain."""

    def __init__(self, panel: "Panel", title: str = "", collapsed: bool = False) -> None:
        self.panel = panel
        if title:
            self.widget = ctk.ctkCollapsibleButton()
            self.widget.text = title
            self.form = controls.Form(self.widget)
            self.widget.collapsed = collapsed
        else:
            self.form = controls.Form()
            self.widget = self.form.widget
        panel.layout.addWidget(self.widget)
        panel.sections.append(self)

    def refresh(self) -> None:
        """Show what the scene holds."""

    def follow_up(self) -> None:
        """After a refresh, start whatever keeps the result up to date."""

    def leave(self) -> None:
        """The user has gone to another module, or the scene is closing."""


class Panel(ScriptedLoadableModuleWidget):
    """A subclass names its `logic_class` and adds its sections in `build`."""

    logic_class: ClassVar[type]

    def setup(self) -> None:
        super().setup()
        self.logic = self.logic_class()
        self.sections: list[Section] = []
        self.case: Case | None = None
        self.message, self.message_is_error = "", False
        self.refused_value = ""
        self.is_open = self.node_was_removed = False
        self._ignoring_signals = True
        self._scene_observations, self._scan_observations = Observations(), Observations()
        self._soon = qt.QTimer()
        self._soon.setSingleShot(True)
        self._soon.connect("timeout()", self._refresh)
        self._newer_scene = controls.label("", controls.ERROR_STYLE)
        self.layout.addWidget(self._newer_scene)
        self.build()
        self.layout.addStretch(1)
        # Slicer does not call `enter` after Reload, nor for a panel in a window of its own.
        if getattr(self.parent, "isEntered", True):
            self.enter()

    def build(self) -> None:
        raise NotImplementedError

    def arrange(self) -> None:
        """Before a refresh, show or hide whole sections."""

    def enter(self) -> None:
        scene = slicer.mrmlScene
        changes = (scene.NodeAddedEvent, scene.NodeRemovedEvent, scene.EndBatchProcessEvent)
        self._scene_observations.follow(
            scene,
            dict.fromkeys(changes, self.refresh_soon)
            | {scene.NodeAboutToBeRemovedEvent: self._note_removal}
            | dict.fromkeys((scene.StartCloseEvent, scene.StartImportEvent), self._detach),
        )
        CHANGED.connect(self.refresh_soon)
        REFUSED.connect(self.refuse_value)
        self.is_open = True
        self._refresh()

    def exit(self) -> None:
        NumberEntry.finish_typing()
        REFUSED.disconnect(self.refuse_value)
        CHANGED.disconnect(self.refresh_soon)
        self._scene_observations.drop()
        self.is_open = False
        self._detach()
        self._soon.stop()

    def cleanup(self) -> None:
        self.exit()
        RUNNER.stop()

    def refresh_soon(self) -> None:
        if self.is_open:
            self._soon.start(0)

    def show_message(self, message: str, is_error: bool = False) -> None:
        if (message, is_error) != (self.message, self.message_is_error):
            self.message, self.message_is_error = message, is_error
            # The panel may be scrolled away from the message.
            slicer.util.showStatusMessage(message, _STATUS_MS)
            self.refresh_soon()

    def refuse_value(self, reason: str) -> None:
        """Separate from `show_message`, since the click that ends the typing often starts a job."""
        self.refused_value = reason and f"{reason} The earlier value was kept."
        if reason:
            slicer.util.showStatusMessage(self.refused_value, _STATUS_MS)
        self.refresh_soon()

    def slot(self, action: Callable[..., object]) -> Callable[..., None]:
        """`action` for what the user does, not for what a refresh does to the controls."""

        def act(*arguments: Any) -> None:
            if self._ignoring_signals:
                return
            try:
                action(*arguments)
            except InputError as refusal:
                self.show_message(str(refusal), is_error=True)
            except Exception as fault:
                self.show_message(fault_text(fault), is_error=True)
                raise
            self.refresh_soon()

        return act

    def watch(self, job: Job, done: Callable[[Any], str] = lambda _: "") -> None:
        """Show a message when the job ends; `done` makes it from the job's value."""

        def report() -> None:
            if job.error is None:
                self.show_message(done(job.value))
            else:
                self.show_message(str(job.error), is_error=not isinstance(job.error, Cancelled))
                if not job.topic:
                    slicer.util.errorDisplay(f"Nothing was saved. {job.error}")

        self.show_message("")
        job.finished.connect(report)
        self.refresh_soon()

    @property
    def scan(self) -> Any:
        return Workspace().node("scan")

    def _note_removal(self) -> None:
        self.node_was_removed = True
        self.refresh_soon()

    def _detach(self) -> None:
        """Selectors change by themselves while a scene closes or loads; that is not a choice."""
        self._ignoring_signals = True
        self.refresh_soon()
        self.case, self.message, self.message_is_error = None, "", False
        self.refused_value = ""
        self._scan_observations.drop()
        for section in self.sections:
            section.leave()
        placing.stop_own_placing()

    def _refresh(self) -> None:
        if not slicer.mrmlScene.IsBatchProcessing():
            with NumberEntry.typing_kept():
                self._show_scene()

    def _show_scene(self) -> None:
        self._ignoring_signals, self.node_was_removed = True, False
        newer_scene = refusal_of(Workspace)
        controls.show_text(self._newer_scene, newer_scene)
        for section in self.sections:
            section.widget.enabled = not newer_scene
        if newer_scene:
            return
        try:
            self._find_case()
            self.arrange()
            for section in self.sections:
                section.refresh()
        except InputError as refusal:
            self.show_message(str(refusal), is_error=True)
        finally:
            self._ignoring_signals = False
        for section in self.sections:
            try:
                section.follow_up()
            except InputError as refusal:
                self.show_message(str(refusal), is_error=True)

    def _find_case(self) -> None:
        scan = self.scan
        self.case = None if refusal_of(lambda: Case(scan)) else Case(scan)
        volume = slicer.vtkMRMLVolumeNode
        events = (volume.TransformModifiedEvent, volume.ImageDataModifiedEvent)
        self._scan_observations.follow(scan, dict.fromkeys(events, self.refresh_soon))
        if self.case is not None:
            self.case.follow_owner()


def refusal_of(check: Callable[[], object]) -> str:
    """Why `check` refuses; empty if it does not."""
    try:
        check()
    except InputError as refusal:
        return str(refusal)
    return ""
