"""Reading a volume from whatever a scanner, a PACS or another tool hands over.

Each format's reader is imported on use, since its library takes as long to load as a scan.
"""

import dataclasses
from pathlib import Path

import numpy as np

from vesselseg.errors import InputError
from vesselseg.io.checks import POSSIBLE_SPACING_MM, refuse_impossible_grid, size_of
from vesselseg.io.dicom.files import files_at
from vesselseg.io.file_names import DICOM_SEG
from vesselseg.io.formats import Format, format_of, holds_dicom
from vesselseg.volume import Grid, Volume

_UNSTATED_UNITS = {"metres": 1000.0, "micrometres": 0.001}


def read_volume(path: str | Path, series: str | None = None) -> Volume:
    """Read NIfTI, NRRD, MetaImage, or a DICOM folder, file or zip, on its own grid.

    `series` picks a DICOM series by number, UID or description; by default it is the TOF source
    images. What was assumed, filled in or left out is in the volume's `warnings`.
    """
    path = Path(path)
    kind = _readable_format(path)
    if kind in (Format.DICOM, Format.ZIP):
        from vesselseg.io.dicom.series import read_dicom

        volume = read_dicom(path, series)
    elif series is not None:
        raise InputError(f"{path} is one volume and has no series; leave out --series.")
    elif kind is Format.NIFTI:
        from vesselseg.io.nifti import read_nifti

        volume = read_nifti(path)
    else:
        from vesselseg.io.itk_files import read_itk

        volume = read_itk(path)
    volume = _in_millimetres(volume)
    refuse_impossible_grid(volume.grid)
    return volume


def read_shape(path: Path, series: str | None = None) -> tuple[int, ...]:
    """The shape that `read_volume` would give, from the headers alone."""
    kind = _readable_format(path)
    if kind in (Format.DICOM, Format.ZIP):
        from vesselseg.io.dicom.series import dicom_shape

        return dicom_shape(path, series)
    if kind is Format.NIFTI:
        from vesselseg.io.nifti import nifti_shape

        return nifti_shape(path)
    from vesselseg.io.itk_files import itk_shape

    return itk_shape(path)


def files_read(path: Path) -> list[Path]:
    """The files on whose content reading `path` depends."""
    kind = Format.DICOM if path.is_dir() else format_of(path) if path.is_file() else None
    if kind is Format.DICOM:
        with files_at(path) as files:
            on_disk = [file for file in files if isinstance(file, Path)]
        # Our own SEG may lie in a result folder below the series.
        return [file for file in on_disk if file.name != DICOM_SEG and holds_dicom(file)]
    if kind in (Format.NRRD, Format.METAIMAGE):
        from vesselseg.io.itk_files import data_file_of

        return [path, *filter(None, [data_file_of(path)])]
    return [path]


def _readable_format(path: Path) -> Format:
    try:
        if path.is_dir():
            return Format.DICOM
        if not path.exists():
            raise InputError(f"{path} does not exist; check the path.")
    except OSError as failure:
        raise InputError(f"{path} cannot be read ({failure.strerror}); check the path.") from None
    kind = format_of(path) if path.is_file() else None
    if kind is None:
        raise InputError(
            f"{path} is not NIfTI, NRRD, MetaImage, DICOM or a zip of DICOM, or is cut short; "
            "give the scan in one of these formats."
        )
    return kind


def _in_millimetres(volume: Volume) -> Volume:
    """Convert a spacing that is impossible in millimetres, and usual in another unit."""
    spacing = np.linalg.norm(volume.grid.affine[:3, :3], axis=0)
    smallest, largest = POSSIBLE_SPACING_MM
    if not (max(spacing) < smallest or min(spacing) > largest):
        return volume
    for unit, factor in _UNSTATED_UNITS.items():
        if smallest * 5 <= min(spacing) * factor and max(spacing) * factor <= largest / 5:
            grid = Grid(volume.grid.shape, np.diag([factor] * 3 + [1]) @ volume.grid.affine)
            warning = (
                f"A spacing of {size_of(spacing)} is implausible in mm, and was taken to be in "
                f"{unit}; the results are in mm."
            )
            return dataclasses.replace(volume, grid=grid, warnings=(*volume.warnings, warning))
    return volume
