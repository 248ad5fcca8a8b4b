"""Telling a file's format from its first bytes, since names and suffixes cannot be relied on."""

import re
import zlib
from enum import Enum, auto
from pathlib import Path

from vesselseg.errors import InputError

START_BYTES = 2048
GZIP_MARK = b"\x1f\x8b"


class Format(Enum):
    NIFTI = auto()
    NRRD = auto()
    METAIMAGE = auto()
    DICOM = auto()
    ZIP = auto()


def format_of(path: Path) -> Format | None:
    try:
        with path.open("rb") as file:
            start = file.read(START_BYTES)
    except OSError as failure:
        raise InputError(
            f"{path} cannot be read ({failure.strerror}); check its permissions."
        ) from None
    if is_dicom(start):
        return Format.DICOM
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return Format.ZIP
    if start.startswith(b"NRRD000"):
        return Format.NRRD
    if re.search(rb"(?m)^NDims *=", start):
        return Format.METAIMAGE
    return Format.NIFTI if nifti_version(start) else None


def holds_dicom(path: Path) -> bool:
    try:
        return format_of(path) is Format.DICOM
    except InputError:
        return False


def is_dicom(start: bytes) -> bool:
    # Old archives leave out the preamble, and start with a low element of group 2 or 8.
    return start[128:132] == b"DICM" or bool(re.match(rb"[\x02\x08]\x00[\x00-\x18]\x00", start))


def nifti_version(start: bytes) -> int | None:
    if start.startswith(GZIP_MARK):
        try:
            start = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(start, START_BYTES)
        except zlib.error:
            return None
    return 1 if start[344:348] == b"n+1\0" else 2 if start[4:8] == b"n+2\0" else None
