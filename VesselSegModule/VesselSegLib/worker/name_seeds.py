"""The visible name seeds, and how a person's edits of them pass to a new mask."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vesselseg.anatomy.names import NAMES, UNNAMED, NameSeed

if TYPE_CHECKING:
    from vesselseg.measuring import Analyser

_SAME_PLACE_MM = 0.01


@dataclass(frozen=True)
class NameSeeds:
    """The visible `seeds`, and those that were `automatic` for the mask that was last named.

    A seed is the user's own unless an automatic one has its name and place. With None for
    `automatic`, the seeds came from a file, and are used as they are on the next mask.
    """

    seeds: tuple[NameSeed, ...] = ()
    automatic: tuple[NameSeed, ...] | None = ()

    @property
    def undoable(self) -> object:
        return self.seeds

    @property
    def own(self) -> tuple[NameSeed, ...]:
        return _without(self.seeds, self.automatic or ())

    @property
    def if_edited(self) -> tuple[NameSeed, ...] | None:
        """As the library takes them: None stands for the automatic seeds."""
        is_automatic = self.automatic is not None and _are_same(self.seeds, self.automatic)
        return None if is_automatic else self.seeds

    def digested(self) -> str:
        """Far quicker than field by field, and a panel asks at every refresh."""
        return repr(self)

    def carried_to(self, analyser: "Analyser") -> "NameSeeds":
        """The seeds for this mask: its automatic ones, less those that the edits contradict."""
        automatic = tuple(analyser.namer.automatic_seeds)
        if self.if_edited is None:
            return NameSeeds(automatic, automatic)
        if self.automatic is None or _are_same(self.automatic, automatic):
            return NameSeeds(self.seeds, automatic)
        points = np.array([seed.lps for seed in automatic]).reshape(-1, 3)
        rows = analyser.tree.nearest_balls(points)
        edited, unedited = (
            analyser.namer.named(seeds).point_names[rows] for seeds in (self.seeds, self.automatic)
        )
        kept = [
            seed
            for seed, now, before in zip(automatic, edited, unedited, strict=True)
            if before in (now, UNNAMED) or now == NAMES[seed.name].value
        ]
        own = self.own
        # A name that the user has left alone needs its earlier seeds if its new one is dropped.
        lost = {seed.name for seed in _without(automatic, kept)}
        lost -= {seed.name for seed in _without(self.automatic, self.seeds)}
        carried = [seed for seed in self.seeds if seed.name in lost or seed in own]
        return NameSeeds((*_without(kept, carried), *carried), automatic)


def twin_among(seed: NameSeed, others: Sequence[NameSeed]) -> NameSeed | None:
    """The one of `others` with the same name and place."""
    same_name = (other for other in others if other.name == seed.name)
    return next((one for one in same_name if math.dist(one.lps, seed.lps) < _SAME_PLACE_MM), None)


def _without(seeds: Sequence[NameSeed], others: Sequence[NameSeed]) -> tuple[NameSeed, ...]:
    return tuple(seed for seed in seeds if twin_among(seed, others) is None)


def _are_same(one: Sequence[NameSeed], other: Sequence[NameSeed]) -> bool:
    return not _without(one, other) and not _without(other, one)
