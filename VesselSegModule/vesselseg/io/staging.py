"""Folders of results, whose files arrive together and never replace others unasked."""

import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vesselseg.errors import InputError
from vesselseg.io.atomic import PARTIAL, explaining_a_full_disk, write_json
from vesselseg.io.file_names import RECORD, RESULT_FILES


def refuse_existing(
    folder: str | Path, overwrite: bool, names: Iterable[str] = RESULT_FILES
) -> None:
    """Refuse a folder that cannot be written, or holds one of `names` unless `overwrite`."""
    folder = Path(folder)
    existing = next(place for place in _lineage(folder) if os.path.lexists(place))
    if not existing.is_dir():
        raise InputError(f"{existing} is not a folder; choose a folder for the results.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing} cannot be written to; choose another folder for the results.")
    present = [name for name in names if os.path.lexists(folder / name)]
    if present and not overwrite:
        raise InputError(
            f"{folder} already holds results ({present[0]}); choose another folder, or replace "
            "them with --overwrite."
        )


@contextmanager
def staged_folder(folder: str | Path, overwrite: bool, record: str = RECORD) -> Iterator[Path]:
    """An empty folder whose files move into `folder` if the block succeeds.

    `record` is the file that marks a finished result, and arrives last. If it is JSON it gains a
    list of the `files` that came with it, by which a later result removes what it does not replace.
    """
    folder = Path(folder)
    refuse_existing(folder, overwrite, [record])
    created = [place for place in _lineage(folder) if not place.exists()]
    prefix = f"{PARTIAL}-{record}-"
    remove_abandoned(folder, prefix)
    staging = folder / f"{prefix}{secrets.token_hex(4)}"
    try:
        with explaining_a_full_disk():
            staging.mkdir(parents=True)
            yield staging
            _move_in(staging, folder, overwrite, record)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        _remove_if_empty(created)


def remove_abandoned(folder: Path, prefix: str = PARTIAL) -> None:
    """Remove what a killed run was writing."""
    for abandoned in folder.glob(f"{prefix}*"):
        with suppress(OSError):
            shutil.rmtree(abandoned) if abandoned.is_dir() else abandoned.unlink()


def files_of(record: Path) -> list[Path]:
    """The files that arrived with a record; none if it is missing or not ours."""
    try:
        names = json.loads(record.read_text(encoding="utf-8"))["files"]
        files = [record.parent / name for name in names]
    except (OSError, ValueError, LookupError, TypeError):
        return []
    return [file for file in files if record.parent.resolve() in file.resolve().parents]


def record_listing(file: Path) -> Path | None:
    """The record of the run that wrote a file, if it lies beside it."""
    record = file.with_name(RECORD)
    return record if file in files_of(record) else None


def _move_in(staging: Path, folder: Path, overwrite: bool, record: str) -> None:
    staged = [file.relative_to(staging) for file in staging.rglob("*") if file.is_file()]
    # Records of subfolders also follow their files.
    names = sorted((file.as_posix() for file in staged), key=lambda name: (RECORD in name, name))
    refuse_existing(folder, overwrite, names)
    if record in names:
        names.remove(record)
        if record.endswith(".json"):
            content = json.loads((staging / record).read_text(encoding="utf-8"))
            write_json(content | {"files": sorted(names)}, staging / record)
        names.append(record)
    stale = set(files_of(folder / record)) - {folder / name for name in names}
    for file in [folder / record, *stale]:
        file.unlink(missing_ok=True)
    _remove_if_empty({file.parent for file in stale} - {folder})
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (staging / name).replace(folder / name)


def _lineage(folder: Path) -> list[Path]:
    return [folder, *folder.absolute().parents]


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
