"""A person's clicks, connections and lassos, applied to a method's mask."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from scipy.spatial import KDTree

from vesselseg.arrays.components import component_labels
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.correcting.connecting import brightest_path
from vesselseg.correcting.tracing import trace
from vesselseg.correcting.widths import Vessel, vessel_around
from vesselseg.correcting.window import Tiles
from vesselseg.errors import InputError
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.seeds import lasso
from vesselseg.seeds.corrections import Corrections
from vesselseg.seeds.points import among
from vesselseg.volume import Array, Indices, Mask, Points

# A background seed this near to a vessel's wall is meant for it.
_OPPOSED_MM = 0.5
# A piece with more of the mask than this is a tree, and is not removed as a loose piece.
MAX_LOOSE_SHARE = 0.1
_PIECE_MM = 0.8
_FORK_MM = 1.0
_KEPT = 1024

Ends = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class _Trace:
    """It holds as long as the mask has the same `answers` at the voxels that were `asked`."""

    arms: list[Vessel]
    asked: tuple[Array, ...]
    answers: Mask


class Corrector:
    """Keeps what it has traced, because each edit needs all earlier ones again."""

    def __init__(self, scan: Preprocessed) -> None:
        self.scan, self.grid, self.tiles = scan, scan.image.grid, Tiles(scan)
        self._traces: dict[bytes, _Trace] = {}
        # Caching methods would make a reference cycle, which keeps the scan in memory.
        self._path = lru_cache(_KEPT)(partial(_path, scan))
        self._connection = lru_cache(_KEPT)(partial(_connection, self._path, self.tiles))

    def clicked_vessel(self, click: Indices, tree: Mask) -> list[Vessel]:
        """The arms of the vessel at a voxel, each to where it fades or joins the tree."""
        known = self._traces.get(click.tobytes())
        if known is None or not np.array_equal(tree[known.asked], known.answers):
            asked = [click[None]]

            def is_found(points: Points) -> Mask:
                asked.append(self.tiles.voxels(points))
                return tree[tuple(asked[-1].T)]

            paths = trace(self.tiles, click * self.grid.spacing, is_found)
            arms = [vessel_around(self.tiles, path) for path in paths if len(path) > 1]
            voxels = tuple(np.vstack(asked).T)
            known = self._traces[click.tobytes()] = _Trace(arms, voxels, tree[voxels])
        return known.arms

    def path(self, ends: Points) -> Points | None:
        """The brightest between two LPS points; None if no bright path joins them."""
        voxels = self._end_voxels(ends)
        return None if voxels is None else self._path(voxels)

    def connection(self, ends: Points) -> Vessel | None:
        """The vessel around that path."""
        voxels = self._end_voxels(ends)
        return None if voxels is None else self._connection(voxels)

    def checked_connection(self, ends: Points) -> Vessel:
        voxels, on_grid = self.grid.nearest_voxels(ends)
        if len(voxels) != 2:
            raise InputError("A connection has two ends; give three numbers for each.")
        if not on_grid.all():
            raise InputError("A point to connect is outside the head; click on the vessel itself.")
        if np.array_equal(*voxels):
            raise InputError("The points to connect are the same; click on each side of the gap.")
        if (vessel := self.connection(ends)) is None:
            raise InputError(
                "No bright path joins the two points; click on the vessel at each side of the "
                "gap, or paint it by hand. The gap may be real."
            )
        return vessel

    def without_connections(
        self, corrections: Corrections, is_unwanted: Callable[[Vessel], bool | np.bool_]
    ) -> Corrections:
        vessels = map(self.connection, corrections.connections)
        kept = np.array([not (vessel and is_unwanted(vessel)) for vessel in vessels], bool)
        return replace(corrections, connections=corrections.connections[kept])

    def in_world(self, points: Points) -> Points:
        return self.grid.to_world(points / self.grid.spacing)

    def cleared(self, mask: Mask, corrections: Corrections) -> Mask:
        """The mask without what the lassos hold, and without the removed pieces."""
        if not ((corrections.lassos or len(corrections.removed)) and mask.any()):
            return mask
        voxels = VoxelSet.of(mask, self.grid.spacing)
        points = self.grid.to_world(voxels.indices.T)
        kept = ~lasso.inside_any(corrections.lassos, points)
        if edits := corrections.hand_edits:
            # Erasing may be what has made a piece loose.
            kept &= ~among(points, edits.grid.flat_to_world(edits.erased))
        voxels, points = voxels.subset(kept), points[kept]
        if len(corrections.removed) and len(voxels):
            piece = component_labels(voxels)
            near = KDTree(corrections.removed).query(points, distance_upper_bound=_PIECE_MM)[1]
            chosen = np.unique(piece[near < len(corrections.removed)])
            chosen = chosen[np.bincount(piece)[chosen] <= MAX_LOOSE_SHARE * len(kept)]
            voxels = voxels.subset(~np.isin(piece, chosen))
        return voxels.mask()

    def clicked_voxels(
        self, click: Indices, mask: Mask, tree: Mask, background: KDTree, lassos: Sequence[Array]
    ) -> tuple[Indices, Indices]:
        """What a click adds to the `mask`, and its whole vessel up to where that joins the `tree`.

        A background seed on the vessel stops it halfway. A lasso around the click spares it.
        """
        added, whole, reached = [click[None]], [click[None]], click[None] * self.grid.spacing
        for arm in self.clicked_vessel(click, tree):
            fork_mm = np.linalg.norm(reached - arm.path[0], axis=1).min()
            if fork_mm > _FORK_MM + self.grid.spacing.max():
                continue
            end = len(np.trim_zeros(~tree[tuple(self.tiles.voxels(arm.path).T)], "b"))
            blocked = (background.query(arm.path)[0] < arm.radii_mm + _OPPOSED_MM)[:end]
            end = (int(blocked.argmax()) + 1) // 2 if blocked.any() else end
            added.append(self.new_voxels(arm, mask, end))
            whole.append(arm.voxels[arm.nearest < end])
            reached = np.vstack([reached, arm.path[:end]])
        voxels, place = np.vstack(added), self.grid.to_world([click])
        others = [outline for outline in lassos if not lasso.inside(outline, place)[0]]
        return voxels[~lasso.inside_any(others, self.grid.to_world(voxels))], np.vstack(whole)

    def new_voxels(self, vessel: Vessel, mask: Mask, end: int | None = None) -> Indices:
        """Where the mask holds the path already, it keeps its own wall."""
        is_new = ~mask[tuple(self.tiles.voxels(vessel.path).T)]
        is_new[len(is_new) if end is None else end :] = False
        return vessel.voxels[is_new[vessel.nearest]]

    def _end_voxels(self, ends: Points) -> Ends | None:
        voxels, on_grid = self.grid.nearest_voxels(ends)
        return tuple(sorted(map(tuple, voxels.tolist()))) if on_grid.all() else None


def _path(scan: Preprocessed, ends: Ends) -> Points | None:
    return brightest_path(scan, np.array(ends) * scan.image.grid.spacing)


def _connection(
    path_between: Callable[[Ends], Points | None], tiles: Tiles, ends: Ends
) -> Vessel | None:
    path = path_between(ends)
    return None if path is None else vessel_around(tiles, path)
