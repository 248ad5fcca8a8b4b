"""Reading NIfTI-1 and NIfTI-2."""

import gzip
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

import numpy as np

from vesselseg.io import nifti_header
from vesselseg.io.formats import GZIP_MARK, START_BYTES, nifti_version
from vesselseg.io.headers import cut_short, volume_shape
from vesselseg.io.limits import refuse_too_large
from vesselseg.io.nifti_header import HEADER_BYTES, SCANNER, Header
from vesselseg.volume import Array, Grid, Volume

# By the low three bits of xyzt_units.
_MM_PER_UNIT = {1: 1000.0, 3: 0.001}
_CHUNK_BYTES = 2**24


def nifti_shape(path: Path) -> tuple[int, ...]:
    with _opened(path) as (header, _):
        return _shape(header, path)


def read_nifti(path: Path) -> Volume:
    with _opened(path) as (header, stream):
        shape = _shape(header, path)
        refuse_too_large(shape)
        stream.seek(nifti_header.voxel_offset(header))
        array = _voxels(stream, shape, nifti_header.voxel_type(header).base)
        slope, intercept = np.nan_to_num([header["scl_slope"], header["scl_inter"]])
        if slope != 0 and (slope, intercept) != (1, 0):
            array = array * np.float32(slope) + np.float32(intercept)
        ijk_to_ras, warnings = _placement(header)
    ijk_to_ras[:3] *= _MM_PER_UNIT.get(int(header["xyzt_units"]) & 7, 1.0)
    return Volume(array, Grid.from_ijk_to_ras(shape, ijk_to_ras), warnings)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Header, BufferedIOBase]]:
    # The numbers of a damaged header overflow; the grid that they give is refused later.
    with path.open("rb") as file, np.errstate(all="ignore"):
        start = file.read(START_BYTES)
        file.seek(0)
        stream = gzip.GzipFile(fileobj=file) if start.startswith(GZIP_MARK) else file
        version = nifti_version(start) or 1
        try:
            yield nifti_header.parsed(stream.read(HEADER_BYTES[version]), version), stream
        except (OSError, EOFError, zlib.error, KeyError, ValueError, OverflowError):
            raise cut_short(path) from None


def _shape(header: Header, path: Path) -> tuple[int, ...]:
    colours = math.prod(nifti_header.voxel_type(header).shape)
    return volume_shape(nifti_header.size(header), colours, path)


def _voxels(stream: BufferedIOBase, shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """Read in chunks, so that no second copy of the scan is held."""
    raw = np.empty(math.prod(shape) * dtype.itemsize, np.uint8)
    for start in range(0, len(raw), _CHUNK_BYTES):
        chunk = raw[start : start + _CHUNK_BYTES]
        if stream.readinto(chunk.data) < len(chunk):
            raise EOFError
    # Reaching the end makes gzip verify its checksum.
    stream.read(1)
    return raw.view(dtype).reshape(shape).astype(dtype.newbyteorder("="), copy=False)


def _placement(header: Header) -> tuple[Array, tuple[str, ...]]:
    """Of the header's two matrices, the one that Slicer takes, so that its seeds fit."""
    if not (header["sform_code"] > 0 or header["qform_code"] > 0):
        spacing = abs(header["pixdim"][1:4]) * [-1, -1, 1]
        warning = "The file stores no orientation, so left and right may be swapped."
        return np.diag([*spacing, 1.0]), (warning,)
    sform, qform = nifti_header.sform(header), nifti_header.qform(header)
    if header["qform_code"] <= 0:
        return sform, ()
    if header["sform_code"] <= 0:
        return qform, ()
    corner = [*nifti_header.size(header)[:3], 1]
    if (abs(sform - qform) @ corner).max() < abs(header["pixdim"][1:4]).max():
        return sform, ()
    # A qform cannot hold shear: beside a sheared sform it is only a straightened copy.
    is_copy = np.allclose(sform[:, 3], qform[:, 3]) and _is_sheared(sform)
    name = "sform" if header["sform_code"] == SCANNER or is_copy else "qform"
    warning = f"The file's sform and qform place it differently; the {name} was used."
    return sform if name == "sform" else qform, (warning,)


def _is_sheared(matrix: Array) -> bool:
    products = matrix[:3, :3].T @ matrix[:3, :3]
    return bool(abs(np.triu(products, 1)).max() > 1e-4 * products.max())
