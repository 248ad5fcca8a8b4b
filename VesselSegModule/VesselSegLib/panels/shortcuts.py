"""Keys that act anywhere in Slicer's window, while their panel is open."""

from collections.abc import Callable

import qt
import slicer

from VesselSegLib.panels.panel import Panel

Keys = dict[str, Callable[[], object]]


def history_keys(undo: qt.QPushButton, redo: qt.QPushButton) -> Keys:
    return {"Ctrl+Z": undo.click, "Ctrl+Y": redo.click, "Ctrl+Shift+Z": redo.click}


def verdict_keys(following: qt.QPushButton, accept: qt.QPushButton, reject: qt.QPushButton) -> Keys:
    """Not R for Reject: in Slicer's views, R resets the view."""
    return {"N": following.click, "A": accept.click, "X": reject.click}


class Shortcuts:
    def __init__(self, panel: Panel, actions: Keys) -> None:
        window = slicer.util.mainWindow() or panel.parent
        self._by_key = {}
        for key, action in actions.items():
            self._by_key[key] = qt.QShortcut(window)
            self._by_key[key].connect("activated()", panel.slot(action))
            # A key that is held down must not decide one place after another.
            self._by_key[key].autoRepeat = key.startswith("Ctrl")
            if key.isdigit():
                # The keypad turns the 3D view. Qt gives its digits to the plain shortcut unless
                # they have one of their own, and passes them on if that one is disabled.
                self._by_key[f"Num+{key}"] = keypad = qt.QShortcut(window)
                keypad.enabled = False
        self._active = False

    def set_active(self, active: bool) -> None:
        """The keys are given up, not disabled, so that they reach other modules' shortcuts."""
        if active != self._active:
            self._active = active
            for key, shortcut in self._by_key.items():
                shortcut.setKey(qt.QKeySequence(key if active else ""))
