"""A user who knows the true vessels, and always clicks the largest error that the scan shows."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from skimage.morphology import skeletonize

from vesselseg.arrays.components import component_labels
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.session import preprocessed
from vesselseg.volume import bounding_box

# A centreline shows where its mean contrast over this distance is this many times the noise.
VISIBLE_MM, VISIBLE_NOISES = 3.0, 2.0
# Contrast is over the median of a cube that reaches this far.
AROUND_MM = 3.0
# In voxels: a centreline is found within the first, and false beyond the second.
FOUND, FALSE = 1, 2


@dataclass(frozen=True, eq=False)
class Error:
    """`voxels` are its (n, 3) centreline. `whole` also holds what continues it unseen."""

    is_missed: bool
    voxels: np.ndarray
    whole: np.ndarray
    click: np.ndarray

    def mended(self, mask, voxels=None):
        voxels = self.voxels if voxels is None else voxels
        return (is_near(mask, voxels, FOUND * self.is_missed) == self.is_missed).mean()


class SimulatedUser:
    def __init__(self, session, truth):
        self.truth, self.grid = truth, session.scan.grid
        scan = preprocessed(session)
        image = scan.image.on_grid(self.grid).array
        self._centreline = centreline_of(truth)
        around = _values_around(image, self._centreline, np.rint(AROUND_MM / self.grid.spacing))
        self._contrast = (image[tuple(self._centreline.T)] - np.median(around, axis=0)) / scan.noise
        points = self._centreline * self.grid.spacing
        nearby = KDTree(points).query_ball_point(points, VISIBLE_MM)
        capped = np.minimum(self._contrast, 2 * VISIBLE_NOISES)
        self._is_visible = np.array([capped[each].mean() for each in nearby]) > VISIBLE_NOISES
        self._tried, self._rng = set(), np.random.default_rng(0)

    def next_error(self, mask, only_missed=False):
        """The largest that has not been clicked yet; a click that failed is not repeated."""
        errors = self.missed(mask) + ([] if only_missed else self.false(mask))
        for error in sorted(errors, key=lambda each: -len(each.voxels)):
            if self._tried.isdisjoint(map(tuple, error.voxels.tolist())):
                self._tried.add(tuple(self.grid.nearest_voxels(error.click)[0][0].tolist()))
                return error
        return None

    def missed(self, mask):
        is_missed = ~is_near(mask, self._centreline, FOUND)
        voxels, contrast = self._centreline[is_missed], self._contrast[is_missed]
        whole, shows = self._pieces(voxels), np.flatnonzero(self._is_visible[is_missed])
        piece, errors = self._pieces(voxels[shows]), []
        for number in np.flatnonzero(np.bincount(piece) > 1):
            own = shows[piece == number]
            clear = own[contrast[own] >= np.median(contrast[own])]
            click = self._click(voxels[clear], voxels[own])
            errors.append(Error(True, voxels[own], voxels[whole == whole[own[0]]], click))
        return errors

    def false(self, mask):
        voxels = centreline_of(mask)
        voxels = voxels[~is_near(self.truth, voxels, FALSE)]
        piece = self._pieces(voxels)
        pieces = (voxels[piece == number] for number in np.flatnonzero(np.bincount(piece) > 1))
        return [Error(False, own, own, self._click(own, own)) for own in pieces]

    def _click(self, clear, every):
        """In LPS, anywhere in the clear voxel that is nearest to the middle."""
        middle = clear[np.linalg.norm(clear - every.mean(axis=0), axis=1).argmin()]
        return self.grid.to_world(middle + self._rng.uniform(-0.45, 0.45, 3))

    def _pieces(self, voxels):
        if not len(voxels):
            return np.empty(0, int)
        flat = np.ravel_multi_index(tuple(voxels.T), self.grid.shape)
        return component_labels(VoxelSet(flat, self.grid.shape, self.grid.spacing))


def centreline_of(mask):
    box = bounding_box(mask, 1)
    return np.argwhere(skeletonize(mask[box])) + [part.start for part in box]


def is_near(mask, voxels, reach):
    """Which of the (n, 3) voxels have the mask within `reach` voxels along every axis."""
    return _values_around(mask, voxels, np.full(3, reach)).any(axis=0)


def _values_around(array, voxels, reach):
    offsets = np.argwhere(np.ones(2 * reach.astype(int) + 1)) - reach.astype(int)
    return array[tuple((voxels[:, None] + offsets).clip(0, np.array(array.shape) - 1).T)]
