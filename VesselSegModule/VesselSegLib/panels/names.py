"""The Artery Names panel."""

import numpy as np
import qt
import slicer

from vesselseg.anatomy.names import NAMES
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.names import naming_task
from VesselSegLib.panels import controls
from VesselSegLib.panels.flow import FlowSection
from VesselSegLib.panels.panel import Section
from VesselSegLib.panels.point_edits import PointEdits
from VesselSegLib.panels.run import Action, RunSection
from VesselSegLib.panels.setting_controls import SettingRows
from VesselSegLib.panels.shortcuts import Shortcuts, history_keys
from VesselSegLib.panels.source import AnatomyPanel, SourceSection, segment_export_buttons
from VesselSegLib.panels.steps import NAME, StepBar
from VesselSegLib.scene import placing, views
from VesselSegLib.scene.names import SceneNames
from VesselSegLib.scene.nodes import to_ras
from VesselSegLib.scene.picker import PointPicker
from VesselSegLib.scene.seed_history import SeedHistory
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.anatomy import NameArteries

_USAGE = "Choose the right name, press Place name, and click on the vessel."
_SEED_USAGE = "The names spread from these seeds. Drag one, or right-click to rename or delete it."
_NO_ORIENTATION = (
    "This volume has the default origin and axes, as when its file holds no orientation. Check "
    "left and right before you rely on them."
)
_SWATCH_PIXELS = 12


class NamesPanel(AnatomyPanel[SceneNames]):
    shown_class = SceneNames

    def build(self) -> None:
        self.steps = StepBar(self, lambda: NAME, lambda: self.segment)
        self.source = SourceSection(self, "named")
        name = Action(
            "Name arteries",
            "Give every vessel its name, and describe the circle of Willis.",
            self.compute,
            self.task,
            self.needs_start,
        )
        self.run = RunSection(self, [name])
        self.seeds = NameSeedsSection(self)
        self.result = NamesSection(self)
        self.figures = FiguresSection(self)
        self.flow = FlowSection(self)

    def task(self) -> NameArteries:
        return naming_task(self.segment)

    def start(self) -> Job:
        return self.logic.name(self.segment)


class NameSeedsSection(Section):
    panel: NamesPanel

    def __init__(self, panel: NamesPanel) -> None:
        super().__init__(panel, "Correct")
        self._picker = PointPicker("Vessel to name", panel.refresh_soon)
        self._edits = PointEdits(panel)
        self._tool_is_for: object = None
        self._add_tool()
        self._add_history()
        keys = {"1": self.place.click, "Esc": placing.stop_placing, "H": self.show_seeds.click}
        self._shortcuts = Shortcuts(panel, keys | history_keys(self.undo, self.redo))

    def refresh(self) -> None:
        names = self.panel.shown
        if self._tool_is_for != (subject := names and self.panel.segment):
            self._tool_is_for = subject
            self._picker.stop()
        self.widget.enabled = names is not None
        self._shortcuts.set_active(names is not None)
        self.name.currentIndex = list(NAMES).index(_name_to_place())
        self.place.checked = self._picker.active
        node = names.seeds.existing if names else None
        self._edits.follow([node] if node else [])
        self.show_seeds.checked = bool(node and node.GetDisplayVisibility())
        self.counts.text = "No seeds yet."
        if names is not None:
            history = SeedHistory(names.seeds)
            state = names.seeds.state() if self._edits.is_dragging else history.note()
            self.counts.text = f"{len(state.seeds)} seeds; {len(state.own)} your own"
            self.undo.enabled, self.redo.enabled = history.can_undo, history.can_redo
            self.reset.enabled = state.if_edited is not None

    def follow_up(self) -> None:
        for point in self._picker.take_clicks():
            self.panel.logic.place_name(self.panel.segment, _name_to_place(), point)
        if not self._edits.is_dragging:
            self.panel.keep_up_to_date()

    def leave(self) -> None:
        self._edits.drop()
        self._shortcuts.set_active(False)
        self._picker.stop()

    def _add_tool(self) -> None:
        slot = self.panel.slot
        self.name = controls.combo_box(
            "The name that a click gives.",
            slot(lambda index: Workspace().set_value("name_to_place", list(NAMES)[index])),
            {f"{name}: {entry.title}": entry.title for name, entry in NAMES.items()},
        )
        for index, entry in enumerate(NAMES.values()):
            swatch = qt.QPixmap(_SWATCH_PIXELS, _SWATCH_PIXELS)
            swatch.fill(qt.QColor(*entry.colour))
            self.name.setItemIcon(index, qt.QIcon(swatch))
        self.place = controls.tool_button(
            "Place name",
            "Click on a vessel, in a slice or in 3D, to give it this name (1).",
            slot(lambda: self._picker.start() if self.place.checked else self._picker.stop()),
        )
        self.place.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        self.form.add(controls.row(self.name, self.place), controls.hint(_USAGE))

    def _add_history(self) -> None:
        panel, logic, slot = self.panel, self.panel.logic, self.panel.slot
        self.undo, self.redo = controls.undo_buttons(
            slot(lambda: logic.undo(panel.segment)), slot(lambda: logic.redo(panel.segment))
        )
        self.counts = qt.QLabel()
        self.show_seeds = controls.check_box(
            "Show seeds", "In the slices and in 3D (H). Unsure ones are orange.", slot(self._show)
        )
        self.reset = controls.button(
            "Reset",
            "Go back to the automatic seeds. This can be undone.",
            slot(lambda: logic.reset_name_seeds(panel.segment)),
        )
        load = controls.button(
            "Load seeds…", "Replace all name seeds with those of a file.", slot(self._load)
        )
        seeds = controls.folded_form("Name seeds")
        seeds.add(controls.hint(_SEED_USAGE), controls.row(self.reset, load))
        self.form.add(
            controls.row(self.counts, self.show_seeds, self.undo, self.redo), seeds.widget
        )

    def _show(self, shown: bool) -> None:
        if names := self.panel.shown:
            names.set_value("show_seeds", shown)
            names.seeds.node.SetDisplayVisibility(shown)

    def _load(self) -> None:
        path = qt.QFileDialog.getOpenFileName(
            slicer.util.mainWindow(), "Load name seeds", "", "Name seeds (*.json *.fcsv *.csv)"
        )
        if path:
            self.panel.logic.load_name_seeds(self.panel.segment, path)


class NamesSection(Section):
    panel: NamesPanel

    def __init__(self, panel: NamesPanel) -> None:
        super().__init__(panel, "Result")
        self.summary = controls.label()
        self.warnings = controls.label("", controls.WARNING_STYLE)
        self.diagram = controls.Figure("svg")
        self.rows = SettingRows(panel)
        self.export = segment_export_buttons(panel, "named")
        self.arteries_only = self.rows.make_check_box("output.arteries_only")
        self.form.add(controls.row(self.summary, self.arteries_only))
        self.form.add(self.warnings, self.diagram.widget, self.export)

    def refresh(self) -> None:
        names = self.panel.shown
        self.arteries_only.enabled = self.export.enabled = names is not None
        self.export.visible = self.panel.exports_here
        self.rows.show(self.panel.logic.settings)
        self.diagram.show(names.value("diagram").encode() if names else None)
        controls.show_text(self.summary, self._summary(names) if names else "No names yet.")
        controls.show_text(self.warnings, "\n".join(self._warnings(names)) if names else "")

    def _summary(self, names: SceneNames) -> str:
        text = f"{len(names.value('names')) or 'No'} names"
        return text if self.panel.is_current else f"{text} · out of date"

    def _warnings(self, names: SceneNames) -> list[str]:
        warnings = [*names.value("warnings"), *names.labels.warnings]
        if unsure := names.value("unsure"):
            warnings.append(f"Unsure, so please check: {', '.join(unsure)}.")
        # Slicer does not tell whether a file had an orientation.
        affine = self.panel.task().mask.grid.affine
        is_default = not affine[:3, 3].any() and (affine[:3, :3] >= 0).all()
        if names.value("names") and is_default and np.count_nonzero(affine[:3, :3]) == 3:
            warnings.append(_NO_ORIENTATION)
        return warnings


class FiguresSection(Section):
    panel: NamesPanel

    def __init__(self, panel: NamesPanel) -> None:
        super().__init__(panel, "Figures by name", collapsed=True)
        self.table = controls.table_view("Click a row to go to its artery.")
        self.table.connect("selectionChanged()", panel.slot(self._jump))
        self.form.add(self.table)

    def refresh(self) -> None:
        names = self.panel.shown
        controls.show_table(self.table, names and names.table)

    def _jump(self) -> None:
        names, row = self.panel.shown, controls.selected_row(self.table)
        if names and row is not None and row < len(middles := names.case.points("names.middles")):
            views.jump_to(to_ras(middles[row], names.case.owner, None)[0])


def _name_to_place() -> str:
    return str(Workspace().value("name_to_place", next(iter(NAMES))))
