"""The VesselSeg panel: the sections of a method's panel, shown one step at a time."""

from VesselSegLib.jobs.job import Job
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.logic.inputs import is_up_to_date
from VesselSegLib.panels.correct import CorrectSection
from VesselSegLib.panels.export import WholeExportSection
from VesselSegLib.panels.inputs import InputsSection
from VesselSegLib.panels.method import MethodPanel
from VesselSegLib.panels.result import ResultSection
from VesselSegLib.panels.review import ReviewSection
from VesselSegLib.panels.run import RunSection
from VesselSegLib.panels.steps import CORRECT, EXPORT, SEGMENT, STEPS, Step, StepBar
from VesselSegLib.scene import views
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.segments import SegmentRef


class GuidedPanel(MethodPanel):
    def build(self) -> None:
        self.steps = StepBar(self, lambda: self.step, self._segment, self._update)
        self.inputs = InputsSection(self)
        self.settings = self._settings_section(collapsed=True)
        self.correct = CorrectSection(self)
        self.result = ResultSection(self)
        self.export = WholeExportSection(self)
        self.run = RunSection(self, [self._segment_action(self._needs_segment)])
        self.review = ReviewSection(self)

    @property
    def step(self) -> Step:
        """Each scan has its own. Until the user chooses one, a first result leads on by itself."""
        if self.case is None:
            return SEGMENT
        chosen = next((step for step in STEPS if step.title == self.case.value("step")), None)
        if self._segment() is None:
            return CORRECT if chosen == CORRECT else SEGMENT
        return chosen or CORRECT

    def begin(self, step: Step, _is_updating: bool) -> None:
        if self.case is not None:
            self.case.set_value("step", step.title)
            if step == EXPORT:
                views.show_case(self.case, self.logic.method)
                views.centre_3d_views()

    def arrange(self) -> None:
        step = self.step
        self.inputs.widget.visible = self.settings.widget.visible = step == SEGMENT
        self.correct.widget.visible = step == CORRECT
        # Whoever tries other settings must see the new result's warnings too.
        self.result.widget.visible = step != EXPORT and self._segment() is not None
        self.export.widget.visible = step == EXPORT

    def _start_segmenting(self) -> None:
        """The first search for doubtful places is slow, so it runs while the user first looks."""
        scan, is_first = self.scan, self._segment() is None
        job = self.logic.segment(scan)
        self.watch(job)

        def search() -> None:
            if job.error is None and RUNNER.job is None and self.scan is scan and self._segment():
                self.logic.doubtful_places(scan)

        if is_first:
            job.finished.connect(self.slot(search))

    def _segment(self) -> SegmentRef | None:
        return SceneResult(self.case, self.logic.method).segment if self.case else None

    def _is_out_of_date(self) -> bool:
        assert self.case is not None
        return not is_up_to_date(SceneResult(self.case, self.logic.method))

    def _needs_segment(self) -> bool:
        return self.step == SEGMENT or (not self.correct.is_updating and self._is_out_of_date())

    def _update(self) -> Job | None:
        return self.logic.segment(self.scan) if self._segment() and self._is_out_of_date() else None
