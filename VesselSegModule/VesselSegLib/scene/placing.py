"""Slicer's place mode."""

import slicer

from VesselSegLib.scene.nodes import Node


def interaction_node() -> Node:
    return slicer.app.applicationLogic().GetInteractionNode()


def start_placing(node: Node, repeat: bool = True) -> None:
    selection = slicer.app.applicationLogic().GetSelectionNode()
    selection.SetReferenceActivePlaceNodeClassName(node.GetClassName())
    selection.SetActivePlaceNodeID(node.GetID())
    interaction = interaction_node()
    interaction.SetPlaceModePersistence(repeat)
    interaction.SetCurrentInteractionMode(interaction.Place)


def stop_placing() -> None:
    interaction_node().SwitchToViewTransformMode()


def being_placed() -> Node | None:
    """The markups node that the next click adds to."""
    interaction = interaction_node()
    if interaction.GetCurrentInteractionMode() != interaction.Place:
        return None
    node_id = slicer.app.applicationLogic().GetSelectionNode().GetActivePlaceNodeID()
    return slicer.mrmlScene.GetNodeByID(node_id) if node_id else None
