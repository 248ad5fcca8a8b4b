"""What a method receives and gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from PIL.Image import Image

from vesselseg.progress import Progress
from vesselseg.seeds.points import SeedVoxels
from vesselseg.volume import Array, Mask, Volume


@dataclass(frozen=True, eq=False)
class Inputs:
    """A run's optional inputs besides the scan. Masks are on the preprocessed scan's grid."""

    initial_mask: Volume | None = None
    histogram_reference: Volume | None = None
    weights: Path | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """A method's answer, on the preprocessed scan's grid.

    `probability` and `intermediates` are filled only when the output settings ask for them.
    `details` go into run.json, and each of `figures` is written as NAME.png.
    """

    mask: Mask
    probability: Array | None = None
    intermediates: dict[str, Array] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    figures: dict[str, Image] = field(default_factory=dict)


class Solver(Protocol):
    """A method's prepared state. A method module makes one in

    prepare(scan: Preprocessed, settings: Settings, inputs: Inputs, progress: Progress)
    """

    @property
    def automatic_seeds(self) -> SeedVoxels | None:
        """None for a method that places no seeds."""

    def solve(self, seeds: SeedVoxels, progress: Progress) -> Solution: ...
