"""Detecting, loading and deleting seeds, and the history of all corrections."""

import dataclasses
from pathlib import Path

from vesselseg.errors import InputError
from vesselseg.io.seeds.seeds_file import read_seeds
from vesselseg.methods import DEFAULT_METHOD, METHODS
from vesselseg.seeds.points import EarlierSeeds, Seeds
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import start
from VesselSegLib.logic.corrections import points_in
from VesselSegLib.logic.inputs import (
    config_for,
)
from VesselSegLib.logic.segmenting import SegmentingLogic
from VesselSegLib.scene import views
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.seed_history import SeedHistory
from VesselSegLib.scene.seed_lists import KINDS, SeedLists, SeedState
from VesselSegLib.worker.correcting import RemoveVessel
from VesselSegLib.worker.seed_sets import on_voxel_centres
from VesselSegLib.worker.segmenting import (
    DetectSeeds,
)
from VesselSegLib.worker.values import digest


class SeedsLogic(SegmentingLogic):
    def detect_seeds(self, scan: Node) -> Job:
        """Replace the automatic seeds and keep the user's own, without segmenting.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.

        Returns
        -------
        Job
            Its `wait()` returns the two point lists of `seed_lists`.
        """
        case, method = Case(scan), self._seeded_method()
        lists = SeedLists(case)
        case.choose()

        def show(task: DetectSeeds, detected: Seeds) -> tuple[Node, ...]:
            case.set_value("under_review", True)
            history = SeedHistory(lists)
            state = history.note()
            history.change(state.detected_anew(detected + state.own, detected, digest(task.config)))
            if case.is_chosen:
                views.show_only(SceneResult(case, method).nodes + lists.existing_nodes())
                views.show_scan(scan)
                views.show_mip(case)
                views.centre_3d_views()
            else:
                lists.set_visible(False)
            return self.seed_lists(scan)

        return start(
            "Detecting seeds",
            lambda: DetectSeeds(config_for(case, method)),
            show,
            f"detect {scan.GetID()} {method}",
            (method,),
        )

    def seed_lists(self, scan: Node) -> tuple[Node, ...]:
        """The scan's seeds, to edit like any markups.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.

        Returns
        -------
        tuple of two point list nodes
            The vessel seeds and the background seeds, in RAS millimetres.
        """
        lists = SeedLists(Case(scan))
        SeedHistory(lists).note()
        return tuple(map(lists.node, KINDS))

    def load_seeds(self, scan: Node, path: str | Path) -> None:
        """Replace all seeds with those of a file, as `--seeds` does.

        So too the connections and lassos. The file's hand edits join those of the result.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.
        path
            A markups (.mrk.json), .fcsv or .csv file.
        """
        result, seeds = SceneResult(Case(scan), self.method), read_seeds(path)
        edits = seeds.corrections.hand_edits
        if edits and result.has_unrecorded_edits:
            raise InputError("This would replace your hand edits; press Segment first.")
        use_seeds(result.case, result.method, seeds)
        if edits:
            result.replace_hand_edits(edits.over(result.hand_edits))

    def remove_vessel(self, scan: Node, point: tuple[float, float, float]) -> Job:
        """Remove the seeds of one vessel and of the branches beyond it, and segment again.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.
        point
            (3,) world RAS millimetres, on the vessel.

        Returns
        -------
        Job
            Its `wait()` returns the segmentation node.
        """
        self._seeded_method()
        gesture = RemoveVessel(points_in(Case(scan), point)[0])
        return self._segment(Case(scan), lambda: gesture, digest("remove", gesture))

    def delete_seeds(self, scan: Node, roi: Node) -> int:
        """Delete the seeds of both kinds inside a region.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.
        roi
            A markups ROI node.

        Returns
        -------
        int
            The number of seeds deleted.
        """
        lists = SeedLists(Case(scan))
        before, kept = lists.state(), lists.outside(roi)
        SeedHistory(lists).change(dataclasses.replace(before, seeds=kept))
        return len(before.seeds) - len(kept)

    def undo(self, scan: Node) -> None:
        """Undo the last seed edit, connection, lasso or verdict on a place, if there is one."""
        SeedHistory(SeedLists(Case(scan))).undo()

    def redo(self, scan: Node) -> None:
        """Repeat what was last undone for `scan`, if anything."""
        SeedHistory(SeedLists(Case(scan))).redo()

    def _seeded_method(self) -> str:
        if not METHODS[self.method].seeded:
            raise InputError(
                f"{METHODS[self.method].title} places no seeds; choose a method that does, such "
                f"as {METHODS[DEFAULT_METHOD].title}."
            )
        return self.method


def use_seeds(case: Case, method: str, seeds: Seeds, as_step: bool = True) -> None:
    """Show these seeds and no others, as if detected with the present settings."""
    config = config_for(case, method)
    is_seeded, lists = METHODS[method].seeded, SeedLists(case)
    detected = on_voxel_centres(seeds, config.scan.volume.grid) if is_seeded else Seeds()
    is_earlier = isinstance(seeds, EarlierSeeds)
    state = SeedState(seeds, detected, digest(config), is_earlier, lists.rejected)
    SeedHistory(lists).change(state, as_step)
