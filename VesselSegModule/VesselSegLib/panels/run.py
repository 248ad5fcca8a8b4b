"""The main buttons, with why they are disabled, the progress, Cancel and the last message."""

from collections.abc import Callable
from dataclasses import dataclass

import qt

from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.panels import controls
from VesselSegLib.panels.panel import Panel, Section, refusal_of


@dataclass(frozen=True)
class Action:
    """`check` raises the `InputError` that says why the action cannot be taken now."""

    text: str
    tip: str
    run: Callable[[], object]
    check: Callable[[], object]
    offered: Callable[[], bool] = lambda: True


class ActionRow:
    """Buttons in a row, over the reason for any that is disabled."""

    def __init__(self, panel: Panel, form: controls.Form, actions: list[Action]) -> None:
        self._actions = actions
        self.buttons = {
            action.text: controls.button(action.text, action.tip, panel.slot(action.run))
            for action in actions
        }
        self.reason = controls.label("", controls.WARNING_STYLE)
        self._row = controls.row(*self.buttons.values())
        form.add(self._row, self.reason)

    def refresh(self) -> None:
        reasons, is_any_offered = [], False
        for action in self._actions:
            button, offered = self.buttons[action.text], action.offered()
            reason = refusal_of(action.check) if offered else ""
            button.visible, button.enabled = offered, not reason
            button.toolTip = reason or action.tip
            reasons.append(reason)
            is_any_offered |= offered
        self._row.visible = is_any_offered
        controls.show_text(self.reason, "\n".join(dict.fromkeys(filter(None, reasons))))


class RunSection(Section):
    """The last action is the main one."""

    def __init__(self, panel: Panel, actions: list[Action]) -> None:
        super().__init__(panel)
        self.actions = ActionRow(panel, self.form, actions)
        # Under the buttons, or they would move during the click that ends the typing.
        self.refused_value = controls.label("", controls.ERROR_STYLE)
        self.form.add(self.refused_value)
        for button in self.actions.buttons.values():
            button.minimumHeight = controls.MAIN_BUTTON_HEIGHT
        controls.emphasise(button)
        self.bar = qt.QProgressBar()
        self.bar.alignment = qt.Qt.AlignCenter
        self.cancel = controls.button(
            "Cancel",
            "Stop a computation; the scene stays as it is. Writing files always finishes.",
            lambda: RUNNER.stop(),
        )
        self.message = controls.label()
        self.message.textInteractionFlags = qt.Qt.TextSelectableByMouse
        progress = controls.row(self.bar, self.cancel)
        # Also while it is empty, so that the tools below do not jump about during an update.
        progress.setFixedHeight(self.cancel.sizeHint.height())
        self.form.add(progress, self.message)

    def refresh(self) -> None:
        RUNNER.progressed.connect(self._on_progress)
        controls.show_text(self.refused_value, self.panel.refused_value)
        self.actions.refresh()
        self._show_progress()
        self.message.styleSheet = controls.ERROR_STYLE if self.panel.message_is_error else ""
        controls.show_text(self.message, self.panel.message)

    def leave(self) -> None:
        RUNNER.progressed.disconnect(self._on_progress)

    def _show_progress(self) -> None:
        job = RUNNER.job
        self.bar.visible = self.cancel.visible = job is not None
        self.cancel.enabled = job is not None and bool(job.topic)
        self.bar.format = f"{job.title}: {job.stage[:1].lower()}{job.stage[1:]}" if job else ""
        self.bar.value = round(100 * job.fraction) if job else 0

    def _on_progress(self) -> None:
        self._show_progress()
        if RUNNER.job is None:
            self.panel.refresh_soon()
