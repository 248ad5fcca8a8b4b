"""One click after another on the largest error, and scikit-image's walker with the same clicks."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.segmentation import random_walker

from benchmarks.scoring import overlap
from support.simulated_user import SimulatedUser
from vesselseg import InputError, Seeds
from vesselseg.metrics.scores import dice
from vesselseg.session import preprocessed

# The peer's walker may label the voxels that are this many times the noise over the tissue.
PEER_NOISES, PEER_BETA, PEER_FREED_MM = 3.0, 130, 10.0
FREE, VESSEL, BACKGROUND = 0, 1, 2


class Click(NamedTuple):
    is_missed: bool
    place: np.ndarray
    mended: float
    mended_whole: float
    dice_gain: float


def correct(session, truth, count, scored_at, only_missed=False):
    """The clicks, and Dice and clDice after each number of them in `scored_at`."""
    user, result = SimulatedUser(session, truth), session.solve()
    seeds, mask = result.seeds, result.mask.array != 0
    clicks, scores = [], [overlap(mask, truth)]
    while len(clicks) < count and (error := user.next_error(mask, only_missed)):
        if error.is_missed:
            seeds += Seeds(error.click)
        else:
            # A refused click counts, and mends nothing.
            with suppress(InputError):
                seeds = session.without_vessel_at(error.click, seeds)
        before, mask = dice(mask, truth), session.solve(seeds).mask.array != 0
        mended = error.mended(mask), error.mended(mask, error.whole)
        clicks.append(Click(error.is_missed, error.click, *mended, dice(mask, truth) - before))
        if len(clicks) in scored_at:
            scores.append(overlap(mask, truth))
    return clicks, np.array(scores + scores[-1:] * (len(scored_at) - len(scores)))


def peer_scores(session, truth, clicks, scored_at):
    """Our first mask is its vessel seeds, since from our sparse seeds it loses thin vessels.

    Each click is one more seed. A background seed also frees the mask around it.
    """
    scan = preprocessed(session)
    image, grid = scan.image.array, scan.image.grid
    labels = np.where((image > 1 + PEER_NOISES * scan.noise) & scan.region, FREE, BACKGROUND)
    first = np.argwhere(session.solve().mask.on_grid(grid).array)
    labels[tuple(first.T)] = VESSEL
    scores, done = [], 0
    for count in scored_at:
        for click in clicks[done:count]:
            voxel = grid.nearest_voxels(click.place)[0][0].clip(0, np.array(grid.shape) - 1)
            if not click.is_missed:
                near = np.linalg.norm((first - voxel) * grid.spacing, axis=1) < PEER_FREED_MM
                labels[tuple(first[near].T)] = FREE
            labels[tuple(voxel)] = VESSEL if click.is_missed else BACKGROUND
        # Seeds that touch no free voxel change nothing, and would take gigabytes.
        active = np.where(ndimage.binary_dilation(labels == FREE), labels, -1)
        walked = random_walker(image, active, PEER_BETA, tol=1e-3, spacing=grid.spacing)
        mask = scan.image.with_array((labels == VESSEL) | (walked == VESSEL))
        scores.append(overlap(mask.on_grid(session.scan.grid).array, truth))
        done = count
    return np.array(scores)
