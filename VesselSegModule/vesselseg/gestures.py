"""What a front end needs, besides `Session`, to turn a person's gesture into seeds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vesselseg.correcting import lasso
from vesselseg.correcting.doubts import Doubt
from vesselseg.errors import InputError
from vesselseg.seeds.corrections import Corrections
from vesselseg.seeds.placing import among
from vesselseg.seeds.points import Seeds
from vesselseg.session import Session, carried_over, correcting_solver
from vesselseg.volume import Array, Points, Volume

_LASSO_MARGIN_MM = 2.0
# A lasso that leaves less of the mask than this went round everything.
_LEAST_KEPT = 0.02


@dataclass(frozen=True, eq=False)
class Connection:
    """An (n, 3) path in LPS millimetres, with the vessel's (n,) radii."""

    path: Points
    radii_mm: Array

    @property
    def length_mm(self) -> float:
        return float(np.linalg.norm(np.diff(self.path, axis=0), axis=1).sum())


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
    outline = np.stack([Seeds(near).vessel, Seeds(far).vessel])
    if outline.shape[1] < 3 or not lasso.has_volume(outline):
        raise InputError("The lasso encloses no area; drag it all the way round the clutter.")
    points = mask.grid.to_world(
        np.transpose(np.unravel_index(np.flatnonzero(mask.array != 0), mask.grid.shape))
    )
    inside = lasso.inside(outline, points)
    if not inside.any():
        raise InputError("The lasso holds no vessel; draw it round what you want to remove.")
    if inside.mean() > 1 - _LEAST_KEPT:
        raise InputError("The lasso holds the whole tree; draw it round the clutter alone.")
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
    solver = correcting_solver(session)
    grid, corrections = solver.corrector.grid, seeds.corrections
    shown = mask.on_grid(grid).array != 0
    finder, automatic = solver.doubt_finder, session.automatic_seeds() or Seeds()

    bright = grid.to_world(finder.bright[0].indices.T)
    dropped = automatic.vessel[~shown[tuple(grid.nearest_voxels(automatic.vessel)[0].T)]]
    # An automatic background seed is the method's guess, and may be wrong.
    opposed = seeds.background[~among(seeds.background, automatic.background)]
    removed = [dropped, opposed, corrections.removed]
    removed.append(bright[lasso.inside_any(corrections.lassos, bright)])
    if edits := corrections.hand_edits:
        removed.append(
            edits.grid.to_world(np.transpose(np.unravel_index(edits.erased, edits.grid.shape)))
        )
    return finder.doubts(shown, np.vstack(removed), Seeds(rejected).vessel)
