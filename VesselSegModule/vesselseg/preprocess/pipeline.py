"""The preprocessing stages in order. Masks and fields are found on blocks of about 2 mm."""

import numpy as np

from vesselseg.arrays.blocks import Blocks
from vesselseg.arrays.morphology import large_pieces
from vesselseg.arrays.statistics import robust_deviation, sample_voxels
from vesselseg.parallel import map_threads
from vesselseg.preprocess.bias import bias_field
from vesselseg.preprocess.brain import extract_brain, rough_brain
from vesselseg.preprocess.levels import floor_and_level, level_near
from vesselseg.preprocess.live_wire import live_wire_brain
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.preprocess.slabs import slab_gains
from vesselseg.preprocess.surface_signal import with_cortex
from vesselseg.preprocess.trunks import with_trunks
from vesselseg.progress import Progress
from vesselseg.settings import Settings
from vesselseg.settings.stages import PreprocessSettings
from vesselseg.volume import Array, Box, Mask, Volume, bounding_box

_BLOCK_MM = 1.9
_AIR = 0.4
_HEAD_MARGIN_MM = 4.0
# Keeps thresholds finite on a synthetic or denoised scan.
_LEAST_NOISE = 0.01


def preprocess(
    scan: Volume, settings: Settings, progress: Progress, brain_mask: Volume | None = None
) -> Preprocessed:
    """Crop to the head, correct slabs and bias, and find where vessels may be."""
    chosen = settings.preprocess
    with progress.stage("Finding the head"):
        head = _relative_head(scan.canonical(), brain_mask)
        image, spacing = head.array, head.grid.spacing
        blocks = Blocks.of_about(_BLOCK_MM, image.shape, spacing)
        rough = rough_brain(blocks.mean(image), blocks.spacing)
        tissue = blocks.enlarged_mask(rough)
    if chosen.slab_correction:
        with progress.stage("Correcting slab bands"):
            image *= slab_gains(image, tissue, spacing)[:, None, None]
    if chosen.bias_correction:
        with progress.stage("Correcting the bias field"):
            field = bias_field(blocks.mean(image), rough, blocks.spacing)
            blocks.apply(np.divide, image, field, out=image)
    with progress.stage("Finding the brain"):
        sample = tuple(sample_voxels(tissue))
        image /= level_near(image[sample], 1.0)
        if brain_mask is not None:
            brain = region = brain_mask.on_grid(head.grid).array != 0
            # A mask drawn closely round the vessels holds too little tissue to judge them by.
            if np.mean(region[sample]) < 0.25:
                brain = region | tissue
        elif chosen.brain == "none":
            brain, region = tissue, np.ones(image.shape, bool)
        else:
            brain = blocks.enlarged_mask(_brain(blocks.mean(image), rough, blocks.spacing, chosen))
            region = with_trunks(image, brain, spacing)
        noise = _noise(image, sample, spacing)
    return Preprocessed(head, brain, region, noise)


def _brain(coarse: Array, rough: Mask, spacing: Array, settings: PreprocessSettings) -> Mask:
    if settings.brain == "live-wire":
        brain = live_wire_brain(coarse, rough, spacing)
    else:
        brain = extract_brain(coarse, spacing)
    return with_cortex(coarse, brain, spacing, keep_sinuses=not settings.leave_out_sinuses)


def _relative_head(scan: Volume, brain_mask: Volume | None) -> Volume:
    """A float32 copy of the head's box, in which air is near 0 and tissue near 1."""
    blocks = Blocks.of_about(1.3 * _BLOCK_MM, scan.grid.shape, scan.grid.spacing)
    coarse = blocks.mean(scan.array)
    floor, level = floor_and_level(coarse)
    signal = large_pieces(coarse - floor > _AIR * level, share_of_largest=0.01)
    if brain_mask is not None:
        wanted = bounding_box(brain_mask.on_grid(scan.grid).array)
        corners = np.array([(part.start, part.stop - 1) for part in wanted]).T // blocks.factors
        signal[tuple(np.minimum(corners, np.subtract(signal.shape, 1)).T)] = True
    head = scan.cropped(_box_of(signal, blocks))
    image = np.empty(head.grid.shape, np.float32)

    def convert(index: int) -> None:
        image[index] = head.array[index]
        image[index] -= floor
        image[index] /= level

    map_threads(convert, range(len(image)))
    return head.with_array(image)


def _box_of(signal: Mask, blocks: Blocks) -> Box:
    if not signal.any():
        return (slice(None),) * 3
    box = bounding_box(signal, np.ceil(_HEAD_MARGIN_MM / blocks.spacing))
    return tuple(
        slice(part.start * factor, part.stop * factor if part.stop < count else None)
        for part, factor, count in zip(box, blocks.factors, signal.shape, strict=True)
    )


def _noise(image: Array, sample: tuple[Array, ...], spacing: Array) -> float:
    """From differences over about 1.5 mm, past the reach of a scanner's interpolation."""
    layer, row, column = sample
    beside = (column + max(1, round(1.5 / spacing[2]))) % image.shape[2]
    differences = image[sample] - image[layer, row, beside]
    return max(robust_deviation(differences) / np.sqrt(2).item(), _LEAST_NOISE)
