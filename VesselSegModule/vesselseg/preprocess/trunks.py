"""Carotids, vertebrals and the circle of Willis, which lie outside or under the brain."""

import numpy as np

from vesselseg.arrays.blocks import Blocks
from vesselseg.arrays.hessian import eigenvalues, hessian_at
from vesselseg.arrays.morphology import dilated, large_pieces, pieces_touching
from vesselseg.arrays.smoothing import smoothed
from vesselseg.volume import Array, Mask, bounding_box

_BLOCK_MM = 1.0
_SCALE_MM = 1.5
# The trunks run this far in front of and behind the brain's middle, and to its right and left.
_CORRIDOR_MM = ((38.0, 50.0), (42.0, 42.0))
_CORRIDOR_HEIGHT_MM = 70.0
_BRAIN_SHARE_OF_HEAD = 0.65
# A trunk comes this close to the underside of the brain, or crosses a whole low slab.
_GAP_MM = 6.0
_LEAST_MM3 = 40.0
# A trunk's contrast against that of the brightest arteries, and against the tissue level.
_SHARE_OF_BRIGHTEST, _LEAST_CONTRAST = 0.3, 0.5
_WALL_MM, _BULGE_MM = 1.6, 6.0


def with_trunks(image: Array, brain: Mask, spacing: Array) -> Mask:
    """`brain`, and room round the bright tubes that run down from it."""
    region = brain.copy()
    box = trunk_corridor(brain, spacing)
    if brain[box].all():
        return region
    blocks = Blocks.of_about(_BLOCK_MM, image[box].shape, spacing)
    contrast = blocks.mean(image[box]) - 1
    inside = blocks.mean(brain[box]) > 0.5
    near_brain = inside.copy()
    for shift in range(1, int(_GAP_MM / blocks.spacing[0]) + 1):
        near_brain[:-shift] |= inside[shift:]
    brightest = np.quantile(contrast[near_brain], 0.999) if near_brain.any() else 0
    bright = contrast > max(_SHARE_OF_BRIGHTEST * brightest, _LEAST_CONTRAST)
    tubes = _tubular(contrast, bright, blocks.spacing)
    tubes = large_pieces(tubes, least_voxels=_LEAST_MM3 / blocks.spacing.prod())
    if box[0].stop >= len(brain):
        lowest = (np.arange(len(tubes)) == 0)[:, None, None]
        near_brain[-1] |= pieces_touching(tubes, lowest)[-1]
    trunks = pieces_touching(tubes, near_brain) & ~inside
    # An aneurysm or a tight bend is no tube, but it is as bright as its trunk and joined to it.
    bulges = contrast > max(2 * _SHARE_OF_BRIGHTEST * brightest, _LEAST_CONTRAST)
    lumen = pieces_touching(trunks | bulges & dilated(trunks, _BULGE_MM, blocks.spacing), trunks)
    region[box] |= blocks.enlarged_mask(dilated(lumen, _WALL_MM, blocks.spacing))
    return region


def trunk_corridor(brain: Mask, spacing: Array) -> tuple[slice, ...]:
    """From the lowest slice to above the circle of Willis, under the brain's centre."""
    heights, *across = bounding_box(brain)
    box = [slice(0, heights.start + int(_CORRIDOR_HEIGHT_MM / spacing[0]))]
    for axis, (extent, reach_mm) in enumerate(zip(across, _CORRIDOR_MM, strict=True), start=1):
        before, after = np.divide(reach_mm, spacing[axis])
        middle = (extent.start + extent.stop) // 2
        # A low slab holds little but cerebellum; the array, cropped to the head, is then the guide.
        if extent.stop - extent.start < _BRAIN_SHARE_OF_HEAD * brain.shape[axis]:
            middle = brain.shape[axis] // 2
        box.append(slice(max(middle - int(before), 0), middle + int(after) + 1))
    return tuple(box)


def _tubular(contrast: Array, bright: Mask, spacing: Array) -> Mask:
    """Bright voxels that fall off in two directions; a sheet of fat falls off in one."""
    voxels = np.array(np.nonzero(bright))
    smooth = smoothed(contrast, _SCALE_MM / spacing)
    _, middle, lowest = eigenvalues(hessian_at(smooth, voxels, spacing)) * _SCALE_MM**2
    tubes = np.zeros_like(bright)
    tubes[bright] = (middle < 0.35 * lowest) & (middle < -0.08 * contrast[bright])
    return tubes
