"""Bright tubes that a mask lacks: in the searched region, and leading out of it from the mask."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from vesselseg.arrays.blocks import Blocks
from vesselseg.arrays.components import component_labels
from vesselseg.arrays.neighbourhoods import denoised
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.correcting.doubts.doubt import LEFT_OUT, Doubt, Places, Settled, lengths_mm
from vesselseg.correcting.tracing import axis_near
from vesselseg.correcting.window import Window
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.seeds.points import Seeds
from vesselseg.volume import Mask

_BRIGHT_NOISES, _DENOISED_NOISES = 2.5, 2.2
# The blur around a vessel is bright too.
_BLUR_MM, _BLUR_VOXELS = 1.5, 1.5
_MIN_TUBE_MM, _MIN_TUBE_HEIGHT, _WEIGHT = 3.0, 3.5, 2.5
_TRIED, _TRIED_BEYOND = 24, 6
_WINDOW_MM, _WINDOW_VOXELS = 8.0, 8
# Off the voxel's centre, so that the seed counts as a click.
_CLICK_OFFSET = 0.1
# An artery may leave the region through a cistern, where it is thin and its surroundings are dark.
_BLOCK_MM, _BEYOND_BLOCKS, _DARK_AROUND = 2.0, 3, 1.0
_THIN_MM2, _TOUCHING_VOXELS = 2.5, 1.5


class BrightVoxels:
    """Those that stand out of the noise, at the (n, 3) LPS `points`. They are found once."""

    def __init__(self, scan: Preprocessed) -> None:
        self._scan, grid = scan, scan.image.grid
        bright = (scan.image.array > 1 + _BRIGHT_NOISES * scan.noise) & _searched(scan)
        voxels = VoxelSet.of(bright, grid.spacing)
        height = (voxels.values(scan.image.array) - 1) / scan.noise
        height = denoised(height, voxels.neighbours(), voxels.lengths_mm())
        chosen = height > _DENOISED_NOISES
        self._voxels, self._height = voxels.subset(chosen), height[chosen]
        self.points = grid.to_world(self._voxels.indices.T)
        self._in_region = self._voxels.values(scan.region)
        self._tube_heights: dict[int, float] = {}

    def left_out(self, mask: VoxelSet, settled: Settled) -> Iterator[Doubt]:
        grid = self._scan.image.grid
        blur = max(_BLUR_MM, _BLUR_VOXELS * grid.spacing.min())
        numbers = np.flatnonzero(~self._voxels.values(mask.within_mm(blur)))
        if not len(numbers):
            return
        points, height = self.points[numbers], self._height[numbers]
        piece = component_labels(VoxelSet(self._voxels.flat[numbers], mask.shape, mask.spacing))
        lengths, counts = lengths_mm(points, piece), np.bincount(piece)
        strength = lengths * np.bincount(piece, height - _DENOISED_NOISES) / counts
        strength[lengths < _MIN_TUBE_MM] = 0
        is_beyond = np.bincount(piece, self._in_region[numbers]) < counts / 2
        is_thin = counts * grid.voxel_mm3 < _THIN_MM2 * lengths
        tried = (is_beyond & is_thin & (strength > 0))[piece]
        reach = blur + _TOUCHING_VOXELS * grid.spacing.max()
        touching = piece[tried][Places(grid.to_world(mask.indices.T)).near(points[tried], reach)]
        strength[np.setdiff1d(np.flatnonzero(is_beyond), touching)] = 0
        for places in settled.added, settled.removed, settled.rejected:
            strength[piece[places.near(points)]] = 0
        best = np.argsort(-strength, kind="stable")[: (strength > 0).sum()]
        for label in [*best[~is_beyond[best]][:_TRIED], *best[is_beyond[best]][:_TRIED_BEYOND]]:
            brightest = int(numbers[np.where(piece == label, height, 0).argmax()])
            if (tube := self._tube_height(brightest)) > _MIN_TUBE_HEIGHT:
                place = grid.to_world(self._voxels.indices[:, brightest] + _CLICK_OFFSET)
                length = float(lengths[label])
                sentence = f"A bright tube of {length:.0f} mm was left out. Accept to add it."
                score = _WEIGHT * length * np.log(tube / _MIN_TUBE_HEIGHT)
                yield Doubt(LEFT_OUT, place, length, sentence, Seeds(place), score)

    def _tube_height(self, number: int) -> float:
        if number not in self._tube_heights:
            point = self._voxels.indices[:, number] * self._voxels.spacing
            reach = np.maximum(_WINDOW_MM, _WINDOW_VOXELS * self._voxels.spacing)
            window = Window.spanning(self._scan, point - reach, point + reach)
            self._tube_heights[number] = axis_near(window, point)[2]
        return self._tube_heights[number]


def _searched(scan: Preprocessed) -> Mask:
    blocks = Blocks.over(scan.image.array, _BLOCK_MM, scan.image.grid.spacing)
    near = ndimage.maximum_filter(blocks.middles(scan.region), 2 * _BEYOND_BLOCKS + 1)
    is_dark = ndimage.uniform_filter(blocks.mean(scan.image.array), 3) < _DARK_AROUND
    return scan.region | blocks.enlarged_mask(near & is_dark)
