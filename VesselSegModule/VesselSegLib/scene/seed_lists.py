"""A case's seeds and corrections, and which of the seeds were placed automatically."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import vtk_to_numpy

from vesselseg.errors import InputError
from vesselseg.seeds.points import SEEDS_VERSION, Seeds
from vesselseg.volume import Array, Grid, Points, flip_lps_ras
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.connections import ConnectionLines
from VesselSegLib.scene.nodes import Node, new_node, put_on, same_frame, to_lps, to_ras
from VesselSegLib.scene.volumes import check_roi, grid_of
from VesselSegLib.worker.seed_sets import as_voxels, each_kind, from_voxels, without

KINDS = ("vessel", "background")
# Distinct from each other and from the red surface, also with colour blindness.
COLOURS = {"vessel": (1.0, 0.85, 0.1), "background": (0.2, 0.65, 1.0)}


@dataclass(frozen=True, eq=False)
class SeedState:
    """The visible seeds, all that were `detected`, and the digest of the `RunConfig` used.

    A seed is the user's own unless it lies where one was detected, so a moved seed is the user's.
    With `is_earlier`, an earlier version detected them, and the next run carries them over.
    `rejected` are the doubtful places that are not to be proposed again.
    """

    seeds: Seeds
    detected: Seeds
    config_digest: str
    is_earlier: bool = False
    rejected: Points = field(default_factory=lambda: np.empty((0, 3)))

    @property
    def undoable(self) -> object:
        return self.seeds, self.rejected

    @property
    def own(self) -> Seeds:
        return without(self.seeds, self.detected)

    @property
    def dismissed(self) -> Seeds:
        return without(self.detected, self.seeds)

    def detected_anew(self, seeds: Seeds, detected: Seeds, config_digest: str) -> "SeedState":
        return SeedState(seeds, detected, config_digest, rejected=self.rejected)


class SeedLists:
    """All methods share them. Hand edits are not here: they belong to one method's result."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._lines = ConnectionLines(case)

    @property
    def rejected(self) -> Points:
        return self.case.points("rejected_places")

    def existing(self, kind: str) -> Node | None:
        return self.case.node(f"{kind}_seeds")

    def existing_nodes(self) -> list[Node]:
        return list(filter(None, map(self.existing, KINDS))) + self._lines.nodes()

    def node(self, kind: str) -> Node:
        """The list of that kind, created if necessary."""
        for each in KINDS:
            if self.existing(each) is None:
                self.case.add_owned(f"{each}_seeds", _new_list(each, self.case.scan))
        return self.existing(kind)

    def check_placed(self) -> None:
        for kind in KINDS:
            node = self.existing(kind)
            if node is not None and node.GetNumberOfUndefinedControlPoints():
                statuses = map(
                    node.GetNthControlPointPositionStatus, range(node.GetNumberOfControlPoints())
                )
                number = list(statuses).index(node.PositionUndefined) + 1
                raise InputError(
                    f"Point {number} of {node.GetName()} is not placed; place it, or delete it in "
                    "the Markups module."
                )

    def seeds(self) -> Seeds:
        corrections = replace(self.case.corrections("seeds"), connections=self._lines.ends())
        return Seeds(self._points("vessel"), self._points("background"), corrections)

    def state(self) -> SeedState:
        seeds, stored = self.seeds(), self.case.value("detected")
        if stored is None or not any(map(self.existing, KINDS)):
            return SeedState(seeds, Seeds(), "", rejected=self.rejected)
        is_earlier = stored.get("version", 1) < SEEDS_VERSION
        detected = self._detected(stored, seeds)
        return SeedState(seeds, detected, stored["recipe"], is_earlier, self.rejected)

    def restore(self, state: SeedState) -> None:
        """Each list that changes is refreshed once."""
        grid = grid_of(self.case.scan)
        stored = {"voxels": as_voxels(state.detected, grid), "affine": grid.affine.tolist()}
        version = 1 if state.is_earlier else SEEDS_VERSION
        self.case.set_value(
            "detected", stored | {"recipe": state.config_digest, "version": version}
        )
        for kind in KINDS:
            node, points, present = self.node(kind), getattr(state.seeds, kind), self._points(kind)
            if present.shape != points.shape or not np.allclose(present, points, 0, 1e-6):
                with slicer.util.NodeModify(node):
                    node.RemoveAllControlPoints()
                    for point in to_ras(points, self.case.scan, node).tolist():
                        node.AddControlPoint(point)
        corrections = state.seeds.corrections
        self._lines.restore(corrections.connections, self.node("vessel").GetDisplayVisibility())
        rest = replace(corrections, connections=np.empty(0), hand_edits=None)
        self.case.set_corrections("seeds", rest)
        self.case.set_points("rejected_places", state.rejected)

    def outside(self, roi: Node) -> Seeds:
        check_roi(roi)
        kept = []
        for points in map(self._points, KINDS):
            world = to_ras(points, self.case.scan, None)
            kept.append(points[[not roi.IsPointInROIWorld(point) for point in world]])
        return Seeds(kept[0], kept[1], self.seeds().corrections)

    def set_visible(self, visible: bool) -> None:
        for node in self.existing_nodes():
            node.SetDisplayVisibility(visible)

    def _detected(self, stored: dict[str, Any], seeds: Seeds) -> Seeds:
        """If the scan has changed since, the lists either went with its voxels or stayed behind."""
        scan, node = self.case.scan, self.existing_nodes()[0]
        grid = grid_of(scan)
        on_voxels = from_voxels(stored["voxels"], grid)
        if same_frame(node, scan) and np.allclose(stored["affine"], grid.affine):
            return on_voxels
        then = from_voxels(stored["voxels"], Grid(grid.shape, np.array(stored["affine"])))
        behind = each_kind(then, lambda points: to_lps(flip_lps_ras(points), node, scan))
        return min(on_voxels, behind, key=lambda detected: len(without(seeds, detected)))

    def _points(self, kind: str) -> Array:
        node = self.existing(kind)
        return to_lps(placed_points(node), node, self.case.scan) if node else np.zeros((0, 3))


def placed_points(node: Node) -> Array:
    """In the list's own frame, and without the preview that follows the mouse."""
    all_placed = node.GetNumberOfDefinedControlPoints() == node.GetNumberOfControlPoints()
    if all_placed and node.GetParentTransformNode() is None:
        points = vtk.vtkPoints()
        points.SetDataTypeToDouble()
        node.GetControlPointPositionsWorld(points)
        return np.array(vtk_to_numpy(points.GetData())).reshape(-1, 3)
    return np.array(
        [
            node.GetNthControlPointPosition(index)
            for index in range(node.GetNumberOfControlPoints())
            if node.GetNthControlPointPositionStatus(index) == node.PositionDefined
        ]
    ).reshape(-1, 3)


def _new_list(kind: str, scan: Node) -> Node:
    node = new_node("vtkMRMLMarkupsFiducialNode", f"{kind.capitalize()} seeds")
    put_on(node, scan)
    display = node.GetDisplayNode()
    display.SetColor(*COLOURS[kind])
    display.SetSelectedColor(*COLOURS[kind])
    display.SetPointLabelsVisibility(False)
    display.SetPropertiesLabelVisibility(False)
    display.SetGlyphScale(1.0)
    # Vessel seeds lie inside the surface, which would otherwise hide them.
    display.SetOccludedVisibility(True)
    display.SetOccludedOpacity(0.6)
    return node
