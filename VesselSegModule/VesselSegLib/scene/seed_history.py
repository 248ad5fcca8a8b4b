"""Undo and redo: one history for seeds, connections and lassos, and one for name seeds.

The history is not saved. It starts anew when the scan's geometry changes, as by hardening a
transform, since its positions are in the scan's frame.
"""

from typing import Generic, Protocol, TypeVar

from VesselSegLib.scene.attached import Attached
from VesselSegLib.scene.state import CHANGED
from VesselSegLib.worker.values import digest

_MAX_STEPS = 200


class Undoable(Protocol):
    @property
    def undoable(self) -> object:
        """The part of a state whose change makes a step."""


State = TypeVar("State", bound=Undoable)


class Lists(Protocol[State]):
    @property
    def case(self) -> Attached: ...

    def state(self) -> State: ...

    def restore(self, state: State) -> None: ...


class SeedHistory(Generic[State]):
    """Steps are whole states, so edits made anywhere in Slicer are undone alike."""

    def __init__(self, lists: Lists[State]) -> None:
        self.lists = lists
        holder, geometry = lists.case.holder, lists.case.geometry_key
        # VTK keeps a node's Python attributes for as long as the node lives.
        if getattr(holder, "seed_geometry", None) != geometry:
            holder.seed_geometry, holder.seed_steps = geometry, {}
        if type(lists) not in holder.seed_steps:
            holder.seed_steps[type(lists)] = [lists.state()], []
        self._done: list[State] = holder.seed_steps[type(lists)][0]
        self._undone: list[State] = holder.seed_steps[type(lists)][1]

    @property
    def can_undo(self) -> bool:
        return len(self._done) > 1

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def note(self) -> State:
        """Make a step of whatever has changed since the last, and give the present state."""
        state = self.lists.state()
        if digest(state.undoable) != digest(self._done[-1].undoable):
            self._done.append(state)
            del self._done[:-_MAX_STEPS]
            self._undone.clear()
        return state

    def change(self, state: State, as_step: bool = True) -> None:
        """A change that the user did not ask for joins the last step, or it could not be undone."""
        self.note()
        self.lists.restore(state)
        if as_step:
            self.note()
        self._done[-1] = self.lists.state()
        CHANGED.emit()

    def undo(self) -> None:
        self.note()
        if self.can_undo:
            self._undone.append(self._done.pop())
            self._show_last()

    def redo(self) -> None:
        self.note()
        if self.can_redo:
            self._done.append(self._undone.pop())
            self._show_last()

    def _show_last(self) -> None:
        self.lists.restore(self._done[-1])
        self._done[-1] = self.lists.state()
        CHANGED.emit()
