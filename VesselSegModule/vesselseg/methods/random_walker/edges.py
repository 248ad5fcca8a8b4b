"""The weights of the walker's edges: equation (19) with a direction term, for 26 neighbours."""

import numpy as np
from scipy import sparse

from vesselseg.arrays.voxel_set import OFFSETS, graph_of
from vesselseg.methods.random_walker.band import Band
from vesselseg.parallel import map_threads, spans
from vesselseg.seeds.evidence import Evidence
from vesselseg.volume import Array

# Beta weighs the change in brightness over this distance, so that it suits any voxel size.
_GRADIENT_MM = 0.175
# An edge of this length through even brightness has the weight 1.
_UNIT_MM = 0.45
# An edge along a clear tube weighs this much more.
_ALONG_TUBE = 4.0
# No weight is zero, so that a high beta cannot make the system singular.
_MIN_WEIGHT = 1e-6
_CHUNK = 8_192


def edge_weights(
    band: Band, rows: Array, peak: Array, evidence: Evidence, beta: float
) -> sparse.csr_array:
    """The edges from the voxels numbered `rows` to the whole band, as a (rows, band) matrix.

    A difference in brightness counts against the vessel's own `peak`. At each end, the direction
    term is the tubularity's root times the eighth power of the cosine between edge and tube.
    """
    lengths, brightness = band.voxels.lengths_mm()[:, None], band.denoised
    headings = (OFFSETS * band.voxels.spacing / lengths).astype(np.float32)
    axis = (evidence.direction * evidence.tubularity ** (1 / 16)).astype(np.float32)
    axis = axis.take(band.source, axis=1)
    steepness, nearness = -beta * (_GRADIENT_MM / lengths) ** 2, (_UNIT_MM / lengths) ** 2
    table = band.neighbours.take(rows, axis=1)
    weights = np.empty(table.shape, np.float32)

    def fill(part: slice) -> None:
        own, other = rows[part], table[:, part].astype(np.intp)
        change = (brightness[other] - brightness[own]) / np.maximum(peak[other], peak[own])
        here = headings @ axis[:, own]
        there = sum(headings[:, [index]] * axis[index][other] for index in range(3))
        for _ in range(3):
            here, there = here * here, there * there
        along = 1 + _ALONG_TUBE / 2 * (here + there)
        weights[:, part] = (np.exp(steepness * change * change) * along + _MIN_WEIGHT) * nearness

    map_threads(fill, spans(len(rows), _CHUNK))
    return graph_of(table, weights, len(band.voxels))
