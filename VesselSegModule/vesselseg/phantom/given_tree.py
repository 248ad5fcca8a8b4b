"""A real tree's mask, placed in the simulated head."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from vesselseg.errors import InputError
from vesselseg.phantom.anatomy import CEREBRUM_CENTRE, CEREBRUM_RADII
from vesselseg.phantom.lattice import Lattice
from vesselseg.volume import Array, Mask, Volume, bounding_box


@dataclass(frozen=True, eq=False)
class PlacedTree:
    """`head_size` is how much the head must grow to hold the tree; `z_range` is its height."""

    mask: Mask
    lattice: Lattice
    axis_points: Array
    head_size: float
    z_range: tuple[float, float]


def place_tree(tree: Volume) -> PlacedTree:
    tree = tree.canonical()
    tree = tree.cropped(bounding_box(tree.array, margin=(0, 3, 3)))
    mask, spacing = np.ascontiguousarray(tree.array != 0), tree.grid.spacing
    axis_points = np.argwhere(skeletonize(mask)) * spacing if mask.any() else np.empty((0, 3))
    if len(axis_points) == 0 or mask.all():
        raise InputError("The tree holds no vessel; give a mask that is non-zero on vessels only.")

    # The top of the widest arteries is at about the circle of Willis.
    thickness = ndimage.uniform_filter(mask.astype(np.float32), np.ceil(3 / spacing).astype(int))
    trunks = np.argwhere(thickness >= 0.9 * thickness.max()) * spacing
    middle = np.percentile(axis_points, [2, 98], axis=0).mean(axis=0)
    origin = -np.array([np.percentile(trunks[:, 0], 75), middle[1] - CEREBRUM_CENTRE[1], middle[2]])
    axis_points = axis_points + origin

    upper = axis_points[axis_points[:, 0] >= np.median(axis_points[:, 0])]
    reach = np.linalg.norm((upper - CEREBRUM_CENTRE) / CEREBRUM_RADII, axis=1)
    bottom = origin[0] - spacing[0] / 2
    return PlacedTree(
        mask,
        Lattice(mask.shape, spacing, origin),
        axis_points,
        head_size=max(float(np.percentile(reach, 98)), 1.0),
        z_range=(bottom, bottom + len(mask) * spacing[0]),
    )
