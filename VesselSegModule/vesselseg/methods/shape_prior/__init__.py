"""Refinement of a segmentation by a mask of ranked tubes. Start at `method.py`."""

from vesselseg.methods.entry import ExtraInput, Method
from vesselseg.methods.shape_prior.settings import ShapePriorSettings

_INITIAL_MASK = ExtraInput(
    "initial_mask",
    "mask",
    "Segment to refine",
    "A mask to clean up, such as a threshold or another tool's output.",
    "None: use an active contour",
)
ENTRIES = [
    Method(
        "shape-prior",
        "Shape prior",
        "To clean up a mask that you already have, from a threshold or another tool.",
        f"{__name__}.method",
        ShapePriorSettings,
        (_INITIAL_MASK,),
        uses_vessel_sizes=True,
    )
]
