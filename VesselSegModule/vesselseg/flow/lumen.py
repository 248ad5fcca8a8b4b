"""The voxels of a plan, and what it leaves out."""

from collections.abc import Iterator

import numpy as np

from vesselseg.anatomy.centreline import junction_rows
from vesselseg.anatomy.naming import Naming
from vesselseg.arrays.components import component_labels, paired_components
from vesselseg.flow.inlets import artery_at
from vesselseg.flow.plan import Plan
from vesselseg.geometry.boxed_mask import BoxedMask
from vesselseg.geometry.bulges import LISTED_SCORE, Bulge
from vesselseg.geometry.measurements import Measurements
from vesselseg.volume import Array, Mask, Volume

# A voxel is a vessel's own within this many radii plus a voxel. Further out it may be a sac's.
_TUBE_RADII = 1.4


def sacs_of(tree: Measurements) -> list[Bulge]:
    return [bulge for bulge in tree.bulges if bulge.score >= LISTED_SCORE]


def lumen_voxels(mask: BoxedMask, tree: Measurements, plan: Plan) -> BoxedMask:
    """The mask without the vessels that are not kept, but with the stumps beyond the cuts."""
    balls, junctions = tree.balls(), junction_rows(tree)
    stays = plan.kept.copy()
    stays[np.concatenate([cut.stump for cut in plan.cuts])] = True
    rows = tree.nearest_balls(mask.centres)
    distances = np.linalg.norm(mask.centres - balls[rows, :3], axis=1)
    is_sure = stays[junctions[rows]]
    is_loose = distances > _TUBE_RADII * balls[rows, 3] + mask.grid.spacing.max()
    for sac in sacs_of(tree):
        if plan.kept[junctions[sac.parent_row]]:
            centres = sac.voxels.grid.to_world(np.argwhere(sac.voxels.array))
            is_loose |= np.isin(mask.voxels.flat, mask.flat_at(centres))
    numbers = np.flatnonzero(is_sure | is_loose)
    pieces = component_labels(mask.voxels.subset(is_sure | is_loose))
    return BoxedMask.of(mask.boxed(numbers[np.isin(pieces, pieces[is_sure[numbers]])]))


def omissions(
    tree: Measurements, naming: Naming, usable: Mask, chosen: Mask, plan: Plan, min_mm: float
) -> Iterator[str]:
    """A warning for each way in which the lumen differs from what was chosen."""
    line, kept = naming.line, plan.kept
    links = line.links[~line.is_gap]

    def where(rows: Array) -> str:
        if naming.is_named:
            return ", ".join(dict.fromkeys(artery_at(naming, row) for row in rows))
        return "near LPS ({:.0f}, {:.0f}, {:.0f})".format(*line.points[rows[0]])

    def pieces_of(points: Mask) -> Array:
        return paired_components(len(points), links[points[links].all(axis=1)])

    pieces = pieces_of(chosen | kept)
    apart = np.flatnonzero(chosen & (pieces != pieces[kept.argmax()]) & (line.point_lengths > 0))
    if len(apart):
        count, length = len(set(pieces[apart])), line.point_lengths[apart].sum()
        yield (
            f"Left out, because they are not joined to the largest piece: {count} of the chosen "
            f"pieces, {length:.0f} mm long in all ({where(apart)})."
        )
    inner, outer = np.concatenate([links, links[:, ::-1]]).T
    leaves = kept[inner] & ~kept[outer] & ~np.isin(inner, [cut.row for cut in plan.cuts])
    if len(twigs := outer[leaves & usable[outer] & ~plan.closed[inner]]):
        yield (
            f"Left out, because they are too thin for an outlet of {min_mm:g} mm: {len(twigs)} of "
            f"the side branches ({where(twigs)}). The wall is closed there."
        )
    if len(contacts := inner[leaves & ~usable[outer]]):
        yield (
            f"Left out, because they are named other: {len(contacts)} of the vessels that join "
            f"the lumen ({where(contacts)}). The wall is closed there."
        )
    if len(stubs := outer[kept[inner] & ~plan.closed[inner] & plan.closed[outer]]):
        yield (
            f"Kept as dead ends, because they are too short or too uneven for a cut: {len(stubs)} "
            f"of the branches ({where(stubs)})."
        )
    for sac in sacs_of(tree):
        row = junction_rows(tree)[sac.parent_row]
        if chosen[row] and not kept[row]:
            yield (
                "The possible aneurysm at LPS ({:.0f}, {:.0f}, {:.0f}) lies beyond an end or on "
                "another piece, and was left out."
            ).format(*sac.centre)


def touches_edge(mask: Volume, points: Array) -> bool:
    """Whether any of these points of the wall lies where the scan's edge cuts the mask."""
    voxels = mask.grid.to_index(points).round().astype(int)
    last = np.subtract(mask.grid.shape, 1)
    outermost = voxels[((voxels <= 0) | (voxels >= last)).any(axis=1)].clip(0, last)
    return bool(mask.array[tuple(outermost.T)].any())
