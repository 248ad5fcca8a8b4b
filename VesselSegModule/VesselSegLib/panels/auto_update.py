"""Segmenting again after each edit of the seeds."""

from VesselSegLib.logic.inputs import inputs_of, result_seeds
from VesselSegLib.panels.panel import Panel, refusal_of
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import grid_of
from VesselSegLib.worker.values import digest


class AutoUpdate:
    """Once for each edit: after a refusal or Cancel, trying again is up to the user."""

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._seen: tuple[object, str] = None, ""

    @property
    def is_due(self) -> bool:
        case = self._panel.case
        if case is None or not is_on() or case.value("under_review"):
            return False
        (subject, seeds), result = self._present(case), SceneResult(case, self._panel.logic.method)
        is_edit = self._seen[0] == subject and seeds not in (self._seen[1], result.value("seeds"))
        return is_edit and result.segment is not None and self._can_run(case)

    def follow(self) -> None:
        case = self._panel.case
        if case is None or not self._can_run(case):
            return
        is_due, present = self.is_due, self._present(case)
        if is_on() or self._seen[0] != present[0]:
            self._seen = present
        if is_due:
            self._panel.watch(self._panel.logic.segment(case.scan))

    def _can_run(self, case: Case) -> bool:
        return not refusal_of(lambda: inputs_of(case, self._panel.logic.method))

    def _present(self, case: Case) -> tuple[object, str]:
        """The subject and its seeds. Another scan or method, or a moved scan, is no edit."""
        method = self._panel.logic.method
        return (case.holder, method, digest(grid_of(case.scan))), digest(result_seeds(case, method))


def is_on() -> bool:
    return bool(Workspace().value("auto_update", True))
