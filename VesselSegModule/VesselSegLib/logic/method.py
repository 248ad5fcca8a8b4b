"""Segmenting with one method: seeds, the result, and its export."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

from vesselseg.errors import InputError
from vesselseg.io.seeds.seeds_file import read_seeds
from vesselseg.methods import DEFAULT_METHOD, METHODS
from vesselseg.seeds.points import EarlierSeeds, Seeds
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import start
from VesselSegLib.logic.corrections import CorrectingLogic, points_in
from VesselSegLib.logic.exports import start_export
from VesselSegLib.logic.inputs import (
    config_for,
    exportable,
    inputs_of,
    surface_task,
    unrecorded_edits,
)
from VesselSegLib.scene import views
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.origin import origin_of
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.seed_history import SeedHistory
from VesselSegLib.scene.seed_lists import KINDS, SeedLists, SeedState
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.anatomy import MeshArteries
from VesselSegLib.worker.correcting import RemoveVessel
from VesselSegLib.worker.exporting import Export
from VesselSegLib.worker.mesh import Mesh
from VesselSegLib.worker.seed_sets import on_voxel_centres, points_of, without
from VesselSegLib.worker.segmenting import (
    DetectSeeds,
    Gesture,
    Intermediates,
    Remesh,
    Segment,
    Segmented,
)
from VesselSegLib.worker.values import digest


class MethodLogic(CorrectingLogic):
    """Segmenting with one of `methods`, the names of the methods that this module offers."""

    methods: ClassVar[tuple[str, ...]] = tuple(METHODS)

    @property
    def method(self) -> str:
        """The name of the method in use. Assign one of `methods` to change it."""
        chosen = Workspace().method
        return chosen if chosen in self.methods else self.methods[0]

    @method.setter
    def method(self, name: str) -> None:
        if name not in self.methods:
            raise InputError(
                f"There is no method {name!r} here; choose from {', '.join(self.methods)}."
            )
        Workspace().method = name

    def segment(self, scan: Node) -> Job:
        """Segment the scan, after detecting seeds if there are none for these settings.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.

        Returns
        -------
        Job
            Its `wait()` returns the segmentation node.
        """
        return self._segment(Case(scan))

    def update_surface(self, scan: Node) -> Job:
        """Make the surface from the segment as it is now, hand edits included.

        With the setting `output.arteries_only`, it leaves out the vessels named `other`.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.

        Returns
        -------
        Job
            Its `wait()` returns the model node.
        """
        result = SceneResult(Case(scan), self.method)

        def show(task: Remesh | MeshArteries, mesh: Mesh) -> Node:
            result.show_mesh(mesh, task.mask, task.settings)
            return result.surface

        return start(
            "Surface",
            lambda: surface_task(result),
            show,
            f"surface {scan.GetID()} {result.method}",
        )

    def add_intermediates(self, scan: Node) -> Job:
        """Add the corrected scan, brain mask and the method's other volumes to the scene.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.

        Returns
        -------
        Job
            Its `wait()` returns the volume nodes by name, such as "corrected" and "vesselness".
        """
        case, method = Case(scan), self.method
        return start(
            "Intermediate volumes",
            lambda: Intermediates(*inputs_of(case, method)),
            lambda _, volumes: {
                name: case.put_volume(name, each) for name, each in volumes.items()
            },
            f"intermediates {scan.GetID()} {method}",
            (method,),
        )

    def export(
        self,
        scan: Node,
        folder: str | Path,
        overwrite: bool = False,
        report: bool = False,
        dicom: bool = False,
    ) -> Job:
        """Write the files of `vesselseg segment` for the segment as it is now.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.
        folder
            The output folder, which is created if necessary.
        overwrite
            Whether to replace earlier results in that folder.
        report
            Whether to write the files of `vesselseg measure` too, with report.html.
        dicom
            Whether to write those, and the DICOM SEGs and structured report too. The scan must
            have been loaded from Slicer's DICOM database; otherwise nothing is written.

        Returns
        -------
        Job
            Its `wait()` returns the folder as a `Path`.
        """
        result = SceneResult(Case(scan), self.method)
        options = Path(folder).absolute(), overwrite, report or dicom
        return start_export(
            lambda: Export(exportable(result), origin_of(scan, dicom), *options), folder
        )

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

    def _segment(
        self, case: Case, gesture: Callable[[], Gesture | None] = lambda: None, name: str = ""
    ) -> Job:
        """`name` tells one gesture from another."""
        method = self.method
        result, lists = SceneResult(case, method), SeedLists(case)
        case.choose()

        def show(task: Segment, reply: Segmented) -> Node:
            config_digest = digest(task.config)
            is_first, is_new = result.segment is None, config_digest != result.config_digest
            reviewing = any(node.GetDisplayVisibility() for node in lists.existing_nodes())
            if reply.detected is not None or task.gesture is not None:
                state = _state_after(task, reply, lists.state())
                SeedHistory(lists).change(state, as_step=task.gesture is not None)
            result.store(reply.outcome, reply.mesh, config_digest, task.surface)
            case.set_value("under_review", False)
            if not case.is_chosen or self.method != method:
                views.hide(result.nodes + ([] if reviewing else lists.existing_nodes()))
            elif is_first or is_new or views.another_is_in_view(result):
                views.hide_mip()
                views.show_only(result.nodes + (lists.existing_nodes() if reviewing else []))
                views.show_scan(case.scan)
                if is_first:
                    views.centre_3d_views()
            return result.nodes[0]

        def prepare() -> Segment:
            surface, unrecorded = self.settings.surface, unrecorded_edits(result)
            return Segment(*inputs_of(case, method), surface, gesture(), unrecorded)

        topic = f"segment {case.scan.GetID()} {method} {name}"
        return start("Segmenting", prepare, show, topic, (method,))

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


def _state_after(task: Segment, reply: Segmented, state: SeedState) -> SeedState:
    seeds, detected = reply.outcome.seeds, state.detected
    if not METHODS[task.config.method].seeded:
        # The seeds that this method does not use stay for those that do.
        unused = points_of(without(state.seeds, task.plan.seeds))
        return dataclasses.replace(state, seeds=unused + seeds)
    if reply.detected is not None:
        # Deleted seeds stay deleted if the user returns to earlier settings.
        detected = reply.detected + without(task.plan.dismissed, reply.detected)
    return state.detected_anew(seeds, detected, digest(task.config))
