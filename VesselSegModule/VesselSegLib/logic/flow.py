"""A surface for flow simulation, from any vessel segment and its name seeds."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import slicer

from vesselseg.errors import InputError
from vesselseg.flow.choice import Choice, Region, arteries_in
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import start
from VesselSegLib.logic.names import NamesLogic, choose, naming_task
from VesselSegLib.logic.segment import case_of, present
from VesselSegLib.scene.flow import SceneFlow
from VesselSegLib.scene.nodes import Node, in_scene, to_lps
from VesselSegLib.scene.segments import SegmentRef
from VesselSegLib.scene.volumes import check_roi
from VesselSegLib.worker.flow import MakeFlowSurface, TaggedSurface


class FlowLogic(NamesLogic):
    """The Logic of Artery Names: the names, and a surface of the arteries that they choose."""

    def flow_surface(
        self,
        segment: tuple[Node, str],
        folder: str | Path | None = None,
        overwrite: bool = False,
        *,
        arteries: str | Iterable[str] = (),
        roi: Node | None = None,
        extension: float = Choice.extension,
        min_diameter: float = Choice.min_diameter_mm,
    ) -> Job:
        """Make and show the surface of `vesselseg flow`, with the user's name seeds.

        Parameters
        ----------
        segment
            The whole vessel tree.
        folder, overwrite
            A folder to write the command's files to, and whether to replace earlier ones.
        arteries
            Names such as "L-M1", "M1" for both sides, or "circle". By default all but `other`.
        roi
            A markups ROI node, at any angle: only what lies in it.
        extension
            The length of a straight tube at each end, in diameters of that end.
        min_diameter
            In mm. Thinner branches are left out.

        Returns
        -------
        Job
            Its `wait()` returns the model node.
        """
        source = SegmentRef(*segment)
        typed = arteries if isinstance(arteries, str) else " ".join(arteries)
        choice = Choice(arteries_in(typed), None, extension, min_diameter)
        target = None if folder is None else Path(folder).absolute()

        def prepare() -> MakeFlowSurface:
            return replace(flow_task(source, choice, roi), folder=target, overwrite=overwrite)

        prepare()
        choose(source)
        flow = SceneFlow(case_of(source))
        flow.set_value("arteries", typed)
        flow.set_value("extension", choice.extension)
        flow.set_value("min_diameter", choice.min_diameter_mm)
        flow.case.set_node("flow.roi", roi)

        def show(task: MakeFlowSurface, tagged: TaggedSurface) -> Node:
            flow = SceneFlow(case_of(source))
            is_first, surface = not flow.nodes, flow.show(tagged, task.key)
            present(source, flow.nodes, is_first)
            return surface

        topic = "" if target else f"flow {source.node.GetID()} {source.id}"
        return start("Flow surface", prepare, show, topic)


def flow_task(source: SegmentRef, choice: Choice, roi: Node | None) -> MakeFlowSurface:
    names = naming_task(source)
    region = None if roi is None else _region(roi, case_of(source).owner)
    return MakeFlowSurface(names.mask, names.seeds, replace(choice, region=region))


def _region(roi: Node, owner: Node) -> Region:
    """The ROI in the frame of the scan."""
    if not isinstance(roi, slicer.vtkMRMLMarkupsROINode) or not in_scene(roi):
        raise InputError("The region is not an ROI node of this scene; choose or draw one.")
    check_roi(roi)
    placement = slicer.util.arrayFromVTKMatrix(roi.GetObjectToWorldMatrix())
    faces = np.vstack([np.eye(3), -np.eye(3)]) * roi.GetSize() / 2
    faces = to_lps(faces @ placement[:3, :3].T + placement[:3, 3], None, owner)
    return Region(faces.mean(axis=0), faces[:3] - faces[3:])
