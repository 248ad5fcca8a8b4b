"""A part of the scan, as contrast in units of its own noise."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from vesselseg.arrays.smoothing import smoothed
from vesselseg.enhance.contrast import local_contrast
from vesselseg.preprocess.levels import like_tissue
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.volume import Array, Indices, Mask, Points

_SMOOTHING_MM = 0.36
# The share of a scan's noise that this smoothing leaves: usually, and at least.
_SMOOTHED_NOISE, _MIN_SMOOTHED_NOISE = 0.55, 0.15
# Fluid darkens the lower half of the tissue's values, so the noise is read from the upper half.
_MEDIAN_AND_ONE_DEVIATION = (0.5, 0.84)
_MIN_TISSUE_VOXELS = 200
_TILE_MM, _MARGIN_MM, _MARGIN_VOXELS, _KEPT_TILES = 16.0, 8.0, 8, 96


@dataclass(frozen=True, eq=False)
class Window:
    """`height` is smoothed, and in multiples of the noise there. `contrast` is neither."""

    corner: Indices
    spacing: Array
    contrast: Array
    height: Array

    @classmethod
    def spanning(cls, scan: Preprocessed, low: Points, high: Points) -> "Window":
        spacing, shape = scan.image.grid.spacing, np.array(scan.image.grid.shape)
        corner = np.floor(low / spacing).astype(int).clip(0, shape - 1)
        box = tuple(map(slice, corner, np.ceil(high / spacing + 1).astype(int).clip(1, shape)))
        image = scan.image.array[box]
        contrast = local_contrast(image, spacing, scan.sacs.cropped(box))
        # Without a floor, every gyrus between two dark sulci would be a ridge.
        height = smoothed(contrast, _SMOOTHING_MM / spacing, floor=-scan.noise)
        sample = (slice(None, None, max(1, round(np.cbrt(image.size / 20_000)))),) * 3
        tissue = height[sample][like_tissue(image[sample])]
        level, noise = 0.0, _SMOOTHED_NOISE * scan.noise
        if len(tissue) >= _MIN_TISSUE_VOXELS and not scan.is_cleared:
            level, above = np.quantile(tissue, _MEDIAN_AND_ONE_DEVIATION).tolist()
            noise = max(above - level, _MIN_SMOOTHED_NOISE * scan.noise)
        return cls(corner, spacing, contrast, (height - level) / noise)

    def height_at(self, points: Points) -> Array:
        """For (..., 3) points. The scan's faces are repeated outwards."""
        indices = np.moveaxis(points / self.spacing - self.corner, -1, 0)
        return ndimage.map_coordinates(self.height, indices, order=1, mode="nearest")


class Tiles:
    """Windows on a fixed lattice, made as a path comes to them."""

    def __init__(self, scan: Preprocessed) -> None:
        self.spacing = spacing = scan.image.grid.spacing
        self.noise, self._region = scan.noise, scan.region
        self.last = (np.array(scan.image.grid.shape) - 1) * spacing
        margin = np.maximum(_MARGIN_MM, _MARGIN_VOXELS * spacing)

        @lru_cache(_KEPT_TILES)
        def window(*tile: int) -> Window:
            low = np.multiply(tile, _TILE_MM)
            return Window.spanning(scan, low - margin, low + _TILE_MM + margin)

        self._window = window

    def at(self, point: Points) -> Window:
        return self._window(*self._tiles(point).tolist())

    def voxels(self, points: Points) -> Indices:
        return np.rint(points.clip(0, self.last) / self.spacing).astype(int)

    def in_region(self, points: Points) -> Mask:
        return self._region[tuple(self.voxels(points).T)]

    def along(self, path: Points) -> list[tuple[Window, Array]]:
        """Each window that (n, 3) points lie in, with their numbers."""
        tiles, tile = np.unique(self._tiles(path), axis=0, return_inverse=True)
        return [
            (self._window(*key), np.flatnonzero(tile == n)) for n, key in enumerate(tiles.tolist())
        ]

    def _tiles(self, points: Points) -> Indices:
        return (points.clip(0, self.last) // _TILE_MM).astype(int)
