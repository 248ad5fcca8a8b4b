"""The section of the Artery Names panel that makes a surface for flow simulation."""

from pathlib import Path
from typing import Any

import qt

from vesselseg.errors import InputError
from vesselseg.flow.choice import EXTENSION, MIN_DIAMETER, Choice, arteries_in
from vesselseg.io.results.file_names import FLOW_FILES
from vesselseg.settings.fields import Spec
from VesselSegLib.logic.flow import flow_task
from VesselSegLib.logic.segment import case_of, show_alone, show_instead
from VesselSegLib.panels import controls
from VesselSegLib.panels.choosers import NodeChooser, choose_output_folder
from VesselSegLib.panels.number_entry import reader_of, show_number
from VesselSegLib.panels.panel import Section
from VesselSegLib.panels.source import AnatomyPanel
from VesselSegLib.scene.flow import SceneFlow

_NUMBERS = {"extension": EXTENSION, "min_diameter": MIN_DIAMETER}


class FlowSection(Section):
    panel: AnatomyPanel

    def __init__(self, panel: AnatomyPanel) -> None:
        super().__init__(panel, "Surface for flow simulation", collapsed=True)
        self.arteries = qt.QLineEdit()
        self.arteries.placeholderText = "All, or such as: L-ICA L-M1"
        self.arteries.toolTip = "Names. M1 means both sides, and circle the circle of Willis."
        self.arteries.connect(
            "textEdited(QString)", panel.slot(lambda text: self._store("arteries", text))
        )
        self.roi = NodeChooser(
            panel,
            lambda: flow.case if (flow := self._flow) else None,
            "flow.roi",
            "vtkMRMLMarkupsROINode",
            "Everywhere",
            "Only the vessels in this box, which may be turned.",
        )
        self.form.add_field("Arteries", self.arteries)
        self.form.add_field("Region", self.roi.widget)
        self.numbers = {name: self._add_number(name, spec) for name, spec in _NUMBERS.items()}
        make = controls.button(
            "Make surface", "One closed lumen with flat, named ends.", panel.slot(self._make)
        )
        export = controls.button(
            "Export surface…", f"Write {', '.join(FLOW_FILES)}.", panel.slot(self._export)
        )
        self.shown = controls.check_box(
            "Show", "Instead of the names. Inlets are green.", panel.slot(self._show)
        )
        self.summary = controls.label()
        self.warnings = controls.label("", controls.WARNING_STYLE)
        self.form.add(controls.row(make, export, self.shown), self.summary, self.warnings)

    def refresh(self) -> None:
        flow = self._flow
        self.widget.enabled = flow is not None
        self.roi.refresh()
        options, surface = self._options(), flow and flow.surface
        if self.arteries.text != options["arteries"]:
            self.arteries.text = options["arteries"]
        for name, widget in self.numbers.items():
            show_number(widget, options[name])
        self.shown.enabled = bool(surface)
        self.shown.checked = bool(surface and surface.GetDisplayVisibility())
        controls.show_text(self.summary, self._summary(flow) if flow and surface else "")
        warnings = flow.value("warnings") if flow and surface else []
        controls.show_text(self.warnings, "\n".join(warnings))

    def leave(self) -> None:
        self.roi.leave()

    @property
    def _flow(self) -> SceneFlow | None:
        return SceneFlow(case_of(self.panel.segment)) if self.panel.is_usable else None

    def _options(self) -> dict[str, Any]:
        flow = self._flow
        options = {"arteries": ""} | {name: spec.default for name, spec in _NUMBERS.items()}
        stored = {name: flow.value(name, value) for name, value in options.items()} if flow else {}
        return options | stored | {"roi": self.roi.node}

    def _add_number(self, name: str, spec: Spec) -> qt.QWidget:
        assert spec.limits is not None
        changed = self.panel.slot(lambda value: self._store(name, value))
        slider = controls.slider(spec.limits, 1, spec.help, changed, reader_of(spec))
        self.form.add_field(f"{spec.label} ({spec.unit})", slider)
        return slider

    def _store(self, name: str, value: object) -> None:
        if flow := self._flow:
            flow.set_value(name, value)

    def _make(self, folder: Path | None = None, overwrite: bool = False) -> None:
        panel = self.panel
        job = panel.logic.flow_surface(panel.segment, folder, overwrite, **self._options())
        panel.watch(job, lambda _: f"Exported to {folder}." if folder else "")

    def _export(self) -> None:
        arteries_in(self._options()["arteries"])
        if choice := choose_output_folder("Export the flow surface", FLOW_FILES):
            self._make(*choice)

    def _show(self, shown: bool) -> None:
        flow, names, segment = self._flow, self.panel.shown, self.panel.segment
        if flow and segment:
            if nodes := flow.nodes if shown else names and names.nodes:
                show_instead(segment, nodes)
            else:
                show_alone(segment)

    def _summary(self, flow: SceneFlow) -> str:
        text, options = "Inlets: {} · outlets: {}".format(*flow.value("ends")), self._options()
        assert self.panel.segment is not None
        try:
            sizes = options["extension"], options["min_diameter"]
            choice = Choice(arteries_in(options["arteries"]), None, *sizes)
            key = flow_task(self.panel.segment, choice, options["roi"]).key
        except InputError:
            key = ""
        return text if key == flow.value("task") else f"{text} · out of date"
