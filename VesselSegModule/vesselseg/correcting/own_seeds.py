"""Telling a person's clicks from the seeds of another run. A seeds file does not say."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from vesselseg.seeds.points import SeedVoxels, among, on_centres
from vesselseg.volume import Grid, Mask, Points

_ROW_MM, _MANY = 8.0, 40


class OwnSeeds(NamedTuple):
    """Which vessel seeds are of each kind; the rest are this run's automatic ones.

    A click stands for its whole vessel. A borrowed seed, which another run placed, stands for its
    own stretch, and must not lead on into a vessel that was removed from that run.
    """

    clicks: Mask
    borrowed: Mask


def own_seeds(points: Points, automatic: SeedVoxels, grid: Grid) -> OwnSeeds:
    """A seed is borrowed if two of these hold: on a voxel's centre, in a row, one of many."""
    voxels, is_own = grid.nearest_voxels(points)
    is_own &= ~among(voxels, automatic.vessel)
    distinct = np.unique(voxels[is_own], axis=0) * grid.spacing
    in_row = KDTree(distinct).query(voxels * grid.spacing, [2], distance_upper_bound=_ROW_MM)[0]
    signs = (
        on_centres(points, grid).astype(int) + np.isfinite(in_row[:, 0]) + (len(distinct) > _MANY)
    )
    return OwnSeeds(is_own & (signs < 2), is_own & (signs >= 2))
