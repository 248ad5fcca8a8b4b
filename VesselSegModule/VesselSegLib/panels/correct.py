"""The section that corrects a result: the tools, their history and their keys."""

import qt
import slicer

from vesselseg.methods import METHODS
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.panels import controls
from VesselSegLib.panels.auto_update import AutoUpdate
from VesselSegLib.panels.panel import Panel, Section
from VesselSegLib.panels.point_edits import PointEdits
from VesselSegLib.panels.seeds import SeedsGroup
from VesselSegLib.panels.shortcuts import Shortcuts, history_keys, verdict_keys
from VesselSegLib.panels.tools import TOOLS, Tools
from VesselSegLib.scene import views
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.seed_history import SeedHistory
from VesselSegLib.scene.seed_lists import SeedLists, SeedState

_CLEAR = "Discard all that you painted and erased in this result? This cannot be undone."


class CorrectSection(Section):
    """While it is hidden, its tools and keys are off, but the result still follows the seeds."""

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, "Correct")
        self._edits, self._auto_update = PointEdits(panel), AutoUpdate(panel)
        self._tools_are_for: object = None
        self._tools = Tools(panel, self.form)
        self.tools, self.proposals = self._tools.buttons, self._tools.proposals
        self._add_history()
        self._add_switches()
        self.seeds = SeedsGroup(panel, self.form)
        self._add_shortcuts()

    @property
    def is_updating(self) -> bool:
        """Whether the result is about to follow an edit, so that nobody need press Segment."""
        return RUNNER.job is not None or self._edits.is_dragging or self._auto_update.is_due

    @property
    def _case(self) -> Case:
        return Case(self.panel.scan)

    def refresh(self) -> None:
        case, method = self.panel.case, self.panel.logic.method
        is_in_view = not self.widget.isHidden()
        if self._tools_are_for != (subject := (case and case.holder, method, is_in_view)):
            self._tools_are_for = subject
            self._tools.end()
        self.widget.enabled = case is not None
        self._shortcuts.set_active(case is not None and is_in_view)
        self._tools.refresh(case, method)
        self.seeds.refresh()
        hand_edits = _hand_edits_text(SceneResult(case, method)) if case else ""
        controls.show_text(self.hand_edits, hand_edits)
        self._hand_edits_row.visible = bool(hand_edits)
        if case is None:
            controls.show_text(self.counts, "No seeds yet.")
        else:
            self._show_seeds(SeedLists(case), method)

    def follow_up(self) -> None:
        if self.panel.case is not None:
            self._tools.act_on_clicks()
            if not self._edits.is_dragging:
                self._auto_update.follow()

    def leave(self) -> None:
        self._edits.drop()
        self._shortcuts.set_active(False)
        self._tools.end()
        self.seeds.leave()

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
        self.form.add(controls.row(self.show_seeds, self.show_mip))

    def _add_shortcuts(self) -> None:
        proposals = self.proposals
        keys = {
            **{tool.key: self.tools[name].click for name, tool in TOOLS.items()},
            **verdict_keys(proposals.next, proposals.accept, proposals.reject),
            **history_keys(self.undo, self.redo),
            "Esc": self._tools.escape,
            "H": self.show_seeds.click,
            "M": self.show_mip.click,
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


def _counts_text(state: SeedState, is_seeded: bool) -> str:
    seeds, corrections = state.seeds, state.seeds.corrections
    vessel, background = len(seeds.vessel), len(seeds.background)
    text = f"Seeds: {vessel} vessel, {background} background; {len(state.own)} your own"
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
            f"By hand: {len(edits.painted)} voxels painted, {len(edits.erased)} kept empty. "
            "The tools leave these as they are."
        )
    return "Your hand edits stay through the next update." if result.edited else ""
