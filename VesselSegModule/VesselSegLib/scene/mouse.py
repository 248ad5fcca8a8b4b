"""Taking the left mouse button in the 3D views, ahead of the camera and of place mode."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import slicer
import vtk

from VesselSegLib.scene.nodes import Node, vtk_points
from VesselSegLib.scene.sight import Sight

_BEFORE_SLICER = 100.0
_STEP_PIXELS = 3
_OUTLINE_COLOUR = (1.0, 0.85, 0.1)
# Qt reports the second of two quick presses as a double click.
_PRESSES = ("LeftButtonPressEvent", "LeftButtonDoubleClickEvent")


class Strokes:
    """Gives `done` each stroke, from press to release, in the view nodes that `wanted` accepts.

    With Shift or Ctrl the button still moves the camera, as the other buttons do.
    """

    def __init__(
        self, wanted: Callable[[Node], bool], done: Callable[[Sight], object], drawn: bool = False
    ) -> None:
        self._wanted, self._done, self._drawn = wanted, done, drawn
        self._tags: dict[Any, dict[str, int]] = {}
        self._view: Any = None
        self._pixels: list[tuple[int, int]] = []
        self._outline: vtk.vtkActor2D | None = None

    @property
    def active(self) -> bool:
        return bool(self._tags)

    def start(self) -> None:
        """Call it again to take in the views that a new layout has added."""
        for view in _views_3d():
            if (interactor := view.interactor()) not in self._tags:
                handle = partial(self._handle, view)
                self._tags[interactor] = {
                    event: interactor.AddObserver(event, handle, _BEFORE_SLICER)
                    for event in (*_PRESSES, "MouseMoveEvent", "LeftButtonReleaseEvent")
                }

    def stop(self) -> None:
        self._end_stroke()
        while self._tags:
            interactor, tags = self._tags.popitem()
            for tag in tags.values():
                interactor.RemoveObserver(tag)

    def _handle(self, view: Any, interactor: Any, event: str) -> None:
        has_modifier = interactor.GetShiftKey() or interactor.GetControlKey()
        if event in _PRESSES and not has_modifier and self._wanted(view.mrmlViewNode()):
            self._end_stroke()
            self._view, self._pixels = view, [interactor.GetEventPosition()]
        if self._view is not view:
            return
        interactor.GetCommand(self._tags[interactor][event]).SetAbortFlag(1)
        pixel = interactor.GetEventPosition()
        if np.hypot(*np.subtract(pixel, self._pixels[-1])) >= _STEP_PIXELS:
            self._pixels.append(pixel)
            if self._drawn:
                self._draw()
        if event == "LeftButtonReleaseEvent":
            sight = Sight(_renderer(view), view.mrmlViewNode(), np.array(self._pixels, float))
            self._end_stroke()
            self._done(sight)

    def _draw(self) -> None:
        if self._outline is None:
            self._outline = vtk.vtkActor2D()
            self._outline.SetMapper(vtk.vtkPolyDataMapper2D())
            self._outline.GetProperty().SetColor(*_OUTLINE_COLOUR)
            self._outline.GetProperty().SetLineWidth(2)
            _renderer(self._view).AddViewProp(self._outline)
        line = vtk.vtkPolyLineSource()
        line.SetPoints(vtk_points([(*pixel, 0) for pixel in self._pixels]))
        line.ClosedOn()
        self._outline.GetMapper().SetInputConnection(line.GetOutputPort())
        self._view.scheduleRender()

    def _end_stroke(self) -> None:
        if self._outline is not None:
            _renderer(self._view).RemoveViewProp(self._outline)
            self._view.scheduleRender()
        self._view = self._outline = None


def _views_3d() -> list[Any]:
    layout = slicer.app.layoutManager()
    count = 0 if layout is None else layout.threeDViewCount
    return [layout.threeDWidget(number).threeDView() for number in range(count)]


def _renderer(view: Any) -> vtk.vtkRenderer:
    return view.renderWindow().GetRenderers().GetFirstRenderer()
