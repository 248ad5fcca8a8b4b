"""A long, noisy scan with a found trunk, and vessels that are outside the searched region.

Points are (z, y, x) in millimetres, as in `shapes`; `lps` turns them round.
"""

from functools import cache

import numpy as np
from scipy import ndimage

from support.shapes import axis_voxels, tube_fraction
from vesselseg import Session
from vesselseg.volume import Grid, Volume

GRID = Grid.axial((30, 72, 160), (0.8, 0.5, 0.5))
TRUNK = ((12, 2, 5), (12, 34, 6), 1.8)
LOOSE = ((3, 6, 13), (4, 22, 14), 0.8)
# 75 mm from the trunk, round two bends.
LONG = [
    ((12, 12, 5.5), (14, 9, 30), 0.7),
    ((14, 9, 30), (9, 16, 52), 0.7),
    ((9, 16, 52), (12, 8, 74), 0.6),
]
BRANCH = ((13.2, 10.1, 33.5), (19, 22, 38), 0.6)
# A faint vessel that ends in a sinus.
FEEDER, SINUS = ((6, 26, 46), (12, 29, 66), 0.6), ((2, 29, 69), (22, 29, 69), 3.5)
# One vessel, with 5 mm of no signal.
BEFORE_OCCLUSION, BEYOND_OCCLUSION = (
    ((12, 28, 6), (18, 30, 24), 1.0),
    ((19, 31, 31), (20, 31, 50), 1.0),
)


@cache
def scan():
    blood = (
        (420, [TRUNK, BEFORE_OCCLUSION, BEYOND_OCCLUSION]),
        (260, [*LONG, BRANCH, LOOSE, SINUS]),
        (165, [FEEDER]),
    )
    clean = np.max([100 + (level - 100) * tube_fraction(part, GRID) for level, part in blood], 0)
    noise = np.random.default_rng(0).normal(0, 10, GRID.shape)
    return Volume((clean + noise).astype(np.float32), GRID)


def searched():
    region = np.zeros(GRID.shape, np.uint8)
    region[..., :34] = 1
    return Volume(region, GRID)


def new_session(method="random-walker", settings=None):
    return Session(scan(), method, settings, brain_mask=searched())


def lps(segment, share=0.5):
    """Off the voxel's centre, as a click is."""
    start, end, _ = segment
    return np.add(start, share * np.subtract(end, start))[::-1] + 0.03


def covered(result, segment):
    """The share of the axis that has the mask within a voxel."""
    return ndimage.binary_dilation(result.mask.array)[axis_voxels(segment, GRID)].mean()


def filled(segments):
    return tube_fraction(segments, GRID) >= 0.5


def piece_count(mask):
    return ndimage.label(mask, np.ones((3, 3, 3)))[1]


def outline(low, high, z):
    """A rectangle between two (x, y) corners, at a height."""
    (x0, y0), (x1, y1) = low, high
    return np.array([[x0, y0, z], [x1, y0, z], [x1, y1, z], [x0, y1, z]], float)
