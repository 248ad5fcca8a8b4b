"""Refreshing a panel after each edit of a segment."""

import slicer

from VesselSegLib.panels.panel import Panel
from VesselSegLib.scene.nodes import Observations
from VesselSegLib.scene.segments import SegmentRef


class SegmentEdits:
    def __init__(self, panel: Panel) -> None:
        kind = slicer.vtkSegmentation
        events = kind.SourceRepresentationModified, kind.SegmentRemoved
        self._callbacks = dict.fromkeys(events, panel.refresh_soon)
        self._observations = Observations()

    def follow(self, segment: SegmentRef | None) -> None:
        self._observations.follow(segment and segment.node.GetSegmentation(), self._callbacks)

    def drop(self) -> None:
        self._observations.drop()
