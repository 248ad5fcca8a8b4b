"""What a person did to a mask besides placing seeds. It is stored and replayed with the seeds."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from vesselseg.volume import Array, Grid, Points, Volume


@dataclass(frozen=True, eq=False)
class HandEdits:
    """The voxels that were painted and erased by hand, as sorted flat indices of `grid`."""

    grid: Grid
    painted: Array
    erased: Array

    @classmethod
    def between(
        cls, shown: Volume, edited: Volume, earlier: "HandEdits | None" = None
    ) -> "HandEdits":
        """The `earlier` edits, with those that turned the `shown` mask into the `edited` one.

        The background that touches an erased voxel counts as erased too. Otherwise, settings that
        widen a vessel would leave a shell of it.
        """
        # Not at the top: Slicer loads this module at every start.
        from vesselseg.arrays.voxel_set import VoxelSet

        now = edited.on_grid(shown.grid).array != 0
        changed = np.flatnonzero(now != (shown.array != 0))
        is_painted = now.ravel()[changed]
        around = VoxelSet(changed[~is_painted], now.shape, shown.grid.spacing).grown().flat
        return cls(shown.grid, changed[is_painted], around[~now.ravel()[around]]).over(earlier)

    def __bool__(self) -> bool:
        return bool(len(self.painted) or len(self.erased))

    def over(self, earlier: "HandEdits | None") -> "HandEdits":
        """Both sets of edits; where they disagree, these count."""
        if not earlier:
            return self
        earlier = earlier.on_grid(self.grid)
        return HandEdits(
            self.grid,
            np.union1d(self.painted, np.setdiff1d(earlier.painted, self.erased)),
            np.union1d(self.erased, np.setdiff1d(earlier.erased, self.painted)),
        )

    def on_grid(self, grid: Grid) -> "HandEdits":
        if grid.matches(self.grid):
            return replace(self, grid=grid)
        return self.resampled(lambda labels: labels.on_grid(grid))

    def resampled(self, resample: Callable[[Volume], Volume]) -> "HandEdits":
        """On the grid to which `resample` takes a volume of labels."""
        labels = np.zeros(self.grid.shape, np.uint8)
        labels.flat[self.painted], labels.flat[self.erased] = 1, 2
        moved = resample(Volume(labels, self.grid))
        painted, erased = (np.flatnonzero(moved.array == label) for label in (1, 2))
        return HandEdits(moved.grid, painted, erased)

    def apply(self, mask: Volume) -> None:
        """Paint and erase the mask in place. It may be on any grid."""
        edits = self.on_grid(mask.grid)
        mask.array.flat[edits.painted], mask.array.flat[edits.erased] = 1, 0


@dataclass(frozen=True, eq=False)
class Corrections:
    """Positions are LPS millimetres. `+` joins two sets.

    connections: (n, 2, 3) the ends of paths that are vessel.
    lassos: each (2, m, 3), an outline at its near and its far depth; what lies inside is removed.
    removed: (n, 3) points on loose pieces that are removed.
    """

    connections: Array = field(default_factory=lambda: np.empty((0, 2, 3)))
    lassos: tuple[Array, ...] = ()
    removed: Points = field(default_factory=lambda: np.empty((0, 3)))
    hand_edits: HandEdits | None = None

    def __post_init__(self) -> None:
        for name, shape in ("connections", (-1, 2, 3)), ("removed", (-1, 3)):
            object.__setattr__(self, name, np.array(getattr(self, name), float).reshape(shape))
        object.__setattr__(self, "lassos", tuple(np.array(each, float) for each in self.lassos))

    def __bool__(self) -> bool:
        return bool(len(self.connections) or self.lassos or len(self.removed) or self.hand_edits)

    def __add__(self, other: "Corrections") -> "Corrections":
        return Corrections(
            np.concatenate([self.connections, other.connections]),
            self.lassos + other.lassos,
            np.concatenate([self.removed, other.removed]),
            other.hand_edits.over(self.hand_edits) if other.hand_edits else self.hand_edits,
        )

    def moved(self, move: Callable[[Points], Points]) -> "Corrections":
        """With `move` applied to all (n, 3) points. The hand edits keep their grid."""

        def moved(points: Array) -> Array:
            return np.reshape(move(points.reshape(-1, 3)), points.shape) if len(points) else points

        return Corrections(
            moved(self.connections),
            tuple(map(moved, self.lassos)),
            moved(self.removed),
            self.hand_edits,
        )
