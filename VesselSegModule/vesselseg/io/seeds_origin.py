"""Whether a result's seeds file is used with the method and settings that placed it."""

from collections.abc import Collection
from pathlib import Path

from vesselseg.errors import InputError
from vesselseg.io.file_names import RECORD
from vesselseg.io.settings_file import read_settings
from vesselseg.io.staging import files_of
from vesselseg.progress import Progress
from vesselseg.settings import Settings


def warn_of_other_origin(
    seeds: Path, method: str, settings: Settings, sections: Collection[str], progress: Progress
) -> None:
    """Other values in `sections` give other stretches, which the same seeds may keep in part."""
    record = seeds.with_name(RECORD)
    if seeds not in files_of(record):
        return
    try:
        their_method, their_settings = read_settings(record)
    except InputError:
        return
    theirs = their_settings.values()
    others = [f"the {their_method} method"] if their_method not in (None, method) else []
    others += [
        f"{key}={str(theirs[key]).lower()}"
        for key, value in settings.values().items()
        if key.partition(".")[0] in sections and theirs[key] != value
    ]
    if others:
        progress.warn(
            f"These seeds were placed with {', '.join(others)}, and may keep other vessels now; "
            f"to get their result back, give the {RECORD} beside them as the settings."
        )
