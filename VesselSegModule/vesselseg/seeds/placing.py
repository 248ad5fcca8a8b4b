"""From a person's points to voxels, with warnings for those that cannot be used."""

import numpy as np
from scipy import ndimage

from vesselseg.arrays.morphology import TOUCHING
from vesselseg.arrays.voxel_set import OFFSETS
from vesselseg.errors import InputError
from vesselseg.progress import Progress
from vesselseg.seeds.points import Seeds, SeedVoxels, among, on_centres
from vesselseg.volume import Array, Grid, Mask, Volume, position_text

_NAMED = 5


def seed_voxels(seeds: Seeds, grid: Grid) -> SeedVoxels:
    """The seeds that are on the grid. Their order and repeats must not matter to the result."""

    def on_grid(points: Array) -> Array:
        voxels, inside = grid.nearest_voxels(points)
        return np.unique(voxels[inside], axis=0)

    return SeedVoxels(on_grid(seeds.vessel), on_grid(seeds.background))


def check_corrections(seeds: Seeds, grid: Grid, progress: Progress) -> None:
    """Warn of corrections that belong to another scan, and of those that erasing overrules."""
    corrections, edits = seeds.corrections, seeds.corrections.hand_edits
    parts = [each.reshape(-1, 3) for each in (corrections.connections, *corrections.lassos)]
    parts.append(corrections.removed)
    if edits:
        erased = edits.grid.flat_to_world(edits.erased)
        parts += [erased, edits.grid.flat_to_world(edits.painted)]
        clicks = seeds.vessel[~on_centres(seeds.vessel, grid)]
        places = np.vstack([clicks, corrections.connections.mean(axis=1)])
        hidden = places[among(edits.grid.to_world(edits.grid.nearest_voxels(places)[0]), erased)]
        if len(hidden):
            progress.warn(
                f"A click or connection at {position_text(hidden[0])} lies where you erased by "
                "hand, and the erasing wins; clear the hand edits, or paint there, to have it."
            )
    indices = grid.to_index(np.vstack(parts))
    if len(indices) and ((indices.max(axis=0) < -1) | (indices.min(axis=0) > grid.shape)).any():
        progress.warn(
            "All connections, lassos and hand edits lie outside what is segmented; check that "
            "they belong to this scan."
        )


def check_given_seeds(seeds: Seeds, grid: Grid, progress: Progress) -> None:
    """Name the seeds that are outside the scan, and refuse if all are."""
    outside = [
        f"{kind} seed {index + 1} at {position_text(points[index])}"
        for kind, points in (("vessel", seeds.vessel), ("background", seeds.background))
        for index in np.flatnonzero(~grid.nearest_voxels(points)[1])
    ]
    named = "; ".join(outside[:_NAMED])
    if len(outside) > _NAMED:
        named += f"; and {len(outside) - _NAMED} more"
    if outside and len(outside) == len(seeds):
        raise InputError(
            f"No seed lies in the scan ({named}); check that the seeds belong to this scan and "
            "that their file says LPS or RAS correctly."
        )
    if outside:
        progress.warn(f"Seeds outside the scan were left out: {named}.")


def check_both_kinds(seeds: Seeds, automatic: Seeds, progress: Progress) -> None:
    if len(seeds.vessel) == 0:
        progress.warn("There are no vessel seeds; place one on each vessel that you want.")
    if len(seeds.background) == 0 and len(automatic.background):
        progress.warn(
            "There are no background seeds, so only plain tissue is background, and a gland or "
            "fat beside an artery may be labelled."
        )


def impose(seeds: Seeds, automatic: Seeds, labels: Volume) -> None:
    """A seed's own voxel takes its label, whatever the method found; a vessel seed wins a tie.

    An automatic seed whose segment was overruled is the exception: it must not stay as a speck.
    """
    array = labels.array
    voxels = seed_voxels(seeds, labels.grid)
    known = set(map(tuple, seed_voxels(automatic, labels.grid).vessel.tolist()))
    is_automatic = np.array([tuple(voxel) in known for voxel in voxels.vessel.tolist()], bool)
    array[tuple(voxels.background.T)] = 0
    array[tuple(voxels.vessel[~is_automatic].T)] = 1
    own = voxels.vessel[is_automatic]
    around = (own + OFFSETS[:, None]).clip(0, np.array(array.shape) - 1)
    array[tuple(own[(array[tuple(around.T)] > 0.5).any(axis=1)].T)] = 1


class MaskParts:
    """The separate parts of a user's mask, to say which have no vessel seed."""

    def __init__(self, mask: Mask) -> None:
        labels, self._count = ndimage.label(mask, TOUCHING)
        self._labels = labels if self._count > 1 else None

    def check(self, seeds: SeedVoxels, progress: Progress) -> None:
        if self._labels is None:
            return
        unseeded = self._count - np.count_nonzero(np.unique(self._labels[tuple(seeds.vessel.T)]))
        if unseeded:
            progress.warn(
                f"{unseeded} of the mask's {self._count} separate parts hold no vessel seed, and "
                "are background."
            )
