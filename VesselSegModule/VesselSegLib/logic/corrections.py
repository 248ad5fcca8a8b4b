"""Correcting a result by gestures, and going through its doubtful places."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from vesselseg.errors import InputError
from vesselseg.volume import Points
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import start
from VesselSegLib.logic.inputs import config_for, inputs_of, result_seeds
from VesselSegLib.logic.segmenting import SegmentingLogic
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node, to_lps
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.seed_history import SeedHistory
from VesselSegLib.scene.seed_lists import SeedLists
from VesselSegLib.worker.correcting import Connect, FindPlaces, Lasso, Place, PreviewConnection
from VesselSegLib.worker.values import digest


class CorrectingLogic(SegmentingLogic):
    """The corrections that every method takes. A refused one changes nothing."""

    def connect_points(self, scan: Node, start: ArrayLike, end: ArrayLike) -> Job:
        """Add the best path between two points as a vessel, and segment again.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.
        start, end
            (3,) world RAS millimetres each.

        Returns
        -------
        Job
            Its `wait()` returns the segmentation node.
        """
        case = Case(scan)
        ends = np.vstack([points_in(case, start), points_in(case, end)])
        if len(ends) != 2:
            raise InputError("A connection has two ends; give one point for each.")
        return self._segment(case, lambda: Connect(ends), digest("connect", ends))

    def remove_inside(self, scan: Node, near: ArrayLike, far: ArrayLike) -> Job:
        """Remove what a lasso encloses, and segment again.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.
        near, far
            (m, 3) world RAS millimetres each: the outline in a plane before the scan, and the
            same outline in a parallel plane behind it.

        Returns
        -------
        Job
            Its `wait()` returns the segmentation node.
        """
        result = SceneResult(Case(scan), self.method)
        front, back = points_in(result.case, near), points_in(result.case, far)
        if len(front) != len(back) or len(front) < 3:
            raise InputError("A lasso needs three or more points, as many near as far.")
        name = digest("lasso", front, back)
        return self._segment(result.case, lambda: Lasso(front, back, result.mask()), name)

    def doubtful_places(self, scan: Node) -> Job:
        """Find the likeliest errors of the result, other than those that were rejected.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.

        Returns
        -------
        Job
            Its `wait()` returns a list, likeliest first. Each place has a `kind` ("gap", "loose
            piece" or "left out"), `lps` ((3,) millimetres in the scan's own frame), `size_mm`, and
            a `sentence` that says what accepting it does.
        """
        case, method = Case(scan), self.method

        def task() -> FindPlaces:
            mask = SceneResult(case, method).mask()
            return FindPlaces(*inputs_of(case, method), mask, SeedLists(case).rejected)

        topic = f"places {scan.GetID()} {method}"
        return start("Finding doubtful places", task, lambda _, found: found, topic, (method,))

    def accept_place(self, scan: Node, place: Place) -> Job:
        """Make the correction that a doubtful place proposes, and segment again.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.
        place
            One of those that `doubtful_places` gave for this scan.

        Returns
        -------
        Job
            Its `wait()` returns the segmentation node.
        """
        _check_place(place)
        return self._segment(Case(scan), lambda: place, digest(place))

    def reject_place(self, scan: Node, place: Place) -> None:
        """Leave the result as it is, and do not propose this place again.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.
        place
            One of those that `doubtful_places` gave for this scan.
        """
        _check_place(place)
        lists = SeedLists(Case(scan))
        rejected = np.vstack([lists.rejected, place.lps])
        SeedHistory(lists).change(dataclasses.replace(lists.state(), rejected=rejected))

    def clear_hand_edits(self, scan: Node) -> Job:
        """Discard what was painted and erased in this method's result, and segment again.

        This cannot be undone.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.

        Returns
        -------
        Job
            Its `wait()` returns the segmentation node.
        """
        case = Case(scan)
        job = self._segment(case)
        SceneResult(case, self.method).replace_hand_edits(None)
        return job


def preview_connection(result: SceneResult, ends: Points) -> Job:
    """`ends` are (2, 3) LPS millimetres. The job changes nothing, and gives a `Preview`."""
    case, method = result.case, result.method
    return start(
        "Finding the path",
        lambda: PreviewConnection(config_for(case, method), ends),
        lambda _, preview: preview,
        f"preview {case.scan.GetID()} {method} {digest(ends)}",
        (method,),
    )


def basis_of_places(result: SceneResult) -> str:
    """Changes whenever doubtful places that were found may no longer be right."""
    case = result.case
    return digest(result.mask(), result_seeds(case, result.method), SeedLists(case).rejected)


def points_in(case: Case, world_ras: ArrayLike) -> Points:
    """A script's (3,) point or (n, 3) points as the (n, 3) that the library takes."""
    try:
        points = np.array(world_ras, float, ndmin=2)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape[1:] != (3,) or not np.isfinite(points).all():
        raise InputError("These are not points; give three finite RAS numbers for each.")
    return to_lps(points, None, case.scan)


def _check_place(place: object) -> None:
    if not isinstance(place, Place):
        raise InputError(f"A {type(place).__name__} is no place; give one of doubtful_places.")
