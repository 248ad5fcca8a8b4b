"""Brain extraction in 3D: the brain is the one thick body of tissue in a head."""

import numpy as np
from scipy import ndimage

from vesselseg.arrays.morphology import depth_mm, dilated, eroded, large_pieces, pieces_touching
from vesselseg.volume import Array, Mask

# Bone, air and most fluid are darker than this share of the tissue level; fat is brighter.
_DARK, _BRIGHT = 0.65, 1.35
# No bridge from the brain to the face, orbits or scalp is twice as thick as this.
_CORE_DEPTH_MM = 7.0
# Fissures and cisterns, where the arteries run, are narrower than twice this.
_CLOSING_MM = 12.0
# Separate cores of this share of the largest are lobes that a crop or a thin slab has parted.
_LOBE_SHARE = 0.15


def extract_brain(relative: Array, spacing: Array) -> Mask:
    """The brain with its fissures and cisterns, from a coarse image in which tissue is 1."""
    solid = _without_small_holes(relative > _DARK, spacing)
    depth = depth_mm(solid, spacing)
    core_depth = min(_CORE_DEPTH_MM, 0.6 * depth.max())
    core = large_pieces(depth > core_depth, _LOBE_SHARE)
    # Grown back by less than the skull's thickness, so that it cannot reach the scalp.
    near = dilated(core, core_depth + spacing.max(), spacing)
    lean = relative < _BRIGHT
    brain = pieces_touching(near & solid & lean | core, core)
    return _closed(brain, spacing)


def _without_small_holes(solid: Mask, spacing: Array) -> Mask:
    """Sulci and ventricles filled, so that they do not thin the brain; the skull stays dark."""
    labels, _ = ndimage.label(~solid)
    sizes = np.bincount(labels.ravel())
    return solid | (sizes * spacing.prod() < 2000)[labels]


def _closed(brain: Mask, spacing: Array) -> Mask:
    # Room at the sides, or the closing would stick to the faces of a tightly cropped head.
    rim = np.ceil(_CLOSING_MM / spacing).astype(int)
    padded = np.pad(brain, [(0, 0), (rim[1], rim[1]), (rim[2], rim[2])])
    closed = eroded(dilated(padded, _CLOSING_MM, spacing), _CLOSING_MM, spacing)
    return ndimage.binary_fill_holes(closed[:, rim[1] : -rim[1], rim[2] : -rim[2]] | brain)
