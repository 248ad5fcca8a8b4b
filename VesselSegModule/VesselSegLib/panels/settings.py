"""The method and its settings: a few in view, the rest under Advanced."""

import dataclasses
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import qt
import slicer

from vesselseg.config import PRESETS, SECTION_LABELS, Settings
from vesselseg.config.files import read_settings, write_settings
from vesselseg.errors import InputError
from vesselseg.io.files.atomic import failure_text
from vesselseg.methods import METHODS
from VesselSegLib.logic.inputs import InUse
from VesselSegLib.panels import controls
from VesselSegLib.panels.inputs import MethodInputs
from VesselSegLib.panels.panel import Panel, Section
from VesselSegLib.panels.setting_controls import SettingRows, keys_of, title_of
from VesselSegLib.scene import views
from VesselSegLib.scene.state import Workspace

_FILE_FILTER = "VesselSeg settings (*.json)"
# These are with the result, its export and its findings.
_ELSEWHERE = ("surface", "output", "findings")


class SettingsSection(Section):
    """`in_view` are the keys outside Advanced, and `in_use` gives what to show now."""

    def __init__(
        self,
        panel: Panel,
        in_view: list[str],
        in_use: Callable[[], InUse],
        methods: tuple[str, ...] = (),
        collapsed: bool = False,
    ) -> None:
        super().__init__(panel, "Method and settings" if methods else "Settings", collapsed)
        self._in_use, self._methods = in_use, methods
        if methods:
            self._add_method_choice()
        self.inputs = MethodInputs(panel, self.form)
        self.preset = controls.combo_box(
            "Sets every setting at once.",
            panel.slot(self._choose_preset),
            {title_of(name): tip for name, tip in PRESETS.items()} | {"Custom": "Your own values."},
        )
        self.form.add_field("Preset", self.preset)
        self.rows = SettingRows(panel)
        self.rows.add(self.form, in_view)
        self._add_advanced(in_view)

    def refresh(self) -> None:
        settings, in_use = self.panel.logic.settings, self._in_use()
        if self._methods:
            self.method.currentIndex = self._methods.index(self.panel.logic.method)
            controls.show_text(self.advice, METHODS[self.panel.logic.method].when_to_choose)
        self.rows.show(settings)
        matching = [_with_kept(name, settings) == settings for name in PRESETS]
        self.preset.currentIndex = [*matching, True].index(True)
        self.inputs.refresh(in_use.inputs)
        for section, box in self.groups.items():
            box.visible = section in in_use.sections
        for key in ("vessels.smallest_mm", "vessels.largest_mm"):
            self.rows.set_visible(key, in_use.vessel_sizes)

    def leave(self) -> None:
        self.inputs.leave()

    def _add_method_choice(self) -> None:
        self.method = controls.combo_box(
            "Each method keeps its own result, so you can switch between them.",
            self.panel.slot(self._choose_method),
            {METHODS[name].title: METHODS[name].when_to_choose for name in self._methods},
        )
        self.advice = controls.hint()
        self.form.add_field("Method", self.method)
        self.form.add(self.advice)

    def _add_advanced(self, in_view: list[str]) -> None:
        form = controls.folded_form("Advanced")
        self.advanced = form.widget
        self.groups = {}
        for section, title in SECTION_LABELS.items():
            keys = [key for key in keys_of(section) if key not in in_view]
            if keys and section not in _ELSEWHERE:
                self.groups[section] = box = qt.QGroupBox(title)
                self.rows.add(controls.Form(box), keys)
                form.add(box)
        self.load = controls.button(
            "Load settings…", "From a settings file or a run.json.", self.panel.slot(self._load)
        )
        self.save = controls.button(
            "Save settings…",
            "As a file that the command line also takes.",
            self.panel.slot(self._save),
        )
        form.add(controls.row(self.load, self.save))
        self.form.add(self.advanced)

    def _choose_method(self, index: int) -> None:
        self.panel.logic.method = self._methods[index]
        self.panel.show_message("")
        if self.panel.case is not None:
            views.show_case(self.panel.case, self._methods[index])

    def _choose_preset(self, index: int) -> None:
        if index < len(PRESETS):
            self.panel.logic.settings = _with_kept(list(PRESETS)[index], self.panel.logic.settings)

    def _load(self) -> None:
        path = qt.QFileDialog.getOpenFileName(
            slicer.util.mainWindow(), "Load settings", "", _FILE_FILTER
        )
        if path:
            method, settings = read_settings(path)
            Workspace().method = method or Workspace().method
            self.panel.logic.settings = settings
            self.panel.show_message(f"Loaded the settings of {Path(path).name}.")

    def _save(self) -> None:
        path = qt.QFileDialog.getSaveFileName(
            slicer.util.mainWindow(), "Save settings", "vesselseg-settings.json", _FILE_FILTER
        )
        if not path:
            return
        logic = self.panel.logic
        try:
            write_settings(logic.settings, path, getattr(logic, "method", None))
        except OSError as error:
            raise InputError(failure_text(error)) from None
        self.panel.show_message(f"Saved the settings as {path}.")


@lru_cache(maxsize=8)
def _with_kept(preset: str, settings: Settings) -> Settings:
    """A preset leaves the sections that are shown elsewhere as they are."""
    kept = {section: getattr(settings, section) for section in _ELSEWHERE}
    return dataclasses.replace(Settings.preset(preset), **kept)
