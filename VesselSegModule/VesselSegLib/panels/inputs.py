"""The scan and its optional inputs."""

import ctk

from VesselSegLib.panels import controls
from VesselSegLib.panels.choosers import NodeChooser, PathChooser, SegmentChooser, roi_chooser
from VesselSegLib.panels.panel import Panel, Section, refusal_of
from VesselSegLib.scene import views
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.state import Workspace


class InputsSection(Section):
    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, "Scan")
        self.volume = controls.node_box(
            # Colour volumes are listed so that the panel can say why they will not do.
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
        self.form.add_field("Region", self.roi.widget)
        self.form.add_field("Brain", self.brain.widget)

    def refresh(self) -> None:
        if self.panel.scan is None:
            Workspace().set_node("scan", self.volume.currentNode())
        self.volume.setCurrentNode(self.panel.scan)
        # As they are after loading a scene that was saved with no views.
        if self.panel.case is not None and views.slices_are_blank():
            views.show_scan(self.panel.scan)
        self.roi.refresh()
        self.brain.refresh()

    def leave(self) -> None:
        self.roi.leave()

    def _choose_scan(self, scan: Node | None) -> None:
        workspace = Workspace()
        workspace.set_node("scan", scan)
        self.panel.say("")
        if not refusal_of(lambda: Case(scan)):
            views.show_case(Case(scan), getattr(self.panel.logic, "method", workspace.method))


class MethodInputs:
    """The extra inputs of whichever settings sections are in use."""

    def __init__(self, panel: Panel, form: controls.Form) -> None:
        self.initial = SegmentChooser(
            panel,
            lambda: panel.case,
            "initial",
            "None: use an active contour",
            "Any segment to clean up, such as a threshold or another tool's output.",
        )
        self.histogram = NodeChooser(
            panel,
            Workspace,
            "histogram_reference",
            "vtkMRMLScalarVolumeNode",
            "Built in",
            "A good scan from your scanner, whose histogram the others are matched to.",
        )
        self.weights = PathChooser(
            panel,
            "weights",
            ctk.ctkPathLineEdit.Files,
            "Weights from `vesselseg train`. Leave empty for the shipped ones.",
        )
        self._rows = {
            section: (form.add_field(title, widget), widget)
            for section, title, widget in (
                ("shape", "Segment to refine", self.initial.widget),
                ("gmm", "Histogram reference", self.histogram.widget),
                ("unet", "Own weights", self.weights.widget),
            )
        }

    def refresh(self, sections: tuple[str, ...]) -> None:
        for section, (title, widget) in self._rows.items():
            title.visible = widget.visible = section in sections
        self.initial.refresh()
        self.histogram.refresh()
        self.weights.refresh()

    def leave(self) -> None:
        self.histogram.leave()
