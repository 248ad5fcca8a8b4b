"""From a preprocessed scan to the network's probability of vessel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import combinations

import numpy as np
import torch

from vesselseg.network.device import Device, choose_device, is_out_of_memory
from vesselseg.network.features import enhanced_channels, with_voxel_size
from vesselseg.network.model import AttentionUNet, model_from
from vesselseg.network.spacing import within_trained_spacing
from vesselseg.network.tiles import blend_tiles, plan_tiles
from vesselseg.network.weights import Weights
from vesselseg.parallel import thread_count
from vesselseg.preprocess.scan import Preprocessed
from vesselseg.progress import Progress
from vesselseg.settings.network import UnetSettings
from vesselseg.volume import Array

_LONGEST_TILE = 144
# Live group normalisation needs tiles like the patches that it was trained on.
_LONGEST_UNFROZEN_TILE = 64
_SHORTEST_TILE = 48
# A tile is skipped if nothing in it is this many noise deviations above tissue.
_FAINTEST_CANDIDATE = 2.0
# With `mirror` on auto, eight passes over this many voxels cost what one does on a usual scan.
_MOST_MIRRORED_VOXELS = 1_000_000
_MIRRORS = [axes for count in range(4) for axes in combinations(range(3), count)]


def vessel_probability(
    scan: Preprocessed, weights: Weights, settings: UnetSettings, progress: Progress
) -> tuple[Array, Device]:
    """The probability on the scan's grid, zero outside its region, and where it was computed."""
    seen = within_trained_spacing(scan, weights.inputs, progress)
    channels = enhanced_channels(seen, weights.inputs, progress.branch(None))
    model = model_from(weights)
    mirrored = settings.mirror == "always" or (
        settings.mirror == "auto" and int(np.count_nonzero(seen.region)) <= _MOST_MIRRORED_VOXELS
    )
    bright = 1 + _FAINTEST_CANDIDATE * seen.noise
    device = choose_device(settings.device, settings.precision)
    longest = _LONGEST_TILE if model.architecture.frozen else _LONGEST_UNFROZEN_TILE
    while True:
        tiles = [
            tile
            for tile in plan_tiles(seen.region, longest, model.architecture.stride)
            if (seen.region[tile] & (seen.image.array[tile] > bright)).any()
        ]
        try:
            predict = _predictor(model, device, seen.image.grid.spacing, mirrored)
            with _limited_threads():
                probability = blend_tiles(predict, channels, tiles, progress.advance)
            break
        except RuntimeError as failure:
            if not is_out_of_memory(failure):
                raise
            device, longest = _lighter(device, longest, settings, progress)
    probability = seen.image.with_array(probability).on_grid(scan.image.grid).array
    return probability * scan.region, device


def _predictor(
    model: AttentionUNet, device: Device, spacing: Array, mirrored: bool
) -> Callable[[Array], Array]:
    device.place(model)
    mirrors = _MIRRORS if mirrored else _MIRRORS[:1]

    def one_pass(block: Array, axes: tuple[int, ...]) -> Array:
        batch = device.batch(with_voxel_size(np.flip(block, axes), spacing)[None])
        with torch.inference_mode(), device.autocast():
            return np.flip(torch.sigmoid(model(batch)[0]).cpu().numpy(), axes)

    return lambda block: np.mean([one_pass(block, axes) for axes in mirrors], axis=0)


def _lighter(
    device: Device, longest: int, settings: UnetSettings, progress: Progress
) -> tuple[Device, int]:
    """What to try after running out of memory."""
    if longest > _SHORTEST_TILE:
        progress.warn("The network ran out of memory, and was run again on smaller tiles.")
        return device, _SHORTEST_TILE
    if device.name == "cpu":
        raise MemoryError
    progress.warn("The GPU ran out of memory, so the network was run on the CPU.")
    return choose_device("cpu", settings.precision), longest


@contextmanager
def _limited_threads() -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(min(before, thread_count()))
    try:
        yield
    finally:
        torch.set_num_threads(before)
