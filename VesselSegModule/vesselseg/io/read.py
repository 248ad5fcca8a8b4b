"""Reading a volume from the files of a scanner, a PACS or another program.

Each format's reader is imported on use, since its library takes as long to load as a scan.
"""

import dataclasses
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np

from vesselseg.errors import InputError
from vesselseg.io.checks.limits import refuse_too_large
from vesselseg.io.checks.scan import POSSIBLE_SPACING_MM, refuse_impossible_grid, size_of
from vesselseg.io.containers import files_at, unpacked_volume
from vesselseg.io.files.formats import ARCHIVES, Format, companion, holds_dicom, identify
from vesselseg.io.results.file_names import DICOM_FILES
from vesselseg.io.volumes.stored import Stored, cut_short
from vesselseg.volume import FilePath, Volume

_READERS = {
    Format.NIFTI: "nifti",
    Format.PAIR: "nifti",
    Format.NRRD: "itk_files",
    Format.METAIMAGE: "itk_files",
    Format.MGH: "nibabel_files",
    Format.MINC: "nibabel_files",
    Format.PARREC: "nibabel_files",
}
_COMPANIONS = {Format.PAIR: ("img", "mat"), Format.PARREC: ("rec",)}
_UNSTATED_UNITS = {"metres": 1000.0, "micrometres": 0.001}


def read_volume(path: FilePath, series: str | None = None) -> Volume:
    """Read a scan on its own grid.

    Parameters
    ----------
    path
        A NIfTI, Analyze, NRRD, MetaImage, MGZ, MINC or PAR/REC file; a DICOM folder, file or
        DICOMDIR; or a zip or tar of one of these.
    series
        A DICOM series by number, UID or description. By default, the TOF source images.

    Returns
    -------
    Volume
        Voxels indexed [slice, row, column], on a grid in LPS millimetres. Its `warnings` say what
        was assumed, filled in or left out.

    Raises
    ------
    InputError
        If the file is damaged, too large or not one 3D volume, or no single series can be chosen.
    """
    with _opened(Path(path), series) as stored:
        return _loaded(stored)[0]


def read_layers(path: Path) -> list[Volume]:
    """The volumes of a file that may hold several on one grid, as a segmentation does.

    A DICOM SEG gives one label map.
    """
    with _opened(path, None, is_mask=True) as stored:
        return _loaded(stored)


def read_shape(path: Path, series: str | None = None) -> tuple[int, ...]:
    """The shape that `read_volume` would give, from the headers alone."""
    with _opened(path, series) as stored:
        return stored.shape


def files_read(path: Path) -> list[Path]:
    """The files on whose content reading `path` depends."""
    identity = identify(path)
    path, kind = identity.main_file, identity.format
    if kind is Format.DICOM:
        from vesselseg.io.dicom.seg_reader import segment_frames

        if path.is_file() and segment_frames(path):
            return [path]
        with files_at(path) as files:
            on_disk = [file for file in files if isinstance(file, Path)]
        # Our own DICOM files may lie in a result folder below the series.
        return [file for file in on_disk if file.name not in DICOM_FILES and holds_dicom(file)]
    if kind in (Format.NRRD, Format.METAIMAGE):
        from vesselseg.io.volumes.itk_files import data_file_of

        return [path, *filter(None, [data_file_of(path)])]
    suffixes = _COMPANIONS.get(kind, ()) if kind else ()
    return [path, *filter(None, (companion(path, suffix) for suffix in suffixes))]


@contextmanager
def _opened(path: Path, series: str | None, is_mask: bool = False) -> Iterator[Stored]:
    with ExitStack() as stack:
        stored = _read_header(path, series, is_mask, stack)
        _refuse_shape(stored, path, layered=is_mask)
        yield stored


def _read_header(path: Path, series: str | None, is_mask: bool, stack: ExitStack) -> Stored:
    """The files stay open on `stack`, for loading the voxels."""
    identity = identify(path)
    if identity.format is None:
        raise InputError(identity.problem)
    if identity.format in _READERS:
        if series is not None:
            raise InputError(f"{path} is one volume and has no series; leave out --series.")
        reader = import_module(f"vesselseg.io.volumes.{_READERS[identity.format]}")
        return stack.enter_context(reader.opened(identity.main_file))
    files = stack.enter_context(files_at(path))
    if identity.format in ARCHIVES and (inner := stack.enter_context(unpacked_volume(path, files))):
        return _read_header(inner, series, is_mask, stack)
    from vesselseg.io.dicom.frames import without_library_warnings
    from vesselseg.io.dicom.seg_reader import segment_frames, stored_segments
    from vesselseg.io.dicom.series import stored_series

    stack.enter_context(without_library_warnings())
    named = [path] if path in files else files
    if is_mask and len(named) == 1 and (frames := segment_frames(named[0])):
        return stored_segments(path, frames)
    return stored_series(path, files, series)


def _refuse_shape(stored: Stored, path: Path, layered: bool) -> None:
    if min(stored.size, default=0) < 1:
        raise cut_short(path)
    if len(stored.size) < 3 or stored.is_colour or (stored.layer_count > 1 and not layered):
        shape = (*map(int, stored.size[:3]), *(int(more) for more in stored.size[3:] if more > 1))
        raise InputError(
            f"{path} has the shape {shape}; give one 3D greyscale volume, with no further time "
            "points, echoes, colours or layers."
        )


def _loaded(stored: Stored) -> list[Volume]:
    refuse_too_large(stored.shape, layer_count=stored.layer_count)
    layers = [_in_millimetres(layer) for layer in stored.load()]
    refuse_impossible_grid(layers[0].grid)
    return layers


def _in_millimetres(volume: Volume) -> Volume:
    """Convert a spacing that is impossible in millimetres, and usual in another unit."""
    spacing = np.linalg.norm(volume.grid.affine[:3, :3], axis=0)
    smallest, largest = POSSIBLE_SPACING_MM
    if not (max(spacing) < smallest or min(spacing) > largest):
        return volume
    for unit, factor in _UNSTATED_UNITS.items():
        if smallest * 5 <= min(spacing) * factor and max(spacing) * factor <= largest / 5:
            # A NIfTI grid keeps its header's fields, so that results are placed like the scan.
            affine = np.diag([factor] * 3 + [1]) @ volume.grid.affine
            grid = dataclasses.replace(volume.grid, affine=affine)
            warning = (
                f"A spacing of {size_of(spacing)} is implausible in mm, and was taken to be in "
                f"{unit}; sizes are reported in mm."
            )
            return dataclasses.replace(volume, grid=grid, warnings=(*volume.warnings, warning))
    return volume
