"""Opening the command's results in the scene, and saving a batch's cases back."""

from pathlib import Path
from typing import TYPE_CHECKING

from vesselseg.errors import InputError
from vesselseg.seeds.points import Seeds, holds_anything
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import start
from VesselSegLib.logic.inputs import (
    check_up_to_date,
    config_for,
    edits_of,
    exportable,
    result_seeds,
)
from VesselSegLib.logic.method import MethodLogic
from VesselSegLib.logic.seeds import use_seeds
from VesselSegLib.scene import views
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.findings import SceneFindings
from VesselSegLib.scene.name_seeds import NameSeedList
from VesselSegLib.scene.names import SceneNames
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.segments import SegmentRef, read_segment
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import write_volume_node
from VesselSegLib.worker.exporting import SaveCorrection
from VesselSegLib.worker.name_seeds import NameSeeds
from VesselSegLib.worker.opening import Opened, OpenResult
from VesselSegLib.worker.values import digest

if TYPE_CHECKING:
    from vesselseg.cohort.records import BatchCase


class ReviewLogic(MethodLogic):
    def open_case(self, batch: str | Path, name: str, discard: bool = False) -> Job:
        """Load a finished case of a batch in place of the one last opened.

        Parameters
        ----------
        batch
            The output folder of `vesselseg batch`.
        name
            The case's name, as in summary.csv.
        discard
            Whether to discard unsaved corrections of the open case. Otherwise they cause an
            `InputError`.

        Returns
        -------
        Job
            Its `wait()` returns the scan's volume node.
        """
        batch = Path(batch).absolute()
        chosen = next((case for case in finished_cases(batch) if case.name == name), None)
        if chosen is None:
            raise InputError(f"{batch} has no finished case {name}; choose another.")

        def prepare() -> OpenResult:
            if not discard and has_unsaved_corrections():
                raise InputError("The open case has unsaved corrections; save them first.")
            return OpenResult(chosen.scan, chosen.series, chosen.folder)

        def show(_: OpenResult, opened: Opened) -> Node:
            if (earlier := opened_case()) is not None:
                views.hide_mip()
                earlier.remove()
            case, workspace = show_opened(opened, name), Workspace()
            workspace.set_node("batch_scan", case.scan)
            workspace.set_value("batch_folder", str(batch))
            case.set_value("batch", [str(batch), name])
            case.set_value("saved", _digest_of_edits(case, result_seeds(case, workspace.method)))
            return case.scan

        return start(f"Opening {name}", prepare, show, f"open {batch} {name}")

    def save_case(self) -> Job:
        """Replace the open case's result in its batch. A rerun of the batch keeps it.

        Returns
        -------
        Job
            Its `wait()` returns None.

        Raises
        ------
        InputError
            If no case is open, or its result is out of date.
        """
        case, method = opened_case(), self.method
        if case is None:
            raise InputError("Open a case of a batch first.")
        batch, name = case.value("batch")
        result, saved = SceneResult(case, method), list[str]()

        def prepare() -> SaveCorrection:
            task = SaveCorrection(exportable(result), Path(batch), name)
            check_up_to_date(result)
            saved[:] = [_digest_of_edits(case, result.seeds)]
            return task

        return start(f"Saving {name}", prepare, lambda *_: case.set_value("saved", saved[0]))


def finished_cases(batch: str | Path) -> list["BatchCase"]:
    from vesselseg.cohort.records import batch_cases

    return [case for case in batch_cases(Path(batch)) if case.finished]


def opened_case() -> Case | None:
    scan = Workspace().node("batch_scan")
    return scan and Case(scan)


def has_unsaved_corrections() -> bool:
    case = opened_case()
    if case is None:
        return False
    return bool(
        case.value("saved") != _digest_of_edits(case, result_seeds(case, Workspace().method))
    )


def show_opened(opened: Opened, name: str) -> Case:
    """Put a result of the command into the scene, as if it had been made here."""
    case, workspace = Case(write_volume_node(opened.scan, None, name, None)), Workspace()
    workspace.method, workspace.settings = opened.method, opened.settings
    case.choose()
    if holds_anything(opened.outcome.seeds):
        use_seeds(case, opened.method, opened.outcome.seeds, as_step=False)
    config_digest = digest(config_for(case, opened.method))
    notices = [
        f"This result was made with its own {role.replace('_', ' ')}; choose it here too before "
        "you edit seeds or segment again."
        for role in opened.outcome.record["inputs"]
    ]
    result = SceneResult(case, opened.method)
    result.store(opened.outcome, opened.mesh, config_digest, opened.settings.surface, notices)
    if opened.review.name_seeds is not None:
        names = NameSeedList(case)
        names.restore(NameSeeds(opened.review.name_seeds, None))
    SceneFindings(case).decisions = opened.review.decisions
    views.show_case(case, opened.method)
    views.centre_3d_views()
    return case


def _digest_of_edits(case: Case, seeds: Seeds) -> str:
    """A digest of all that the user may have changed, and that would be removed with the case."""
    labelled = SceneNames(case).labels, SceneFindings(case).labels
    computed = [labels.segmentation for labels in labelled if not labels.is_edited]
    segments = [
        SegmentRef(node, segment_id)
        for node in case.owned_nodes()
        if node.IsA("vtkMRMLSegmentationNode") and node not in computed
        for segment_id in node.GetSegmentation().GetSegmentIDs()
    ]
    masks, edits = [read_segment(each, case.scan).fingerprint for each in segments], edits_of(case)
    review = edits.seeds.if_edited, edits.decisions
    # Without a review, the digest is that which scenes of release 1.0 hold.
    return digest(seeds, masks) if review == (None, ()) else digest(seeds, masks, review)
