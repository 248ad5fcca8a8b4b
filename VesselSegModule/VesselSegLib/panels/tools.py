"""The mouse tools that correct a result. One is in use at a time."""

from typing import NamedTuple

import slicer

from vesselseg.errors import InputError
from vesselseg.methods import METHODS
from VesselSegLib.panels import controls
from VesselSegLib.panels.panel import Panel
from VesselSegLib.panels.proposals import Proposals
from VesselSegLib.scene import placing
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.mouse import Strokes
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.picker import PointPicker
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.seed_lists import KINDS, SeedLists
from VesselSegLib.scene.sight import Sight, mip_in


class Tool(NamedTuple):
    key: str
    text: str
    usage: str
    needs_automatic_seeds: bool = False


TOOLS = {
    "vessel": Tool("1", "Add vessel", "Click on a missed vessel, in a slice or on the MIP"),
    "background": Tool("2", "Add background", "Click on a false part of a vessel", True),
    "remove": Tool("3", "Remove vessel", "Click on a false vessel to remove all of it", True),
    "connect": Tool("4", "Connect", "Click on two ends to see the best path between them"),
    "lasso": Tool("5", "Lasso", "Drag round clutter in the 3D view to remove it, at any depth"),
}
_USAGE = "Choose a tool, or let VesselSeg show you the doubtful places."


class Tools:
    def __init__(self, panel: Panel, form: controls.Form) -> None:
        self._panel = panel
        self._lists: dict[str, Node] = {}
        self._pickers = {
            "remove": PointPicker("Vessel to remove", panel.refresh_soon),
            "connect": PointPicker("Ends to connect", panel.refresh_soon),
        }
        self._mip_clicks = Strokes(self._takes_click_on_mip, panel.slot(self._place_on_mip))
        self._lasso = Strokes(lambda _: True, panel.slot(self._remove_inside), drawn=True)
        self.buttons = {}
        for name, tool in TOOLS.items():
            use = panel.slot(lambda name=name: self._use(name))
            self.buttons[name] = controls.button(tool.text, "", use, f"Seed{name.capitalize()}")
            self.buttons[name].checkable = True
        self.by_hand = controls.button(
            "Edit by hand", "Paint and erase in Segment Editor.", panel.slot(self._edit_by_hand)
        )
        self.usage = controls.hint()
        buttons = [*self.buttons.values(), self.by_hand]
        form.add(controls.row(*buttons[:3]), controls.row(*buttons[3:]), self.usage)
        self.proposals = Proposals(panel, form)

    @property
    def _in_use(self) -> str | None:
        placed = placing.being_placed()
        used = [kind for kind, node in self._lists.items() if placed is not None and node is placed]
        used += [name for name, picker in self._pickers.items() if picker.active]
        return next(iter(used), "lasso" if self._lasso.active else None)

    def refresh(self, case: Case | None, method: str) -> None:
        self._lists = {kind: SeedLists(case).existing(kind) for kind in KINDS} if case else {}
        if placing.being_placed() is not None:
            self._lasso.stop()
        in_use, seeded = self._in_use, METHODS[method].seeded
        if in_use in (None, "lasso"):
            self._mip_clicks.stop()
        else:
            self._mip_clicks.start()
        has_result = case is not None and SceneResult(case, method).segment is not None
        for name, tool in TOOLS.items():
            button, is_ready = self.buttons[name], has_result or name in KINDS
            button.checked = name == in_use
            button.visible = is_offered = seeded or not tool.needs_automatic_seeds
            button.enabled = is_ready and is_offered
            button.toolTip = f"{tool.usage} ({tool.key})." if is_ready else "Press Segment first."
        self.by_hand.enabled = has_result
        usage = f"{TOOLS[in_use].usage}. Esc ends the tool." if in_use else _USAGE
        controls.show_text(self.usage, usage)
        self.proposals.refresh(has_result, in_use == "connect")

    def act_on_clicks(self) -> None:
        panel = self._panel
        for point in self._pickers["remove"].take_clicks():
            panel.watch(panel.logic.remove_vessel(panel.scan, point))
        for point in self._pickers["connect"].take_clicks():
            if self.proposals.add_end(point):
                # So that the left button turns the view, to look at the path.
                self._pickers["connect"].stop()

    def escape(self) -> None:
        placing.stop_placing()
        self._lasso.stop()
        self.proposals.drop()

    def end(self) -> None:
        """Or clicks would go on adding to seeds that are no longer in view."""
        if self._in_use in KINDS:
            placing.stop_placing()
        for picker in self._pickers.values():
            picker.stop()
        self._mip_clicks.stop()
        self._lasso.stop()
        self.proposals.drop()
        self._lists = {}

    def _use(self, name: str) -> None:
        self._lasso.stop()
        if not self.buttons[name].checked:
            placing.stop_placing()
        elif name in KINDS:
            lists = SeedLists(Case(self._panel.scan))
            placing.start_placing(lists.node(name))
            lists.set_visible(True)
        elif name in self._pickers:
            self._pickers[name].start()
        else:
            placing.stop_placing()
            self._lasso.start()
            if not self._lasso.active:
                raise InputError("The lasso is drawn in a 3D view; choose a layout that has one.")

    def _edit_by_hand(self) -> None:
        scan = self._panel.scan
        segment = SceneResult(Case(scan), self._panel.logic.method).segment
        assert segment is not None
        slicer.util.selectModule("SegmentEditor")
        editor = slicer.util.getModuleWidget("SegmentEditor").editor
        editor.setSegmentationNode(segment.node)
        editor.setSourceVolumeNode(scan)
        editor.setCurrentSegmentID(segment.id)

    def _takes_click_on_mip(self, view_node: Node) -> bool:
        return self._in_use is not None and mip_in(view_node, self._panel.scan) is not None

    def _place_on_mip(self, sight: Sight) -> None:
        """Slicer would place the point on the first tissue that is not transparent."""
        if (node := placing.being_placed()) is not None:
            node.AddControlPointWorld(*sight.brightest_point(self._panel.scan))

    def _remove_inside(self, sight: Sight) -> None:
        if len(sight.pixels) < 3:
            raise InputError("That was no lasso; hold the left button down and draw round it.")
        # So that the left button turns the view again.
        self._lasso.stop()
        scan = self._panel.scan
        self._panel.watch(self._panel.logic.remove_inside(scan, *sight.through(scan)))
