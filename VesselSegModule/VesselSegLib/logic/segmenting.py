"""Segmenting with one method, and showing the result."""

import dataclasses
from collections.abc import Callable
from typing import ClassVar

from vesselseg.errors import InputError
from vesselseg.methods import METHODS
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import BaseLogic, start
from VesselSegLib.logic.inputs import (
    inputs_of,
    unrecorded_edits,
)
from VesselSegLib.scene import views
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.seed_history import SeedHistory
from VesselSegLib.scene.seed_lists import SeedLists, SeedState
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.seed_sets import points_of, without
from VesselSegLib.worker.segmenting import (
    Gesture,
    Segment,
    Segmented,
)
from VesselSegLib.worker.values import digest


class SegmentingLogic(BaseLogic):
    """`methods` are the names of the methods that this module offers."""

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
