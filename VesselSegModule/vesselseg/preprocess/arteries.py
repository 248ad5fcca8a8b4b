"""The bright arteries, followed from the trunks to their branches. Works on 1 mm blocks."""

import numpy as np

from vesselseg.arrays.components import component_labels, grown_from
from vesselseg.arrays.hessian import eigenvalues, hessian_at
from vesselseg.arrays.smoothing import smoothed
from vesselseg.arrays.voxel_set import VoxelSet
from vesselseg.parallel import map_threads, spans
from vesselseg.volume import Array, Mask

# A thin artery shows at the first scale, and a trunk at the second.
_SCALES_MM = (0.7, 1.5)
# In a tube both cross curvatures are of one size, and are this share of the contrast or more.
_ROUNDNESS, _MIN_CURVATURE = 0.35, 0.06
_MIN_CONTRAST = 0.35
# Shares of the brightest arteries' contrast: that of a trunk, and the most required of a branch.
_TRUNK_SHARE, _BRANCH_SHARE = 0.5, 0.3
_MIN_TRUNK_MM3 = 15.0
# The brightest arteries are those that fill this volume.
_BRIGHTEST_MM3 = 100.0
# At least this share of what is bright outside the brain is fat, and no fat is this much brighter.
_FAT_SHARE, _OVER_FAT = 0.8, 1.5
# Fat seldom has this contrast, and where it has, it fills more of the scan than arteries do.
VERY_BRIGHT, _MAX_SHARE_OF_SCAN = 1.8, 0.06
_CHUNK = 65_536


def find_arteries(
    contrast: Array, brain: Mask, starts: Mask, excluded: Mask, spacing: Array
) -> tuple[VoxelSet, VoxelSet]:
    """Follow every trunk that passes through `starts`, in and out of the brain.

    Outside it, a vessel must be brighter than the fat, unless that is as bright as the arteries.

    Parameters
    ----------
    contrast, brain, starts, excluded
        One value for each block. `contrast` is in tissue levels above the tissue.
    spacing
        (3,) millimetres between blocks.

    Returns
    -------
    followed, in_brain
        The blocks connected to a trunk; and all bright tubes in the brain, connected or not.
    """
    bright = VoxelSet.of((contrast > _MIN_CONTRAST) & ~excluded, spacing)
    own, inside = bright.values(contrast), bright.values(brain)
    top = np.sort(own[bright.values(starts)])[-int(_BRIGHTEST_MM3 / spacing.prod()) - 1 :]
    brightest = top.mean() if len(top) else np.inf
    fat = np.quantile(own[~inside], _FAT_SHARE) if not inside.all() else 0.0
    bright = bright.subset(inside | (own > min(fat, _BRANCH_SHARE * brightest)))

    own, (thin, wide) = bright.values(contrast), _tubular(contrast, bright)
    is_trunk = wide & (own > _TRUNK_SHARE * brightest)
    component = component_labels(bright.subset(is_trunk))
    counted = (bright.values(starts) & _clear_of_faces(bright))[is_trunk]
    is_trunk[is_trunk] = (
        np.bincount(component, counted)[component] * spacing.prod() > _MIN_TRUNK_MM3
    )
    is_trunk |= _very_bright_components(
        bright, own > max(_TRUNK_SHARE * brightest, VERY_BRIGHT), starts
    )
    # A fork or a tight bend is not tubular, but is as bright as a trunk.
    tubes = is_trunk | thin | wide | (own > max(_TRUNK_SHARE * brightest, _OVER_FAT * fat))
    followed = grown_from(bright.subset(tubes), is_trunk[tubes])
    return followed, bright.subset(tubes & bright.values(brain))


def _very_bright_components(voxels: VoxelSet, is_very_bright: Mask, starts: Mask) -> Mask:
    """Those in `starts` that are not scalp. A trunk that a crop cuts lengthwise is not tubular."""
    very_bright, found = voxels.subset(is_very_bright), is_very_bright.copy()
    component = component_labels(very_bright)
    is_small = np.bincount(component) < _MAX_SHARE_OF_SCAN * starts.size
    found[is_very_bright] = (is_small & (np.bincount(component, very_bright.values(starts)) > 0))[
        component
    ]
    return found


def _clear_of_faces(voxels: VoxelSet) -> Mask:
    """Where a face of the array cuts a sheet of fat, the cut edge looks like a tube."""
    shape = np.array(voxels.shape)
    rim = np.minimum(2 * _SCALES_MM[-1] / voxels.spacing, shape / 4)
    return ((rim <= voxels.indices.T) & (shape - rim > voxels.indices.T)).all(axis=1)


def _tubular(contrast: Array, voxels: VoxelSet) -> list[Mask]:
    """At each scale, which voxels fall off in two directions; a sheet of fat falls off in one."""
    spacing, own = voxels.spacing, voxels.values(contrast)
    # Without a floor, dark bone around a streak of marrow would add to its curvature.
    smooth, reached, found = np.maximum(contrast, 0), 0.0, []
    for scale in _SCALES_MM:
        smoothed(smooth, np.sqrt(scale**2 - reached**2) / spacing, out=smooth)
        reached = scale

        def is_tube(part: slice, scale: float = scale) -> Mask:
            _, middle, lowest = eigenvalues(hessian_at(smooth, voxels.indices[:, part], spacing))
            bent = middle * scale**2 < -_MIN_CURVATURE * own[part]
            return bent & (middle < _ROUNDNESS * lowest)

        found.append(np.concatenate([[], *map_threads(is_tube, spans(len(own), _CHUNK))]) > 0)
    return found
