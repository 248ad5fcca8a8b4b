"""Going through a finished batch, case by case."""

from pathlib import Path

import ctk
import slicer

from vesselseg.errors import InputError
from VesselSegLib.logic.inputs import check_up_to_date
from VesselSegLib.logic.review import finished_cases, has_unsaved_corrections, opened_case
from VesselSegLib.panels import controls
from VesselSegLib.panels.choosers import PathChooser
from VesselSegLib.panels.panel import Panel, Section
from VesselSegLib.panels.run import Action, ActionRow
from VesselSegLib.scene.results import SceneResult


class ReviewSection(Section):
    def __init__(self, panel: Panel) -> None:
        super().__init__(panel, "Review a batch", collapsed=True)
        self._listed: str | None = None
        self._names: list[str] = []
        self._refusal = ""
        self.folder = PathChooser(
            panel, "batch_folder", ctk.ctkPathLineEdit.Dirs, "The output of `vesselseg batch`."
        )
        self.cases = controls.combo_box("The finished cases.", panel.slot(self._open))
        self.form.add_field("Folder", self.folder.widget)
        self.form.add_field("Case", self.cases)
        save = Action(
            "Save correction",
            "Replace this case's result in the batch. A rerun of the batch keeps it.",
            self._save,
            self._check_save,
        )
        following = Action(
            "Next case",
            "Open the next case.",
            lambda: self._open(self._position() + 1),
            self._check_next,
        )
        self.actions = ActionRow(panel, self.form, [save, following])

    def refresh(self) -> None:
        self.folder.refresh()
        if self.folder.path != self._listed:
            self._list_cases()
        self.cases.currentIndex = self._position()
        self.actions.refresh()

    def leave(self) -> None:
        self._listed = None

    def _list_cases(self) -> None:
        self._listed, self._refusal, cases = self.folder.path, "", []
        try:
            if not self._listed:
                raise InputError("Choose the output folder of a batch.")
            cases = finished_cases(self._listed)
        except InputError as refusal:
            self._refusal = str(refusal)
        self._names = [case.name for case in cases]
        self.cases.clear()
        self.cases.addItems(
            [
                f"{number} of {len(cases)}: {case.name} ({case.outcome.status})"
                for number, case in enumerate(cases, start=1)
            ]
        )

    def _position(self) -> int:
        """Of the open case in the list; -1 if it is not there."""
        case = opened_case()
        folder, name = case.value("batch") if case else ("", "")
        here = Path(folder) == Path(self.folder.path) and name in self._names
        return self._names.index(name) if here else -1

    def _check_next(self) -> None:
        if self._refusal:
            raise InputError(self._refusal)
        if self._position() + 1 == len(self._names):
            raise InputError("This is the last case." if self._names else "No case is finished.")

    def _check_save(self) -> None:
        if self._position() < 0:
            raise InputError(self._refusal or "Open a case, with Next case or from the list.")
        case = opened_case()
        if case is not None:
            check_up_to_date(SceneResult(case, self.panel.logic.method))

    def _open(self, index: int) -> None:
        discard = has_unsaved_corrections()
        question = "The open case has corrections that are not saved. Discard them?"
        if not discard or slicer.util.confirmOkCancelDisplay(question):
            job = self.panel.logic.open_case(self.folder.path, self._names[index], discard)
            self.panel.watch(job)

    def _save(self) -> None:
        job = self.panel.logic.save_case()
        job.finished.connect(self.leave)
        self.panel.watch(job, lambda _: "Saved the correction.")
