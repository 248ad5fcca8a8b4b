"""A correction that waits for the user's verdict: a connection, or a doubtful place."""

from collections.abc import Callable
from typing import Any

import numpy as np

from vesselseg.volume import Points
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.corrections import basis_of_places, preview_connection
from VesselSegLib.panels import controls
from VesselSegLib.panels.panel import Panel
from VesselSegLib.scene import views
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import to_lps, to_ras
from VesselSegLib.scene.proposal import ProposalMarks
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.worker.correcting import Place, Preview

_NEXT_TIP = "Go to the next likely error: a gap, a loose piece or a vessel left out (N)."
_VIEW_HEIGHT_MM, _PLACE_RADIUS_MM, _END_RADIUS_MM = 40.0, 3.0, 1.5
# A place that was passed over is known again if it has moved less than this.
_SAME_PLACE_MM = 1.0


class Proposals:
    """One proposal is in view at a time, so one pair of keys decides both kinds."""

    def __init__(self, panel: Panel, form: controls.Form) -> None:
        self._panel, self._marks = panel, ProposalMarks()
        self._ends: list[Points] = []
        self._preview: Preview | None = None
        self._places: list[Place] = []
        self._index, self._basis = 0, ""
        self._awaited: Job | None = None
        slot = panel.slot
        self.next = controls.button("Next doubtful place", _NEXT_TIP, slot(self._next))
        self.accept = controls.button("Accept", "Make this correction (A).", slot(self._accept))
        self.reject = controls.button(
            "Reject", "Leave the result as it is (X).", slot(self._reject)
        )
        self.sentence = controls.label()
        form.add(controls.row(self.next, self.accept, self.reject), self.sentence)

    @property
    def _result(self) -> SceneResult:
        return SceneResult(Case(self._panel.scan), self._panel.logic.method)

    def refresh(self, has_result: bool, is_connecting: bool) -> None:
        is_stale = self._places and (not has_result or self._basis != basis_of_places(self._result))
        if is_stale or (len(self._ends) == 1 and not is_connecting):
            self.drop()
        self.next.enabled = has_result
        self.next.toolTip = _NEXT_TIP if has_result else "Press Segment first."
        self.accept.enabled = self.reject.enabled = bool(self._preview or self._places)
        controls.show_text(self.sentence, self._text())

    def add_end(self, world_ras: Points) -> bool:
        """Take a click of the Connect tool, and say whether it was the second."""
        scan, earlier = self._panel.scan, self._ends if len(self._ends) == 1 else []
        self.drop()
        self._ends = [*earlier, to_lps([world_ras], None, scan)[0]]
        self._marks.show_points(np.array(self._ends), _END_RADIUS_MM, scan)
        self._panel.refresh_soon()
        if earlier:
            self._await(preview_connection(self._result, np.array(self._ends)), self._show_preview)
        return bool(earlier)

    def drop(self) -> None:
        self._ends, self._places, self._preview, self._awaited = [], [], None, None
        self._marks.clear()

    def _text(self) -> str:
        if self._preview:
            width = 2 * float(np.median(self._preview.radii_mm))
            return (
                f"A connection of {self._preview.length_mm:.1f} mm, {width:.1f} mm wide. "
                "A keeps it, and Esc drops it."
            )
        if self._places:
            return f"{self._index + 1} of {len(self._places)}. {self._places[self._index].sentence}"
        return "Now click on the other end." if len(self._ends) == 1 else ""

    def _await(self, job: Job, then: Callable[[Any], object]) -> None:
        """Go on with the job's value, unless the user has turned to something else meanwhile."""

        def finish() -> None:
            if self._awaited is job:
                self._awaited = None
                self._panel.slot(self.drop if job.error else lambda: then(job.value))()

        self._awaited = job
        self._panel.watch(job)
        job.finished.connect(finish)

    def _show_preview(self, preview: Preview) -> None:
        self._preview = preview
        self._marks.add_path(preview, self._panel.scan)

    def _next(self) -> None:
        if self._places:
            self._go_to(self._index + 1)
        elif self._awaited is None or self._ends:
            self._search([])

    def _accept(self) -> None:
        logic, scan = self._panel.logic, self._panel.scan
        ends, places, preview = self._ends, self._places, self._preview
        self.drop()
        if places:
            passed = places[: self._index]
            self._await(
                logic.accept_place(scan, places[self._index]), lambda _: self._search(passed)
            )
        elif preview:
            self._panel.watch(logic.connect_points(scan, *to_ras(ends, scan, None)))

    def _reject(self) -> None:
        if not self._places:
            self.drop()
            return
        self._panel.logic.reject_place(self._panel.scan, self._places.pop(self._index))
        self._go_to(self._index)

    def _search(self, passed: list[Place]) -> None:
        """Go to the likeliest place that is not among those `passed` over."""

        def was_passed(place: Place) -> bool:
            return any(np.linalg.norm(place.lps - each.lps) < _SAME_PLACE_MM for each in passed)

        def show(places: list[Place]) -> None:
            self._places = sorted(places, key=was_passed, reverse=True)
            self._go_to(sum(map(was_passed, places)))

        self.drop()
        self._await(self._panel.logic.doubtful_places(self._panel.scan), show)

    def _go_to(self, index: int) -> None:
        if not self._places:
            self.drop()
            self._panel.show_message("No doubtful place is left. Other errors may remain.")
            return
        self._index, self._basis = index % len(self._places), basis_of_places(self._result)
        place, scan = self._places[self._index], self._panel.scan
        self._marks.show_points(place.lps, _PLACE_RADIUS_MM, scan)
        for preview in place.previews:
            self._marks.add_path(preview, scan)
        views.jump_to(to_ras(place.lps, scan, None)[0], max(_VIEW_HEIGHT_MM, 2 * place.size_mm))
