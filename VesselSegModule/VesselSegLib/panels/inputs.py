"""The scan and its optional inputs."""

import ctk

from vesselseg.methods import METHOD_INPUTS
from vesselseg.methods.entry import ExtraInput
from VesselSegLib.logic.inputs import default_in_sentence, role_of
from VesselSegLib.logic.series import reload_series
from VesselSegLib.panels import controls
from VesselSegLib.panels.choosers import NodeChooser, PathChooser, SegmentChooser, roi_chooser
from VesselSegLib.panels.panel import Panel, Section, refusal_of
from VesselSegLib.scene import views
from VesselSegLib.scene.acquisition import uneven_slices_warning
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.state import Workspace


class InputsSection(Section):
    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, "Scan")
        self.volume = controls.node_box(
            # Colour volumes are listed so that the panel can say why they cannot be used.
            ["vtkMRMLScalarVolumeNode", "vtkMRMLVectorVolumeNode"],
            "The time-of-flight MR angiography source images, not their projections.",
            panel.slot(self._choose_scan),
        )
        self.roi = roi_chooser(
            panel,
            "roi",
            "Whole scan",
            "Work only in this box, which is quicker and needs less memory.",
        )
        self.brain = SegmentChooser(
            panel,
            lambda: panel.case,
            "brain",
            "Found automatically",
            "Look for vessels only in this segment.",
        )
        self.form.add_field("TOF volume", self.volume)
        self.warning = controls.label("", controls.WARNING_STYLE)
        self.reload = controls.button(
            "Reload the series",
            "Add a volume with each slice at its true place, and missing ones interpolated.",
            panel.slot(lambda: panel.watch(reload_series(panel.scan), "\n".join)),
        )
        part = controls.folded_form("Part of the scan")
        part.add_field("Region", self.roi.widget)
        part.add_field("Brain", self.brain.widget)
        self.form.add(self.warning, self.reload, part.widget)

    def refresh(self) -> None:
        if self.panel.scan is None:
            Workspace().set_node("scan", self.volume.currentNode())
        self.volume.setCurrentNode(self.panel.scan)
        # As they are after loading a scene that was saved with no views.
        if self.panel.case is not None and views.slices_are_blank():
            views.show_scan(self.panel.scan)
        controls.show_text(self.warning, uneven_slices_warning(self.panel.scan))
        self.reload.visible = bool(self.warning.text)
        self.roi.refresh()
        self.brain.refresh()

    def leave(self) -> None:
        self.roi.leave()

    def _choose_scan(self, scan: Node | None) -> None:
        workspace = Workspace()
        workspace.set_node("scan", scan)
        self.panel.show_message("")
        if not refusal_of(lambda: Case(scan)):
            views.show_case(Case(scan), getattr(self.panel.logic, "method", workspace.method))


class MethodInputs:
    """A row for each extra input of the registry, shown while a method that takes it is in use."""

    def __init__(self, panel: Panel, form: controls.Form) -> None:
        self.choosers = {name: _chooser(panel, extra) for name, extra in METHOD_INPUTS.items()}
        self._titles = {
            name: form.add_field(METHOD_INPUTS[name].label, chooser.widget)
            for name, chooser in self.choosers.items()
        }

    def refresh(self, in_use: tuple[ExtraInput, ...]) -> None:
        names = {extra.name for extra in in_use}
        for name, chooser in self.choosers.items():
            self._titles[name].visible = chooser.widget.visible = name in names
            chooser.refresh()

    def leave(self) -> None:
        for chooser in self.choosers.values():
            if isinstance(chooser, NodeChooser):
                chooser.leave()


def _chooser(panel: Panel, extra: ExtraInput) -> SegmentChooser | NodeChooser | PathChooser:
    role = role_of(extra)
    if extra.kind == "mask":
        return SegmentChooser(panel, lambda: panel.case, role, extra.default, extra.help)
    if extra.kind == "scan":
        kind = "vtkMRMLScalarVolumeNode"
        return NodeChooser(panel, Workspace, role, kind, extra.default, extra.help)
    tip = f"{extra.help} Leave empty for {default_in_sentence(extra)}."
    return PathChooser(panel, role, ctk.ctkPathLineEdit.Files, tip)
