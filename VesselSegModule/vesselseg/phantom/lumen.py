"""Vessels as voxels: how much of each voxel is blood, counted at 64 points inside it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, spatial

from vesselseg.phantom.lattice import Lattice
from vesselseg.phantom.tree import STEP_MM, Tube
from vesselseg.volume import Array, Mask

# A rank-1 lattice: unlike 4 x 4 x 4 points, it has 64 distinct levels along every axis.
_SAMPLES = ((np.arange(64)[:, None] * [1, 11, 27] % 64 + 0.5) / 64 - 0.5).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Lumen:
    """The voxels that hold any blood, as flat indices, and for each of them:

    fraction: the share that is blood.
    radius: that of its vessel, in millimetres.
    off_axis: 0 on the vessel's axis and 1 at its wall.
    """

    shape: tuple[int, ...]
    voxels: Array
    fraction: Array
    radius: Array
    off_axis: Array

    def half_filled(self) -> Mask:
        mask = np.zeros(self.shape, bool)
        mask.flat[self.voxels[self.fraction >= 0.5]] = True
        return mask


def lumen_of_tubes(tubes: Iterable[Tube], lattice: Lattice) -> Lumen:
    parts = zip(*(_sampled(tube, lattice) for tube in tubes), strict=True)
    voxels, hits, radius, off_axis = (np.concatenate(part) for part in parts)
    # Where tubes overlap, the blood is their union and the vessel is the one that fills most.
    order = np.lexsort((-radius, -np.bitwise_count(hits).astype(int), voxels))
    voxels, first = np.unique(voxels[order], return_index=True)
    fraction = np.bitwise_count(np.bitwise_or.reduceat(hits[order], first)) / len(_SAMPLES)
    return Lumen(lattice.shape, voxels, fraction, radius[order][first], off_axis[order][first])


def lumen_of_mask(mask: Mask, source: Lattice, axis_points: Array, lattice: Lattice) -> Lumen:
    """The blood of a tree that is given as a mask on `source`, with its steps smoothed away."""
    smooth = ndimage.gaussian_filter(mask.astype(np.float32), 0.55, mode="nearest")
    reach = np.ceil(lattice.spacing / source.spacing / 2).astype(int)
    near = lattice.sample(ndimage.maximum_filter(smooth, 2 * reach + 1), source) > 0.4
    for axis, first, step, count in zip(
        lattice.axes, source.origin, source.spacing, source.shape, strict=True
    ):
        near &= abs((axis - first) / step - (count - 1) / 2) <= count / 2
    centres = lattice.origin + np.argwhere(near) * lattice.spacing
    hits = np.zeros(len(centres))
    for sample in _SAMPLES * lattice.spacing:
        indices = (centres + sample - source.origin) / source.spacing
        # Just under a half, or smoothing would break the vessels that are one voxel wide.
        hits += ndimage.map_coordinates(smooth, indices.T, order=1, mode="nearest") > 0.42

    wall = source.origin + np.argwhere(~mask & (smooth > 0.05)) * source.spacing
    radii = spatial.KDTree(wall).query(axis_points)[0]
    distances, nearest = spatial.KDTree(axis_points).query(centres[hits > 0], k=[1, 2, 3, 4, 5])
    radius = radii[np.minimum(nearest, len(radii) - 1)].mean(axis=1)
    off_axis = np.minimum(distances[:, 0] / radius, 1)
    voxels = np.flatnonzero(near)[hits > 0]
    return Lumen(lattice.shape, voxels, hits[hits > 0] / len(_SAMPLES), radius, off_axis)


def voxels_holding(points: Array, lattice: Lattice) -> Mask:
    mask = np.zeros(lattice.shape, bool)
    mask.flat[_flat_voxels(np.rint((points - lattice.origin) / lattice.spacing), lattice)] = True
    return mask


def _flat_voxels(indices: Array, lattice: Lattice) -> Array:
    on_lattice = ((indices >= 0) & (indices < lattice.shape)).all(axis=1)
    return np.unique(np.ravel_multi_index(indices[on_lattice].astype(int).T, lattice.shape))


def _sampled(tube: Tube, lattice: Lattice) -> tuple[Array, Array, Array, Array]:
    """The voxels that a tube touches, a bit for each sample inside it, radius and offset."""
    half_diagonal = np.linalg.norm(lattice.spacing) / 2
    reach = np.ceil((tube.radii.max() + STEP_MM) / lattice.spacing + 0.5).astype(int)
    neighbourhood = np.indices(2 * reach + 1).reshape(3, -1).T - reach
    stations = np.rint((tube.points[::2] - lattice.origin) / lattice.spacing).astype(int)
    voxels = _flat_voxels((stations[:, None] + neighbourhood).reshape(-1, 3), lattice)
    centres = lattice.origin + np.c_[np.unravel_index(voxels, lattice.shape)] * lattice.spacing
    distance, nearest = spatial.KDTree(tube.points).query(centres)
    close = distance < tube.radii[nearest] + half_diagonal
    voxels, centres, distance, nearest = (
        part[close] for part in (voxels, centres, distance, nearest)
    )

    # Within one voxel the tube is a straight cylinder, rounded off where it ends.
    offsets = (centres - tube.points[nearest]).astype(np.float32)
    samples = (_SAMPLES * lattice.spacing).astype(np.float32)
    tangents, radius = tube.tangents[nearest].astype(np.float32), tube.radii[nearest]
    along = (offsets * tangents).sum(axis=1, keepdims=True) + tangents @ samples.T
    along[nearest == 0] = np.maximum(along[nearest == 0], 0)
    along[nearest == len(tube.points) - 1] = np.minimum(along[nearest == len(tube.points) - 1], 0)
    squared = (offsets**2).sum(axis=1, keepdims=True) + 2 * offsets @ samples.T
    inside = squared + (samples**2).sum(axis=1) - along**2 < radius[:, None] ** 2
    hits = np.packbits(inside, axis=1).view(np.uint64).ravel()
    touched = hits > 0
    off_axis = np.minimum(distance / radius, 1)
    return voxels[touched], hits[touched], radius[touched], off_axis[touched]
