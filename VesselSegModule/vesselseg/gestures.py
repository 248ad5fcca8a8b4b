"""What a front end needs, besides `Session`, to turn a person's gesture into seeds."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.correcting.doubts.doubt import SAME_PLACE_MM, Doubt, Places, Settled
from vesselseg.correcting.doubts.pieces import doubtful_pieces
from vesselseg.errors import InputError
from vesselseg.geometry.points import distances_along
from vesselseg.seeds import lasso
from vesselseg.seeds.corrections import Corrections
from vesselseg.seeds.points import Seeds, among
from vesselseg.session import Session, carried_over, correcting_solver
from vesselseg.volume import Array, Points, Volume

_LASSO_MARGIN_MM = 2.0
# A lasso that leaves less of the mask than this went round everything.
_LEAST_KEPT = 0.02
_MOST_PIECES = 24


@dataclass(frozen=True, eq=False)
class Connection:
    """An (n, 3) path in LPS millimetres, with the vessel's (n,) radii."""

    path: Points
    radii_mm: Array

    @property
    def length_mm(self) -> float:
        return float(distances_along(self.path)[-1])


def connection_preview(session: Session, start: ArrayLike, end: ArrayLike) -> Connection:
    """The path that `Session.with_connection` would add between two LPS points."""
    corrector = correcting_solver(session).corrector
    vessel = corrector.checked_connection((Seeds(start) + Seeds(end)).vessel)
    return Connection(corrector.in_world(vessel.path), vessel.radii_mm)


def with_lasso(
    session: Session, mask: Volume, seeds: Seeds, near: ArrayLike, far: ArrayLike
) -> Seeds:
    """Remove all that an outline in a view holds, with the person's clicks and connections there.

    Parameters
    ----------
    mask
        The one that is shown.
    near, far
        (m, 3) LPS millimetres: the outline at a depth before the mask, and at one behind it.
    """
    outline = np.array([near, far], float)
    if not lasso.has_volume(outline):
        raise InputError("The lasso encloses no area; drag it all the way round the clutter.")
    points = mask.grid.flat_to_world(np.flatnonzero(mask.array != 0))
    inside = lasso.inside(outline, points)
    if not inside.any():
        raise InputError("The lasso holds no vessel; draw it round what you want to remove.")
    if inside.mean() > 1 - _LEAST_KEPT:
        raise InputError("The lasso holds the whole tree; draw it round the clutter alone.")
    edits = seeds.corrections.hand_edits
    if edits and among(points[inside], edits.grid.flat_to_world(edits.painted)).all():
        raise InputError("The lasso holds only what you painted; erase that in Segment Editor.")
    # At another sensitivity, a deeper lasso would cut vessels that the person never saw in it.
    outline = lasso.trimmed(outline, points[inside], _LASSO_MARGIN_MM)

    solver, seeds = correcting_solver(session), carried_over(session, seeds)
    kept = ~(solver.own_seeds(seeds.vessel).clicks & lasso.inside(outline, seeds.vessel))
    corrections = solver.corrector.without_connections(
        seeds.corrections,
        lambda vessel: lasso.inside(outline, solver.corrector.in_world(vessel.path)).any(),
    )
    return Seeds(seeds.vessel[kept], seeds.background, corrections + Corrections(lassos=(outline,)))


def doubtful_places(
    session: Session, mask: Volume, seeds: Seeds, rejected: ArrayLike = ()
) -> list[Doubt]:
    """Gaps, loose pieces and bright tubes that the mask lacks, likeliest first.

    Parameters
    ----------
    mask, seeds
        The result that is shown, and what gave it.
    rejected
        (n, 3) the `lps` of the doubts that the person has rejected.
    """
    solver, corrections = correcting_solver(session), seeds.corrections
    grid, automatic = solver.corrector.grid, session.automatic_seeds() or Seeds()
    shown = mask.on_grid(grid).array != 0
    added = [seeds.vessel[solver.own_seeds(seeds.vessel).clicks], *corrections.connections]
    removed = [
        automatic.vessel[~shown[tuple(grid.nearest_voxels(automatic.vessel)[0].T)]],
        # An automatic background seed is the method's guess, and may be wrong.
        seeds.background[~among(seeds.background, automatic.background)],
        solver.bright.points[lasso.inside_any(corrections.lassos, solver.bright.points)],
        corrections.removed,
    ]
    if edits := corrections.hand_edits:
        added.append(edits.grid.flat_to_world(edits.painted))
        removed.append(edits.grid.flat_to_world(edits.erased))
    settled = Settled(
        Places(np.vstack(added)), Places(np.vstack(removed)), Places(Seeds(rejected).vessel)
    )

    voxels = VoxelSet.of(shown, grid.spacing)
    found = [
        *islice(doubtful_pieces(solver.corrector, voxels, settled), _MOST_PIECES),
        *solver.bright.left_out(voxels, settled),
    ]
    found.sort(key=lambda doubt: -doubt.score)
    places = KDTree(np.reshape([doubt.lps for doubt in found], (-1, 3)))
    repeats = {later for _, later in places.query_pairs(SAME_PLACE_MM)}
    return [doubt for number, doubt in enumerate(found) if number not in repeats]
