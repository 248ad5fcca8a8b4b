"""A closer look round a vessel seed that lies on no accepted vessel.

The person has said that a vessel is there, so neither the brain mask nor the sensitivity applies.
"""

from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from vesselseg.enhance.vesselness import enhance
from vesselseg.preprocess.levels import like_tissue
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress
from vesselseg.seeds.evidence import Evidence, evidence_from_vesselness
from vesselseg.seeds.ridges import trace_ridges
from vesselseg.seeds.stretches import Stretches, find_stretches
from vesselseg.settings import Settings
from vesselseg.volume import Array, Box
from vesselseg.walker.lumen import Lumen

# Seeds in one tile share a window, which bounds the work for any number of seeds.
_TILE_MM, _MARGIN_MM = 12.0, 16.0
_SNAP_MM = 1.6
_SENSITIVITY = 0.85
# A missed vessel is faint, and shows better under more smoothing.
_SMOOTHER = 1.7
_KEPT_WINDOWS = 16


class Retracer:
    def __init__(self, scan: Preprocessed, settings: Settings) -> None:
        self._scan = scan
        self._settings = settings.updated(
            {
                "enhance.filter": "frangi",
                "enhance.length_strained": True,
                "vessels.smallest_mm": min(
                    _SMOOTHER * settings.vessels.smallest_mm, settings.vessels.largest_mm, 10
                ),
            }
        )
        self._spacing = scan.image.grid.spacing
        self._traced = lru_cache(_KEPT_WINDOWS)(self._trace)
        # Each later edit asks again for the stretches of all earlier ones.
        self._solved = lru_cache(64 * _KEPT_WINDOWS)(self._solve)

    def stretches_at(self, vessel: Array, background: Array) -> tuple[Array, Array]:
        """The (n, 3) voxels round the stretches under `vessel`, and their probabilities."""
        found = [(np.empty((0, 3), int), np.empty(0, np.float32))]
        tiles = (vessel * self._spacing // _TILE_MM).astype(int)
        for tile in np.unique(tiles, axis=0):
            corner, end = self._window(tuple(tile))
            nearby = background[((background >= corner) & (background < end)).all(axis=1)]
            own = vessel[(tiles == tile).all(axis=1)]
            voxels, probability = self._solved(
                tuple(tile), tuple((own - corner).ravel()), tuple((nearby - corner).ravel())
            )
            found.append((voxels + corner, probability))
        return np.concatenate([part[0] for part in found]), np.concatenate(
            [part[1] for part in found]
        )

    def _window(self, tile: tuple[int, ...]) -> tuple[Array, Array]:
        start_mm = np.array(tile) * _TILE_MM
        bounds = np.array([start_mm - _MARGIN_MM, start_mm + _TILE_MM + _MARGIN_MM]) / self._spacing
        corner, end = np.ceil(bounds).astype(int).clip(0, self._scan.image.grid.shape)
        return corner, end

    def _trace(self, tile: tuple[int, ...]) -> tuple[Evidence, Stretches]:
        box: Box = tuple(map(slice, *self._window(tile)))
        image = self._scan.image.cropped(box)
        everywhere = np.ones(image.grid.shape, bool)
        window = Preprocessed(image, like_tissue(image.array), everywhere, self._scan.noise)
        sensitivity = max(_SENSITIVITY, self._settings.vessels.sensitivity)
        evidence = evidence_from_vesselness(
            enhance(window, self._settings, Progress()), sensitivity
        )
        return evidence, find_stretches(trace_ridges(evidence), evidence.least_merit)

    def _solve(
        self, tile: tuple[int, ...], vessel: tuple[int, ...], background: tuple[int, ...]
    ) -> tuple[Array, Array]:
        evidence, stretches = self._traced(tile)
        ridges = stretches.ridges
        axes = KDTree(ridges.nodes.indices.T * self._spacing)
        around = axes.query_ball_point(np.reshape(vessel, (-1, 3)) * self._spacing, _SNAP_MM)
        nodes = np.array([max(sorted(near), key=ridges.peak.item) for near in around if near], int)
        whole = np.isin(stretches.label, stretches.label[nodes])
        lumen = Lumen(evidence, ridges, whole, self._settings.walker)
        opposed = lumen.nodes_under(np.array(background, int).reshape(-1, 3))
        seeded = stretches.claimed(nodes, opposed[opposed >= 0])
        return lumen.band.indices.T, lumen.probability(seeded, Progress())
