"""How the modules describe themselves to Slicer."""

from typing import Any

CATEGORY = "Segmentation.VesselSeg"


def describe(module: Any, title: str, help_text: str) -> None:
    module.title = title
    module.categories = [CATEGORY]
    module.dependencies = ["Markups", "Segmentations", "VolumeRendering", "Plots"]
    module.contributors = ["The VesselSeg contributors"]
    module.helpText = f"{help_text}<p>Research software, not a medical device.</p>"
    module.acknowledgementText = (
        "The methods follow published papers, which the extension's documentation names."
    )
