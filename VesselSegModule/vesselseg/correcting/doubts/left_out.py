"""Bright tubes in the searched region that a mask lacks."""

from collections.abc import Iterator

import numpy as np

from vesselseg.arrays.components import component_labels
from vesselseg.arrays.neighbourhoods import denoised
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.correcting.doubts.doubt import LEFT_OUT, Doubt, Settled, lengths_mm
from vesselseg.correcting.tracing import axis_near
from vesselseg.correcting.window import Window
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.seeds.points import Seeds

_BRIGHT_NOISES, _DENOISED_NOISES = 2.5, 2.2
# The blur around a vessel is bright too.
_BLUR_MM, _BLUR_VOXELS = 1.5, 1.5
_MIN_TUBE_MM, _MIN_TUBE_HEIGHT, _WEIGHT = 3.0, 3.5, 2.5
_TRIED, _WINDOW_MM, _WINDOW_VOXELS = 24, 8.0, 8
# Off the voxel's centre, so that the seed counts as a click.
_CLICK_OFFSET = 0.1


class BrightVoxels:
    """Those that stand out of the noise, at the (n, 3) LPS `points`. They are found once."""

    def __init__(self, scan: Preprocessed) -> None:
        self._scan, grid = scan, scan.image.grid
        bright = (scan.image.array > 1 + _BRIGHT_NOISES * scan.noise) & scan.region
        voxels = VoxelSet.of(bright, grid.spacing)
        height = (voxels.values(scan.image.array) - 1) / scan.noise
        height = denoised(height, voxels.neighbours(), voxels.lengths_mm())
        chosen = height > _DENOISED_NOISES
        self._voxels, self._height = voxels.subset(chosen), height[chosen]
        self.points = grid.to_world(self._voxels.indices.T)
        self._tube_heights: dict[int, float] = {}

    def left_out(self, mask: VoxelSet, settled: Settled) -> Iterator[Doubt]:
        grid = self._scan.image.grid
        blur = max(_BLUR_MM, _BLUR_VOXELS * grid.spacing.min())
        numbers = np.flatnonzero(~self._voxels.values(mask.within_mm(blur)))
        if not len(numbers):
            return
        points, height = self.points[numbers], self._height[numbers]
        piece = component_labels(VoxelSet(self._voxels.flat[numbers], mask.shape, mask.spacing))
        lengths = lengths_mm(points, piece)
        strength = lengths * np.bincount(piece, np.log(height)) / np.bincount(piece)
        strength[lengths < _MIN_TUBE_MM] = 0
        for places in settled.added, settled.removed, settled.rejected:
            strength[piece[places.near(points)]] = 0
        for label in np.argsort(-strength, kind="stable")[: min(_TRIED, (strength > 0).sum())]:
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
