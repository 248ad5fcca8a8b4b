"""The details of a series that a DICOM SEG or report of it needs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydicom import Dataset, dcmread

from vesselseg.io.checks.contrast import SeriesClaim
from vesselseg.io.dicom.frames import Frame
from vesselseg.io.dicom.placement import Placement
from vesselseg.io.files.compression import decompressed
from vesselseg.volume import Array, Grid, Points, Volume


class Reference(NamedTuple):
    """One source image; `frame_number` counts from 1, and is None for a single-frame file."""

    series_uid: str
    class_uid: str
    instance_uid: str
    frame_number: int | None


@dataclass(frozen=True, eq=False)
class SliceMap:
    """Slice `k` of a volume on `grid` is slice `places[k]` of the series, wherever `grid` lies."""

    grid: Grid
    places: Array

    def series_indices(self, lps: Points) -> Array:
        indices = self.grid.to_index(lps)
        indices[..., 0] = np.interp(indices[..., 0], range(len(self.places)), self.places)
        return indices


@dataclass(frozen=True, eq=False, repr=False)
class DicomSource:
    """`header` names the patient and the study. `planes` has the images behind each slice.

    The header's text is left undecoded. `claim` is for the check that the scan is an angiogram.
    Results lie in the patient's coordinates, unless a `slice_map` leads there. `notes` say how
    that, or another grid, affects them.
    """

    header: Dataset
    grid: Grid
    planes: list[list[Reference]]
    thickness_mm: float
    claim: SeriesClaim
    slice_map: SliceMap | None = None
    notes: tuple[str, ...] = ()

    @property
    def instances(self) -> list[Reference]:
        """One for each file, sorted by series."""
        return sorted({one._replace(frame_number=None) for plane in self.planes for one in plane})

    def on_series(self, labels: Volume) -> Array:
        """A result's voxels on `grid`. A slice that the result lacks repeats the nearest one."""
        if self.slice_map is None:
            return labels.on_grid(self.grid).array
        distances = abs(np.arange(self.grid.shape[0])[:, None] - self.slice_map.places)
        return labels.on_grid(self.slice_map.grid).array[distances.argmin(axis=1)]

    def in_patient(self, lps: Points) -> Points:
        """A result's (..., 3) points in the series' frame of reference."""
        if self.slice_map is None:
            return lps
        return self.grid.to_world(self.slice_map.series_indices(lps))


def source_of(placement: Placement, claim: SeriesClaim) -> DicomSource:
    first = placement.planes[0][0][0]
    with decompressed(first.file) as stream:
        whole = dcmread(stream, stop_before_pixels=True, force=True)
    # Iterating the dataset itself would parse every element.
    tags = [tag for tag in whole.keys() if tag.group < 0x5200 and not tag.is_private]  # noqa: SIM118
    header = Dataset({tag: whole.get_item(tag) for tag in tags})
    planes = [[_reference(frame) for frame, _ in plane] for plane in placement.planes]
    thickness = first.number("SliceThickness") or float(placement.grid.spacing[0])
    return DicomSource(header, placement.grid, planes, abs(thickness), claim)


def _reference(frame: Frame) -> Reference:
    number = frame.index + 1 if frame.groups else None
    series, kind, image = map(frame.text, ("SeriesInstanceUID", "SOPClassUID", "SOPInstanceUID"))
    return Reference(series, kind, image, number)
