"""Measuring any vessel segment."""

from typing import TYPE_CHECKING

from vesselseg.errors import InputError
from vesselseg.volume import Points
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import start
from VesselSegLib.logic.segment import SegmentLogic, measured_mask
from VesselSegLib.scene import views
from VesselSegLib.scene.measurements import SceneMeasurements
from VesselSegLib.scene.nodes import Node, to_lps
from VesselSegLib.scene.seed_lists import placed_points
from VesselSegLib.scene.segments import SegmentRef
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.measuring import Measure, Measured, TracePath
from VesselSegLib.worker.values import digest

if TYPE_CHECKING:
    from vesselseg.geometry.path import VesselPath


class MeasurementsLogic(SegmentLogic):
    def measure(self, segment: tuple[Node, str]) -> Job:
        """Measure every branch, and show the surface coloured by radius.

        Parameters
        ----------
        segment
            A segmentation node and the ID of one of its segments.

        Returns
        -------
        Job
            Its `wait()` returns the table node, with a row for each branch.
        """
        source = SegmentRef(*segment)

        def show(task: Measure, measured: Measured) -> Node:
            shown = SceneMeasurements(Workspace())
            shown.drop(("mark",))
            source.node.CreateDefaultDisplayNodes()
            views.hide_mip()
            views.show_only([source.node, *shown.store.owned_nodes()])
            source.node.SetDisplayVisibility(True)
            source.node.GetDisplayNode().SetVisibility3D(False)
            table = shown.show_tree(measured, source.node)
            shown.set_values(mask=digest(task.mask))
            Workspace().set_segment("measured", source)
            return table

        return start(
            "Measuring",
            lambda: Measure(measured_mask(source), self.settings.surface),
            show,
            f"measure {source.node.GetID()} {source.id}",
        )

    def trace_path(self, segment: tuple[Node, str], ends: Node) -> Job:
        """Measure the diameter along the vessel between two points.

        Parameters
        ----------
        segment
            A segmentation node and the ID of one of its segments.
        ends
            A point list node with two points on the vessel.

        Returns
        -------
        Job
            Its `wait()` returns a dictionary of `length_mm`, `narrowest_mm`, `narrowest_at_mm`,
            `reference_mm`, `percent_of_reference` and `stenosis_percent`.
        """
        source = SegmentRef(*segment)

        def show(task: TracePath, path: "VesselPath") -> dict[str, float]:
            shown = SceneMeasurements(Workspace())
            shown.show_path(path, source.node)
            figures = path.figures()
            shown.set_values(path=figures, path_warnings=list(path.warnings), traced=digest(task))
            return figures

        return start(
            "Tracing",
            lambda: path_task(source, ends),
            show,
            f"trace {source.node.GetID()} {source.id} {ends.GetID()}",
        )

    def _path_ends(self, source: SegmentRef) -> Points | None:
        shown = SceneMeasurements(Workspace())
        try:
            task = path_task(source, shown.node("ends"))
        except InputError:
            return None
        return task.ends if digest(task) == shown.value("traced") else None


def path_task(source: SegmentRef | None, ends: Node | None) -> TracePath:
    mask = measured_mask(source)
    if source is None or ends is None or len(placed_points(ends)) != 2:
        raise InputError("Place two points on a vessel.")
    return TracePath(mask, to_lps(placed_points(ends), ends, source.node))
