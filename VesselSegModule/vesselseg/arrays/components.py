"""The 26-connected components of a sparse set of voxels.

On a vessel mask, scipy.ndimage.label takes 16 times as long, because it visits every voxel.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from vesselseg.arrays.voxel_set import FORWARD_OFFSETS, VoxelSet, graph_of
from vesselseg.volume import Array, Mask


def component_labels(voxels: VoxelSet) -> Array:
    """The number of each voxel's component."""
    return linked_components(voxels.neighbours(FORWARD_OFFSETS))


def linked_components(neighbours: Array) -> Array:
    """`component_labels`, from a table of neighbours."""
    return csgraph.connected_components(graph_of(neighbours, np.ones(1)), directed=False)[1]


def paired_components(count: int, pairs: Array) -> Array:
    """The number of the component of each of `count` items, of which (n, 2) `pairs` are linked."""
    links = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return csgraph.connected_components(links, directed=False)[1]


def grown_from(voxels: VoxelSet, starts: Mask) -> VoxelSet:
    """What region growing reaches from those of the voxels that are `starts`."""
    component = component_labels(voxels)
    return voxels.subset(np.isin(component, component[starts]))


def component_variances(coordinates: Array, component: Array) -> Array:
    """For (3, n) positions, each component's mean squared distance from its centre."""
    count = np.bincount(component)
    return np.sum(
        [
            np.bincount(component, axis**2) / count - (np.bincount(component, axis) / count) ** 2
            for axis in coordinates
        ],
        axis=0,
    )
