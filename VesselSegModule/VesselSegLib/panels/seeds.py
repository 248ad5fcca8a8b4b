"""Correcting: the tools, the seeds and the hand edits, and updating the result after each edit."""

from collections.abc import Callable

import qt
import slicer

from vesselseg.errors import InputError
from vesselseg.methods import METHODS
from VesselSegLib.logic.inputs import inputs_of, result_seeds
from VesselSegLib.panels import controls
from VesselSegLib.panels.choosers import roi_chooser
from VesselSegLib.panels.panel import Panel, Section, refusal_of
from VesselSegLib.panels.point_edits import PointEdits
from VesselSegLib.panels.run import Action, ActionRow
from VesselSegLib.panels.shortcuts import Shortcuts
from VesselSegLib.panels.tools import TOOLS, Tools
from VesselSegLib.scene import views
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.seed_history import SeedHistory
from VesselSegLib.scene.seed_lists import SeedLists, SeedState
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import check_roi, grid_of
from VesselSegLib.worker.values import digest

_CLEAR = "Discard all that you painted and erased in this result? This cannot be undone."


class SeedsSection(Section):
    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, "Seeds")
        self._edits = PointEdits(panel)
        self._seen: tuple[object, str] = None, ""
        self._tools_are_for: object = None
        self._tools = Tools(panel, self.form)
        self.tools, self.proposals = self._tools.buttons, self._tools.proposals
        self._add_history()
        self._add_switches()
        self._add_bulk_edits()
        self._add_shortcuts()

    @property
    def _case(self) -> Case:
        return Case(self.panel.scan)

    def refresh(self) -> None:
        case, method = self.panel.case, self.panel.logic.method
        if self._tools_are_for != (subject := (case and case.holder, method)):
            self._tools_are_for = subject
            self._tools.end()
        self.widget.enabled = case is not None
        self._shortcuts.set_active(case is not None)
        self._tools.refresh(case, method)
        self.bulk.visible = METHODS[method].seeded
        hand_edits = _hand_edits_text(SceneResult(case, method)) if case else ""
        controls.show_text(self.hand_edits, hand_edits)
        self._hand_edits_row.visible = bool(hand_edits)
        self.auto_update.checked = Workspace().value("auto_update", True)
        self.roi.refresh()
        self.deleting.refresh()
        if case is None:
            controls.show_text(self.counts, "No seeds yet.")
        else:
            self._show_seeds(SeedLists(case), method)

    def follow_up(self) -> None:
        case, logic = self.panel.case, self.panel.logic
        if case is None:
            return
        self._tools.act_on_clicks()
        if self._edits.is_dragging or refusal_of(lambda: inputs_of(case, logic.method)):
            return
        # Once for each edit: after a refusal or Cancel, trying again is up to the user. Only
        # choosing another scan or method, or moving the scan, is no edit.
        subject = case.holder, logic.method, digest(grid_of(case.scan))
        seeds = digest(result_seeds(case, logic.method))
        is_edit = self._seen[0] == subject and self._seen[1] != seeds
        if self.auto_update.checked or self._seen[0] != subject:
            self._seen = subject, seeds
        result = SceneResult(case, logic.method)
        follows = self.auto_update.checked and result.segment and not case.value("under_review")
        if is_edit and follows and seeds != result.value("seeds"):
            self.panel.watch(logic.segment(case.scan))

    def leave(self) -> None:
        self._edits.drop()
        self._shortcuts.set_active(False)
        self._tools.end()
        self.roi.leave()

    def _add_history(self) -> None:
        logic, slot = self.panel.logic, self.panel.slot
        self.undo, self.redo = controls.undo_buttons(
            slot(lambda: logic.undo(self.panel.scan)), slot(lambda: logic.redo(self.panel.scan))
        )
        self.counts, self.hand_edits = controls.label(), controls.label()
        self.form.add(controls.row(self.counts, self.undo, self.redo))
        clear = controls.button(
            "Clear hand edits",
            "Until then, what you painted and erased stays, whatever the seeds and settings.",
            slot(self._clear_hand_edits),
        )
        clear.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        self._hand_edits_row = controls.row(self.hand_edits, clear)
        self.form.add(self._hand_edits_row)

    def _add_switches(self) -> None:
        slot = self.panel.slot
        self.show_seeds = controls.check_box(
            "Show seeds",
            "In the slices and in 3D (H).",
            slot(lambda shown: SeedLists(self._case).set_visible(shown)),
        )
        self.show_mip = controls.check_box(
            "Show MIP",
            "A maximum-intensity rendering of the scan in 3D, to find missed vessels (M).",
            slot(lambda shown: views.show_mip(self._case) if shown else views.hide_mip()),
        )
        self.auto_update = controls.check_box(
            "Auto-update",
            "After Segment, update the result with every seed edit. Detect seeds pauses this.",
            slot(lambda on: Workspace().set_value("auto_update", on)),
        )
        self.form.add(controls.row(self.show_seeds, self.show_mip, self.auto_update))

    def _add_bulk_edits(self) -> None:
        form = controls.folded_form("Many seeds at once")
        self.bulk = form.widget
        self.roi = roi_chooser(self.panel, "seed_roi", "None", "A box around the seeds to delete.")
        form.add_field("Box", self.roi.widget)
        delete = Action(
            "Delete seeds in the box", "Seeds of both kinds.", self._delete, self._check_box
        )
        load = Action(
            "Load seeds…", "Replace all seeds with those of a file.", self._load, lambda: None
        )
        self.deleting = ActionRow(self.panel, form, [delete, load])
        self.form.add(self.bulk)

    def _add_shortcuts(self) -> None:
        keys: dict[str, Callable[[], object]] = {
            **{tool.key: self.tools[name].click for name, tool in TOOLS.items()},
            "N": self.proposals.next.click,
            "A": self.proposals.accept.click,
            "X": self.proposals.reject.click,
            "Esc": self._tools.escape,
            "H": self.show_seeds.click,
            "M": self.show_mip.click,
            "Ctrl+Z": self.undo.click,
            "Ctrl+Y": self.redo.click,
            "Ctrl+Shift+Z": self.redo.click,
        }
        self._shortcuts = Shortcuts(self.panel, keys)

    def _show_seeds(self, lists: SeedLists, method: str) -> None:
        self._edits.follow(lists.existing_nodes())
        history = SeedHistory(lists)
        state = lists.state() if self._edits.is_dragging else history.note()
        controls.show_text(self.counts, _counts_text(state, METHODS[method].seeded))
        self.undo.enabled, self.redo.enabled = history.can_undo, history.can_redo
        nodes = lists.existing_nodes()
        self.show_seeds.checked = any(node.GetDisplayVisibility() for node in nodes)
        self.show_mip.checked = views.mip_is_shown(lists.case)

    def _clear_hand_edits(self) -> None:
        if slicer.util.confirmOkCancelDisplay(_CLEAR):
            self.panel.watch(self.panel.logic.clear_hand_edits(self.panel.scan))

    def _check_box(self) -> None:
        if self.roi.node is None:
            raise InputError("To delete seeds, choose a box or create a new one.")
        check_roi(self.roi.node)

    def _delete(self) -> None:
        count = self.panel.logic.delete_seeds(self.panel.scan, self.roi.node)
        self.panel.show_message(f"Deleted {count} seeds.")

    def _load(self) -> None:
        path = qt.QFileDialog.getOpenFileName(
            slicer.util.mainWindow(), "Load seeds", "", "Seeds (*.json *.fcsv *.csv)"
        )
        if path:
            self.panel.logic.load_seeds(self.panel.scan, path)
            SeedLists(self._case).set_visible(True)


def _counts_text(state: SeedState, is_seeded: bool) -> str:
    seeds, corrections = state.seeds, state.seeds.corrections
    vessel, background = len(seeds.vessel), len(seeds.background)
    text = f"{vessel} vessel, {background} background; {len(state.own)} your own"
    if not is_seeded:
        text = f"{len(state.own.vessel)} vessel seeds of your own"
    elif not len(seeds):
        text = "No seeds yet."
    others = {
        "connection": len(corrections.connections),
        "lasso": len(corrections.lassos),
        "removed piece": len(corrections.removed),
    }
    counts = [f"{count} {name}{'s' * (count > 1)}" for name, count in others.items() if count]
    return " · ".join([text, *counts])


def _hand_edits_text(result: SceneResult) -> str:
    if edits := result.hand_edits:
        return (
            f"By hand: {len(edits.painted)} voxels painted, {len(edits.erased)} erased. "
            "The tools leave these as they are."
        )
    return "Your hand edits stay through the next update." if result.edited else ""
