"""Thin a mask to curves one voxel wide, with its pieces and loops unchanged.

Voxels are peeled from each side in turn if their loss changes no connection. One that is ever the
only link between its neighbours stays, which leaves far fewer spurs than keeping every end does.
Unlike scikit-image's `skeletonize`, this visits only the mask's voxels and follows the spacing.

A voxel's 3 x 3 x 3 neighbourhood is one integer, with bit 9k + 3j + i set for a filled voxel.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vesselseg.geometry.voxels import BoxedMask, groups, touching_pairs
from vesselseg.volume import Array, Mask

_PLACES = np.indices((3, 3, 3)).reshape(3, -1)
_STEPS_FROM_CENTRE = abs(_PLACES - 1).sum(axis=0)


def _bits(chosen: Mask) -> np.uint32:
    return np.uint32((1 << np.flatnonzero(chosen)).sum())


_FACES = _bits(_STEPS_FROM_CENTRE == 1)
_FACES_AND_EDGES = _FACES | _bits(_STEPS_FROM_CENTRE == 2)
_NEIGHBOURS = _bits(_STEPS_FROM_CENTRE > 0)
_SHIFTS = [
    (shift, _bits(place > 0), _bits(place < 2))
    for shift, place in zip((9, 3, 1), _PLACES, strict=True)
]


def solid_and_skeleton(mask: BoxedMask) -> tuple[BoxedMask, BoxedMask]:
    """The mask with its enclosed cavities filled, and the skeleton of that."""
    skeleton = _thinned(mask, mask.voxels)
    # Thinning leaves a closed membrane round each cavity.
    membrane = skeleton.voxels[~_one_background(_neighbourhoods(skeleton, skeleton.voxels))]
    if not membrane.size:
        return mask, skeleton
    cavities = _enclosed_by(membrane, skeleton)
    skeleton = _thinned(skeleton.including(cavities), np.union1d(membrane, cavities))
    return mask.including(cavities), skeleton


def _thinned(mask: BoxedMask, loose: Array) -> BoxedMask:
    """Peel the `loose` voxels, then clear away any others that no longer serve."""
    left = replace(mask, filled=mask.filled.copy())
    flat, spacing = left.filled.ravel(), mask.grid.spacing
    peeled_mm, settled_axes = spacing / 2, set[int]()
    while len(settled_axes) < 3:
        axis = int(peeled_mm.argmin())
        peeled_mm[axis] += spacing[axis]
        count = len(loose)
        for side in (-1, 1):
            exposed = np.flatnonzero(~flat[loose + side * mask.strides[axis]])
            codes = _neighbourhoods(left, loose[exposed])
            links = ~_one_foreground(codes)
            _remove(left, loose[exposed[~links]], _is_simple)
            still_loose = flat[loose]
            still_loose[exposed[links]] = False
            loose = loose[still_loose]
        settled_axes = settled_axes | {axis} if len(loose) == count else set()

    voxels = mask.voxels[flat[mask.voxels]]
    while _remove(left, voxels, lambda codes: _is_simple(codes) & (np.bitwise_count(codes) > 1)):
        voxels = voxels[flat[voxels]]
    return replace(left, voxels=voxels)


def _remove(left: BoxedMask, candidates: Array, is_removable: Callable[[Array], Mask]) -> int:
    """Remove the candidates that pass, in eight rounds so that no two of a round are neighbours."""
    rounds, removed = (left.indices(candidates) & 1) @ (4, 2, 1), 0
    for number in range(8):
        voxels = candidates[rounds == number]
        voxels = voxels[is_removable(_neighbourhoods(left, voxels))]
        left.filled.ravel()[voxels] = False
        removed += len(voxels)
    return removed


def _neighbourhoods(mask: BoxedMask, voxels: Array) -> Array:
    flat, codes = mask.filled.ravel(), np.zeros(len(voxels), np.uint32)
    for step in mask.cube[::-1]:
        codes += codes
        codes += flat.take(voxels + step)
    return codes & _NEIGHBOURS


def _is_simple(codes: Array) -> Mask:
    return _one_foreground(codes) & _one_background(codes)


def _one_foreground(codes: Array) -> Mask:
    return (codes != 0) & (_flooded(codes, codes, diagonally=True) == codes)


def _one_background(codes: Array) -> Mask:
    faces = ~codes & _FACES
    reached = _flooded(faces, ~codes & _FACES_AND_EDGES, diagonally=False)
    return (faces != 0) & (reached & _FACES == faces)


def _flooded(starts: Array, within: Array, diagonally: bool) -> Array:
    """The bits of `within` that are connected to the lowest bit of `starts`."""
    reached: Array = starts & -starts
    while True:
        grown = reached
        for shift, not_first, not_last in _SHIFTS:
            source = grown if diagonally else reached
            grown = grown | (source << shift) & not_first | (source >> shift) & not_last
        grown &= within
        if np.array_equal(grown, reached):
            return reached
        reached = grown


def _enclosed_by(membrane: Array, skeleton: BoxedMask) -> Array:
    from scipy import ndimage

    patches = groups(len(membrane), touching_pairs(membrane, skeleton.cube[14:]))
    enclosed = []
    for patch in range(patches.max() + 1):
        indices = skeleton.indices(membrane[patches == patch])
        low = (indices.min(axis=0) - 2).clip(0)
        shell = skeleton.filled[tuple(map(slice, low, indices.max(axis=0) + 3))]
        enclosed.append(np.argwhere(ndimage.binary_fill_holes(shell) & ~shell) + low)
    return np.concatenate(enclosed) @ skeleton.strides
