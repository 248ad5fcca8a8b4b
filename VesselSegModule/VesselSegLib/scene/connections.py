"""A case's connections, each an ordinary markups line whose ends can be dragged or deleted."""

import numpy as np
import slicer

from vesselseg.volume import Points
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node, new_node, put_on, to_lps, to_ras

COLOUR = (0.3, 0.95, 0.55)
_ROLE = "connections"


class ConnectionLines:
    def __init__(self, case: Case) -> None:
        self.case = case

    def nodes(self) -> list[Node]:
        return self.case.nodes(_ROLE)

    def ends(self) -> Points:
        """(n, 2, 3) LPS millimetres. A line that has lost an end is no connection."""
        return np.array([self._ends_of(node) for node in self.nodes() if _is_whole(node)])

    def restore(self, ends: Points, visible: bool) -> None:
        """`visible` is for the lines that are new."""
        scan, nodes = self.case.scan, self.nodes()
        for node in nodes[len(ends) :]:
            slicer.mrmlScene.RemoveNode(node)
        nodes += [self._new_line(visible) for _ in ends[len(nodes) :]]
        for node, pair in zip(nodes, ends, strict=False):
            if not _is_whole(node) or not np.allclose(self._ends_of(node), pair, 0, 1e-6):
                with slicer.util.NodeModify(node):
                    node.RemoveAllControlPoints()
                    for point in to_ras(pair, scan, node).tolist():
                        node.AddControlPoint(point)

    def _ends_of(self, node: Node) -> Points:
        return to_lps(
            [node.GetNthControlPointPosition(end) for end in (0, 1)], node, self.case.scan
        )

    def _new_line(self, visible: bool) -> Node:
        node = new_node("vtkMRMLMarkupsLineNode", "Connection")
        put_on(node, self.case.scan)
        display = node.GetDisplayNode()
        display.SetSelectedColor(*COLOUR)
        display.SetPropertiesLabelVisibility(False)
        display.SetGlyphScale(1.5)
        display.SetOccludedVisibility(True)
        display.SetOccludedOpacity(0.8)
        display.SetVisibility(visible)
        self.case.holder.AddNodeReferenceID(_ROLE, node.GetID())
        self.case.own(node)
        return node


def _is_whole(line: Node) -> bool:
    return bool(line.GetNumberOfDefinedControlPoints() == 2)
