"""The search region: the brain, and a margin around the arteries and sacs that lead out of it."""

import numpy as np

from vesselseg.arrays.blocks import Blocks
from vesselseg.arrays.components import grown_from
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.preprocess.arteries import find_arteries
from vesselseg.preprocess.corridor import trunk_entries
from vesselseg.preprocess.sacs import find_sacs
from vesselseg.volume import Array, Mask

_BLOCK_MM = 0.95
# Margins for a wall's blur, and for a sac that is too small to be found on its own.
_WALL_MM, _MARGIN_MM = 1.3, 3.6
_SAC_MARGIN_MM = 1.0
_FAT_CONTRAST = 0.3


def follow_arteries(
    image: Array, brain: Mask, excluded: Mask | None, spacing: Array
) -> tuple[Mask, VoxelSet]:
    """Follow the bright arteries out of the brain, and find the large aneurysms on them.

    Parameters
    ----------
    image, brain, excluded
        Of one shape. Tissue is 1 in `image`, and no artery is followed into `excluded`.
    spacing
        (3,) millimetres.

    Returns
    -------
    margin
        Of that shape: the arteries and aneurysms, with a margin.
    sacs
        The voxels well inside the aneurysms.
    """
    blocks = Blocks.over(image, _BLOCK_MM, spacing)
    contrast = blocks.mean(image)
    contrast -= 1
    inside = blocks.middles(brain)
    is_excluded = np.zeros_like(inside) if excluded is None else blocks.middles(excluded)
    entries = trunk_entries(inside, blocks.spacing)
    followed, in_brain = find_arteries(contrast, inside, entries, is_excluded, blocks.spacing)
    margin = blocks.enlarged_mask(_margin_around(followed, contrast, inside))

    sacs = VoxelSet.empty(image.shape, spacing)
    for sac in find_sacs(contrast, followed.joined(in_brain), inside):
        centre = sac.centre + (blocks.start + (blocks.factors - 1) / 2) * spacing
        margin.ravel()[_ball(centre, sac.reach_mm + _SAC_MARGIN_MM, image.shape, spacing).flat] = (
            True
        )
        sacs = sacs.joined(_ball(centre, sac.inside_mm, image.shape, spacing))
    return margin, sacs


def _margin_around(arteries: VoxelSet, contrast: Array, brain: Mask) -> Mask:
    """A margin without the fat and marrow, which unlike a small sac continue beyond it."""
    wall, margin, beyond = map(arteries.within_mm, (_WALL_MM, _MARGIN_MM, _MARGIN_MM + _WALL_MM))
    bright = VoxelSet.of(beyond & ~wall & ~brain & (contrast > _FAT_CONTRAST), arteries.spacing)
    fat = grown_from(bright, ~bright.values(margin))
    return wall | margin & ~fat.within_mm(_WALL_MM)


def _ball(centre: Array, radius_mm: float, shape: tuple[int, ...], spacing: Array) -> VoxelSet:
    low = np.maximum(np.ceil((centre - radius_mm) / spacing), 0).astype(int)
    high = np.minimum((centre + radius_mm) // spacing + 1, shape).astype(int)
    voxels = np.mgrid[tuple(map(slice, low, high))].reshape(3, -1)
    is_inside = np.linalg.norm(voxels.T * spacing - centre, axis=1) <= radius_mm
    return VoxelSet(np.ravel_multi_index(tuple(voxels[:, is_inside]), shape), shape, spacing)
