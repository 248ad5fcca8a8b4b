"""What VesselSeg keeps in the scene, and so in saved scenes: values as JSON, nodes by reference."""

import json
from functools import lru_cache
from typing import Any

import slicer

from vesselseg.config import Settings
from vesselseg.errors import InputError
from vesselseg.methods import DEFAULT_METHOD, method_named
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.segments import SegmentRef
from VesselSegLib.signal import Signal

# 2 adds connections, lassos and hand edits. `SceneResult` converts the results of 1.
FORMAT_VERSION = 2
NODE_CLASS = "vtkMRMLScriptedModuleNode"
CHANGED = Signal()

_OWNED = "vesselseg.owned"

# Every refresh of a panel reads the same few texts, one of them thousands of seeds long.
_parsed = lru_cache(maxsize=32)(json.loads)


class Stored:
    """Named values, nodes and segments on one parameter node."""

    def __init__(self, holder: Node) -> None:
        self.holder = holder
        version = self.value("format_version")
        if version is None or version < FORMAT_VERSION:
            holder.SetParameter("format_version", str(FORMAT_VERSION))
        elif version > FORMAT_VERSION:
            raise InputError("This scene was saved by a newer VesselSeg; update the extension.")

    def value(self, name: str, default: Any = None) -> Any:
        """Shared between callers, so not to be changed."""
        text = self.holder.GetParameter(name)
        return _parsed(text) if text else default

    def set_value(self, name: str, value: object) -> None:
        text = json.dumps(value, separators=(",", ":"))
        if text != self.holder.GetParameter(name):
            self.holder.SetParameter(name, text)
            CHANGED.emit()

    def node(self, role: str) -> Node | None:
        return self.holder.GetNodeReference(role)

    def set_node(self, role: str, node: Node | None) -> None:
        if node is not self.node(role):
            self.holder.SetNodeReferenceID(role, node and node.GetID())
            CHANGED.emit()

    def add_owned(self, role: str, node: Node) -> Node:
        """Keep a node that VesselSeg made, and so may hide or remove."""
        self.set_node(role, node)
        self.own(node)
        return node

    def own(self, node: Node) -> None:
        if node not in self.owned_nodes():
            self.holder.AddNodeReferenceID(_OWNED, node.GetID())

    def owned_nodes(self) -> list[Node]:
        return self.nodes(_OWNED)

    def nodes(self, role: str) -> list[Node]:
        return _nodes_of(self.holder, role)

    def segment(self, role: str) -> SegmentRef | None:
        node, segment_id = self.node(role), self.value(role)
        return SegmentRef(node, segment_id) if node and segment_id else None

    def set_segment(self, role: str, segment: tuple[Node, str] | None) -> None:
        node, segment_id = segment or (None, "")
        self.set_node(role, node)
        self.set_value(role, segment_id)


class Workspace(Stored):
    """What all modules share: the chosen scan, the method and the settings."""

    def __init__(self) -> None:
        holder = slicer.mrmlScene.GetSingletonNode("VesselSeg", NODE_CLASS)
        super().__init__(holder or new_holder("VesselSeg", singleton=True))
        # In full, so that a saved scene keeps its settings when a default changes.
        if not self.holder.GetParameter("settings"):
            self.settings = Settings()

    @property
    def settings(self) -> Settings:
        return _parsed_settings(self.holder.GetParameter("settings"))

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self.set_value("settings", settings.values())

    @property
    def method(self) -> str:
        return method_named(self.value("method", DEFAULT_METHOD)).name

    @method.setter
    def method(self, name: str) -> None:
        self.set_value("method", method_named(name).name)


@lru_cache(maxsize=4)
def _parsed_settings(text: str) -> Settings:
    return Settings().updated(json.loads(text))


def all_owned_nodes() -> list[Node]:
    holders = slicer.util.getNodesByClass(NODE_CLASS)
    return [node for holder in holders for node in _nodes_of(holder, _OWNED)]


def _nodes_of(holder: Node, role: str) -> list[Node]:
    numbers = range(holder.GetNumberOfNodeReferences(role))
    return list(filter(None, (holder.GetNthNodeReference(role, number) for number in numbers)))


def new_holder(name: str, singleton: bool = False) -> Node:
    holder = slicer.vtkMRMLScriptedModuleNode()
    holder.SetName(name)
    holder.SetHideFromEditors(True)
    if singleton:
        holder.SetSingletonTag(name)
    return slicer.mrmlScene.AddNode(holder)
