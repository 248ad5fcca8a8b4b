"""The folded group that handles the seeds as a whole."""

import qt
import slicer

from vesselseg.errors import InputError
from vesselseg.methods import METHODS
from VesselSegLib.logic.inputs import config_for
from VesselSegLib.panels import auto_update, controls
from VesselSegLib.panels.choosers import roi_chooser
from VesselSegLib.panels.panel import Panel
from VesselSegLib.panels.run import Action, ActionRow
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.seed_lists import SeedLists
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import check_roi


class SeedsGroup:
    def __init__(self, panel: Panel, section: controls.Form) -> None:
        self._panel, form = panel, controls.folded_form("Seeds")
        self.auto_update = controls.check_box(
            "Auto-update",
            "After Segment, update the result with every seed edit. Detect seeds pauses this.",
            panel.slot(lambda on: Workspace().set_value("auto_update", on)),
        )
        detect = Action(
            "Detect seeds",
            "Place the seeds without segmenting, to review them first. Your own seeds stay.",
            lambda: panel.watch(panel.logic.detect_seeds(panel.scan)),
            lambda: config_for(Case(panel.scan), panel.logic.method),
            offered=lambda: METHODS[panel.logic.method].seeded,
        )
        load = Action(
            "Load seeds…",
            "Replace all seeds, connections and lassos with those of a file.",
            self._load,
            lambda: None,
        )
        delete = Action(
            "Delete seeds in the box", "Seeds of both kinds.", self._delete, self._check_box
        )
        form.add(self.auto_update)
        self.replacing = ActionRow(panel, form, [detect, load])
        self.roi = roi_chooser(panel, "seed_roi", "None", "A box around the seeds to delete.")
        form.add_field("Box", self.roi.widget)
        self.deleting = ActionRow(panel, form, [delete])
        section.add(form.widget)

    def refresh(self) -> None:
        self.auto_update.checked = auto_update.is_on()
        self.replacing.refresh()
        self.roi.refresh()
        self.deleting.refresh()

    def leave(self) -> None:
        self.roi.leave()

    def _check_box(self) -> None:
        if self.roi.node is None:
            raise InputError("To delete seeds, choose a box or create a new one.")
        check_roi(self.roi.node)

    def _delete(self) -> None:
        count = self._panel.logic.delete_seeds(self._panel.scan, self.roi.node)
        self._panel.show_message(f"Deleted {count} seeds.")

    def _load(self) -> None:
        path = qt.QFileDialog.getOpenFileName(
            slicer.util.mainWindow(), "Load seeds", "", "Seeds (*.json *.fcsv *.csv)"
        )
        if path:
            self._panel.logic.load_seeds(self._panel.scan, path)
            SeedLists(Case(self._panel.scan)).set_visible(True)
