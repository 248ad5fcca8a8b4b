"""The files of a folder or a zip. A zip is read in place, and never unpacked."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from vesselseg.errors import InputError
from vesselseg.io.formats import Format, format_of
from vesselseg.io.limits import MOST_ZIP_BYTES, MOST_ZIP_FILES

File = Path | zipfile.Path


@contextmanager
def files_at(path: Path) -> Iterator[list[File]]:
    """All under a folder, a DICOMDIR or a zip; for any other file, it and those beside it."""
    if path.is_dir():
        yield list(files_under(path))
    elif format_of(path) is Format.ZIP:
        with _opened_zip(path) as archive:
            root = zipfile.Path(archive)
            names = sorted(entry.filename for entry in archive.infolist() if not entry.is_dir())
            yield [root / name for name in names]
    elif is_index(path):
        yield list(files_under(path.parent))
    else:
        yield [file for file in sorted(path.parent.iterdir()) if file.is_file()]


def is_index(path: Path) -> bool:
    return path.name.upper() == "DICOMDIR"


def files_under(folder: Path) -> Iterator[Path]:
    """Regular files at any depth, in order. Links are followed, each folder once."""
    seen = {folder.resolve()}
    for parent, folders, names in os.walk(folder, followlinks=True):
        for name in sorted(folders):
            folders.remove(name)
            real = Path(parent, name).resolve()
            if real not in seen:
                seen.add(real)
                folders.append(name)
        yield from filter(Path.is_file, (Path(parent, name) for name in sorted(names)))


@contextmanager
def _opened_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(f"The zip {path} is cut short or damaged; copy it again.") from None
    with archive:
        _refuse_unsafe(archive.infolist(), path)
        yield archive


def _refuse_unsafe(entries: list[zipfile.ZipInfo], path: Path) -> None:
    # Reading stops at an entry's declared size, so the directory cannot understate it.
    size = sum(entry.file_size for entry in entries)
    if size > MOST_ZIP_BYTES or len(entries) > MOST_ZIP_FILES:
        raise InputError(
            f"The zip {path} would unpack to {size / 1e9:.1f} GB in {len(entries):,} files, past "
            f"the limit of {MOST_ZIP_BYTES / 1e9:.0f} GB or {MOST_ZIP_FILES:,} files; zip the TOF "
            "series alone, or crop it."
        )
    for entry in entries:
        name = PureWindowsPath(entry.filename)
        if name.anchor or ".." in name.parts:
            raise InputError(
                f"The zip {path} holds a file that would unpack outside its folder; ask for a new "
                "export."
            )
        if entry.flag_bits & 1:
            raise InputError(f"The zip {path} needs a password; unpack it and give the folder.")
