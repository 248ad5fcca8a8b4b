"""Maximum intensity projections of a scan with a mask overlay, in radiological orientation."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from vesselseg.volume import Array, Volume

# Name, then the sides at the left, right, top and bottom, for each axis of a canonical volume.
_VIEWS = (("Axial", "RLAP"), ("Coronal", "RLSI"), ("Sagittal", "APSI"))
_FAR_COLOUR, _NEAR_COLOUR = np.array([200, 30, 45]), np.array([255, 190, 110])
_OPACITY = 235
_WINDOW_PERCENTILES = (1, 99.8)


@dataclass(frozen=True)
class Projection:
    """One view, in square pixels. `overlay` is the mask, paler towards the viewer."""

    name: str
    sides: str
    scan: Image.Image
    overlay: Image.Image

    def combined(self) -> Image.Image:
        picture = self.scan.convert("RGB")
        picture.paste(self.overlay, mask=self.overlay)
        return picture


def projections(scan: Volume | None, mask: Volume, pixel_mm: float) -> list[Projection]:
    """The axial, coronal and sagittal views. Without a scan the background is black."""
    mask = mask.canonical()
    shape = mask.grid.shape
    pixels_along = [max(round(length / pixel_mm), 1) for length in extent_mm(mask)]
    # A slice at a time, which needs no copy of the whole mask.
    flat = [np.flatnonzero(plane != 0) + k * plane.size for k, plane in enumerate(mask.array)]
    voxels = np.unravel_index(np.concatenate(flat), shape)
    intensities = None if scan is None else scan.on_grid(mask.grid).array
    views = []
    for axis, (name, sides) in enumerate(_VIEWS):
        rows, columns = (other for other in range(3) if other != axis)
        size = pixels_along[columns], pixels_along[rows]
        plane = shape[rows], shape[columns]
        grey = np.zeros(plane, np.uint8) if intensities is None else _grey(intensities, axis)
        # The viewer is below, in front, and at the patient's left.
        nearness = voxels[axis] if axis == 2 else -voxels[axis]
        colours = _depth_colours((voxels[rows], voxels[columns]), nearness, plane)
        upright = (pixels if axis == 0 else pixels[::-1] for pixels in (grey, colours))
        pictures = (Image.fromarray(one).resize(size, Image.Resampling.BICUBIC) for one in upright)
        views.append(Projection(name, sides, *pictures))
    return views


def in_columns(views: list[Projection]) -> list[list[Projection]]:
    """A row of three, unless the scan is a slab whose side views fit beside the axial one."""
    axial, coronal, sagittal = views
    if coronal.scan.height + sagittal.scan.height < 1.3 * axial.scan.height:
        return [[axial], [coronal, sagittal]]
    return [[view] for view in views]


def extent_mm(volume: Volume) -> Array:
    """(3,) The height, depth and width of the field of view."""
    grid = volume.grid.canonical()
    return grid.spacing * grid.shape


def _grey(intensities: Array, axis: int) -> Array:
    brightest = np.fmax.reduce(intensities, axis).astype(np.float32)
    brightest[~np.isfinite(brightest)] = 0
    low, high = np.percentile(brightest, _WINDOW_PERCENTILES)
    return (255 * np.clip((brightest - low) / ((high - low) or 1), 0, 1)).astype(np.uint8)


def _depth_colours(pixels: tuple[Array, Array], nearness: Array, plane: tuple[int, int]) -> Array:
    colours = np.zeros((*plane, 4), np.uint8)
    if nearness.size:
        nearest = np.full(plane[0] * plane[1], -1.0)
        shares = (nearness - nearness.min()) / max(np.ptp(nearness), 1)
        np.maximum.at(nearest, np.ravel_multi_index(pixels, plane), shares)
        covered = nearest.reshape(plane) >= 0
        share = nearest[nearest >= 0, None]
        colours[covered, :3] = _FAR_COLOUR + share * (_NEAR_COLOUR - _FAR_COLOUR)
        colours[covered, 3] = _OPACITY
    return colours
