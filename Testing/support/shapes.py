"""Small analytic scans. Points are (z, y, x) in millimetres from the first voxel."""

import numpy as np

from vesselseg.volume import Grid, Volume

SMALL_GRID = Grid.axial((48, 64, 64), (0.5, 0.5, 0.5))
# An asymmetric Y, as (start, end, radius) segments.
Y = [
    ((1.0, 15.0, 14.0), (11.0, 16.0, 15.0), 1.0),
    ((11.0, 16.0, 15.0), (21.0, 9.0, 6.0), 1.0),
    ((11.0, 16.0, 15.0), (18.0, 20.0, 27.0), 1.0),
]


def positions(grid):
    """The (z, y, x) position of every voxel, in the last axis."""
    return np.moveaxis(np.indices(grid.shape, dtype=np.float32), 0, -1) * grid.spacing


def tube_fraction(segments, grid=SMALL_GRID):
    """How much of each voxel the tubes fill; a segment of no length is a ball."""
    points = positions(grid)
    fraction = np.zeros(grid.shape)
    for start, end, radius in segments:
        along = np.subtract(end, start)
        offset = points - start
        share = np.clip(offset @ along / max(along @ along, 1e-9), 0, 1)
        radial = offset - share[..., None] * along
        distance = np.maximum(np.linalg.norm(radial, axis=-1), 1e-9)
        voxel_width = np.maximum(np.linalg.norm(radial * grid.spacing, axis=-1) / distance, 1e-3)
        fraction = np.maximum(fraction, np.clip(0.5 + (radius - distance) / voxel_width, 0, 1))
    return fraction


def tube_mask(segments=Y, grid=SMALL_GRID):
    return Volume(tube_fraction(segments, grid) >= 0.5, grid)


def tube_scan(segments=Y, grid=SMALL_GRID, tissue=100, vessel=400, noise=10, seed=0):
    """Bright tubes in even tissue, with no skull and no air, as in a cropped scan."""
    clean = tissue + (vessel - tissue) * tube_fraction(segments, grid)
    noisy = clean + np.random.default_rng(seed).normal(0, noise, grid.shape)
    return Volume(noisy.astype(np.float32), grid)


def axis_voxels(segment, grid=SMALL_GRID):
    """An index into the voxels along a segment's axis."""
    start, end, _ = segment
    return tuple(np.rint(np.linspace(start, end, 100) / grid.spacing).astype(int).T)


def dice(first, second):
    first, second = np.asarray(first, bool), np.asarray(second, bool)
    return 2 * (first & second).sum() / (first.sum() + second.sum())
