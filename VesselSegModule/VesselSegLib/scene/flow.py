"""One scan's surface for flow simulation, with a label at each end."""

from typing import Any

import numpy as np
import slicer
from vtkmodules.vtkFiltersCore import vtkAssignAttribute

from vesselseg.geometry.polydata import named_array
from vesselseg.volume import flip_lps_ras
from VesselSegLib.scene.attached import Attached
from VesselSegLib.scene.nodes import Node, new_marks, put_on
from VesselSegLib.scene.results import new_surface
from VesselSegLib.worker.flow import TaggedSurface

_COLOURS = "Colours"
_WALL, _INLET, _OUTLET = (225, 215, 205), (0, 170, 70), (230, 90, 30)


class SceneFlow:
    def __init__(self, case: Attached) -> None:
        self.case = case

    @property
    def surface(self) -> Node | None:
        return self.case.node("flow.surface")

    @property
    def nodes(self) -> list[Node]:
        return list(filter(None, [self.surface, self.case.node("flow.ends")]))

    def value(self, name: str, default: Any = None) -> Any:
        return self.case.value(f"flow.{name}", default)

    def set_value(self, name: str, value: object) -> None:
        self.case.set_value(f"flow.{name}", value)

    def show(self, tagged: TaggedSurface, key: str) -> Node:
        """Returns the model."""
        self._show_surface(tagged)
        self._show_ends(tagged)
        self.set_value("ends", [int(tagged.is_inlet.sum()), int((~tagged.is_inlet).sum())])
        self.set_value("warnings", tagged.warnings)
        self.set_value("task", key)
        return self.surface

    def _show_surface(self, tagged: TaggedSurface) -> None:
        node = self.surface or self.case.add_owned(
            "flow.surface", new_surface(self.case.name_for("flow surface"), (1, 1, 1))
        )
        put_on(node, self.case.owner)
        palette = np.full((tagged.tags.max() + 1, 3), _WALL, np.uint8)
        palette[tagged.end_tags] = np.where(tagged.is_inlet[:, None], _INLET, _OUTLET)
        surface = tagged.mesh.ras_polydata()
        surface.GetCellData().SetScalars(named_array(_COLOURS, palette[tagged.tags]))
        node.SetAndObservePolyData(surface)
        display = node.GetDisplayNode()
        display.SetActiveScalar(_COLOURS, vtkAssignAttribute.CELL_DATA)
        display.SetScalarRangeFlag(display.UseDirectMapping)
        display.SetScalarVisibility(True)
        display.SetInterpolation(display.FlatInterpolation)
        display.SetVisibility2D(True)

    def _show_ends(self, tagged: TaggedSurface) -> None:
        node = self.case.node("flow.ends") or self.case.add_owned(
            "flow.ends", new_marks(self.case.name_for("inlets and outlets"), (1, 1, 1))
        )
        put_on(node, self.case.owner)
        node.GetDisplayNode().SetGlyphScale(0.5)
        node.GetDisplayNode().SetTextScale(2.0)
        node.GetDisplayNode().SetPointLabelsVisibility(True)
        with slicer.util.NodeModify(node):
            node.RemoveAllControlPoints()
            for name, ras in zip(tagged.names, flip_lps_ras(tagged.centres), strict=True):
                node.AddControlPoint(*ras, name)
