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
PEER_NOISES, PEER_BETA = 3.0, 130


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
    """It starts from our automatic seeds, and takes each click as a vessel or background seed."""
    scan = preprocessed(session)
    image, grid = scan.image.array, scan.image.grid
    is_bright = image > 1 + PEER_NOISES * scan.noise
    scores = []
    for count in scored_at:
        given = session.automatic_seeds()
        for click in clicks[:count]:
            given += Seeds(click.place) if click.is_missed else Seeds(background=click.place)
        labels = np.where(is_bright & scan.region, 0, 2)
        for label, points in (1, given.vessel), (2, given.background):
            voxels, on_grid = grid.nearest_voxels(points)
            labels[tuple(voxels[on_grid].T)] = label
        # Seeds that touch no free voxel change nothing, and would take gigabytes.
        found, active = labels == 1, ndimage.binary_dilation(labels == 0)
        walked = random_walker(image, np.where(active, labels, -1), PEER_BETA, spacing=grid.spacing)
        mask = scan.image.with_array(found | (walked == 1)).on_grid(session.scan.grid)
        scores.append(overlap(mask.array, truth))
    return np.array(scores)
