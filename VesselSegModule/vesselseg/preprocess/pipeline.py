"""The preprocessing stages in order. Masks and fields are found on blocks of about 2 mm."""

import numpy as np

from vesselseg.arrays.blocks import Blocks
from vesselseg.arrays.morphology import large_components
from vesselseg.arrays.sampling import robust_deviation, sample_voxels
from vesselseg.parallel import map_threads
from vesselseg.preprocess.bias import bias_field
from vesselseg.preprocess.brain import extract_brain, rough_brain
from vesselseg.preprocess.cleared import CLEARED_NOISE, clear_of_fat, cleared_tissue_level
from vesselseg.preprocess.corridor import WHOLE_HEAD_MM
from vesselseg.preprocess.levels import floor_and_level, level_near
from vesselseg.preprocess.live_wire import live_wire_brain
from vesselseg.preprocess.region import follow_arteries
from vesselseg.preprocess.saturation import restore_saturated, saturated_voxels
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.preprocess.slabs import slab_gains
from vesselseg.preprocess.surface_signal import with_cortex
from vesselseg.progress import Progress
from vesselseg.settings.shared import PreprocessSettings
from vesselseg.volume import Array, Box, Mask, Volume, bounding_box

_BLOCK_MM = 1.9
_AIR = 0.4
_HEAD_MARGIN_MM = 4.0
# Keeps thresholds finite on a synthetic or denoised scan.
_MIN_NOISE = 0.01


def preprocess(
    scan: Volume, settings: PreprocessSettings, progress: Progress, brain_mask: Volume | None = None
) -> Preprocessed:
    """Crop to the head, correct slab bands and the bias field, and find where vessels may be.

    Parameters
    ----------
    scan
        A TOF volume in any orientation and unit of intensity.
    brain_mask
        On any grid. If given, vessels are sought only in its non-zero voxels.

    Returns
    -------
    Preprocessed
        On the head's box in the canonical orientation, scaled so that tissue is 1.
    """
    with progress.stage("Finding the head"):
        scan = scan.canonical()
        lost_level = cleared_tissue_level(scan.array)
        is_cleared = lost_level is not None
        head = _relative_head(scan, brain_mask, lost_level)
        image, spacing = head.array, head.grid.spacing
        blocks = Blocks.over(image, _BLOCK_MM, spacing)
        saturated = saturated_voxels(image, spacing)
        if is_cleared:
            np.maximum(image, 1, out=image)
        rough = rough_brain(blocks.mean(image), blocks.spacing)
        tissue = blocks.enlarged_mask(rough)
    if settings.slab_correction and not is_cleared:
        with progress.stage("Correcting slab bands"):
            image *= slab_gains(image, tissue, spacing)[:, None, None]
    if settings.bias_correction and not is_cleared:
        with progress.stage("Correcting the bias field"):
            field = bias_field(blocks.mean(image), rough, blocks.spacing)
            blocks.apply(np.divide, image, field, out=image)
    with progress.stage("Finding the brain"):
        sample = tuple(sample_voxels(tissue))
        image /= level_near(image[sample], 1.0)
        noise = CLEARED_NOISE if is_cleared else _noise(image, sample, spacing)
        excluded, given = None, None
        if brain_mask is not None:
            brain = given = brain_mask.on_grid(head.grid).array != 0
            # A mask drawn closely around the vessels holds too little tissue to compare them with.
            if np.mean(given[sample]) < 0.25:
                brain = given | tissue
        elif settings.brain == "none":
            brain, given = tissue, np.ones(image.shape, bool)
        elif is_cleared:
            brain = clear_of_fat(image, blocks)
        else:
            brain, excluded = _brain(image, rough, blocks, settings)
    with progress.stage("Following the arteries"):
        # A synthetic shape has a constant maximum too, but no noise.
        if len(saturated) and noise > _MIN_NOISE:
            restore_saturated(image, saturated)
        around_arteries, sacs = follow_arteries(image, brain, excluded, spacing)
    region = np.logical_or(around_arteries, brain, out=around_arteries) if given is None else given
    sacs = sacs.subset(sacs.values(region))
    return Preprocessed(head, brain, region, noise, sacs, is_cleared)


def _brain(
    image: Array, rough: Mask, blocks: Blocks, settings: PreprocessSettings
) -> tuple[Mask, Mask | None]:
    """The brain, and the venous sinuses if they were left out of it."""
    coarse, spacing = blocks.mean(image), blocks.spacing
    if settings.brain == "live-wire":
        brain = live_wire_brain(coarse, rough, spacing)
    else:
        brain = extract_brain(coarse, spacing)
    brain, sinuses = with_cortex(coarse, brain, spacing)
    if not settings.leave_out_sinuses:
        return blocks.enlarged_mask(brain), None
    return blocks.enlarged_mask(brain & ~sinuses), blocks.enlarged_mask(sinuses)


def _relative_head(scan: Volume, brain_mask: Volume | None, lost_level: float | None) -> Volume:
    """A float32 copy of the head's box, in which air is near 0 and tissue near 1."""
    blocks = Blocks.over(scan.array, 1.3 * _BLOCK_MM, scan.grid.spacing)
    coarse = blocks.mean(scan.array)
    if lost_level is not None:
        floor, level, signal = 0.0, lost_level, coarse > 0
    else:
        floor, level = floor_and_level(scan.array, coarse, blocks)
        signal = large_components(coarse - floor > _AIR * level, share_of_largest=0.01)
    if brain_mask is not None:
        wanted = bounding_box(brain_mask.on_grid(scan.grid).array)
        corners = np.array([(part.start, part.stop - 1) for part in wanted])
        signal[blocks.blocks_of(corners)] = True
    head = scan.cropped(_box_of(signal, blocks))
    image = np.empty(head.grid.shape, np.float32)

    def convert(index: int) -> None:
        image[index] = head.array[index]
        image[index] -= floor
        image[index] /= level

    map_threads(convert, range(len(image)))
    return head.with_array(image)


def _box_of(signal: Mask, blocks: Blocks) -> Box:
    # In a crop, an artery may lie in bone, apart from all tissue.
    if not signal.any() or max(signal.shape[1:] * blocks.spacing[1:]) < WHOLE_HEAD_MM:
        return (slice(None),) * 3
    box = bounding_box(signal, np.ceil(_HEAD_MARGIN_MM / blocks.spacing))
    return tuple(
        slice(
            start + part.start * factor if part.start else None,
            start + part.stop * factor if part.stop < count else None,
        )
        for part, start, factor, count in zip(
            box, blocks.start, blocks.factors, signal.shape, strict=True
        )
    )


def _noise(image: Array, sample: tuple[Array, ...], spacing: Array) -> float:
    """From differences over about 1.5 mm, beyond the range of a scanner's interpolation."""
    layer, row, column = sample
    beside = (column + max(1, round(1.5 / spacing[2]))) % image.shape[2]
    differences = image[sample] - image[layer, row, beside]
    return max(robust_deviation(differences) / np.sqrt(2).item(), _MIN_NOISE)
