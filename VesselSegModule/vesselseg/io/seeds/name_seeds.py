"""Name seeds in Slicer's .mrk.json and .fcsv, and in CSV. A point's label is its name."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

from vesselseg.anatomy.names import NameSeed, name_in
from vesselseg.io.files.text import lower_keys, parse_json, read_text, refuse_newer
from vesselseg.io.seeds.markups import point_list, write_markups
from vesselseg.io.seeds.point_lists import parse_point_lists
from vesselseg.volume import FilePath

FORMAT_VERSION = 1
UNSURE = "unsure"
"""The description of a point whose name is not sure."""

_WHAT = "name seeds file"
_VERSION_KEY, _DIGEST_KEY = "vesselsegNamesVersion", "vesselsegAutomaticNames"
_COLOUR = [1.0, 1.0, 1.0]


def read_name_seeds(path: FilePath) -> tuple[NameSeed, ...]:
    """Read name seeds.

    Parameters
    ----------
    path
        A .mrk.json, .fcsv or CSV file. The points of all its lists count.

    Returns
    -------
    tuple of NameSeed
        In LPS millimetres. A label that is no name is kept, so that naming can report it.
    """
    return _read(Path(path))[0]


def is_automatic(path: Path) -> bool:
    """Whether the file holds automatic seeds that nobody has changed."""
    seeds, own_keys = _read(path)
    return own_keys.get(_DIGEST_KEY.lower()) == _digest(seeds)


def write_name_seeds(
    seeds: Sequence[NameSeed], path: FilePath, are_automatic: bool = False
) -> None:
    points = (
        {"label": seed.name, "description": "" if seed.is_sure else UNSURE, "position": seed.lps}
        for seed in seeds
    )
    own_keys: dict[str, object] = {_VERSION_KEY: FORMAT_VERSION}
    if are_automatic:
        own_keys[_DIGEST_KEY] = _digest(seeds)
    write_markups([point_list("Name seeds", points, _COLOUR, shows_labels=True)], own_keys, path)


def _read(path: Path) -> tuple[tuple[NameSeed, ...], dict[str, object]]:
    content, name = read_text(path, _WHAT).content, f"{_WHAT} {path}"
    own_keys = lower_keys(parse_json(content, name)) if content.lstrip().startswith("{") else {}
    refuse_newer(own_keys.get(_VERSION_KEY.lower(), FORMAT_VERSION), FORMAT_VERSION, name)
    seeds = tuple(
        NameSeed(
            name_in(point.label) or point.place,
            tuple(point.lps.tolist()),
            not re.fullmatch(rf"[\W_]*{UNSURE}[\W_]*", point.description.casefold()),
        )
        for points in parse_point_lists(content, name)
        for point in points
    )
    return seeds, own_keys


def _digest(seeds: Sequence[NameSeed]) -> str:
    values = [(seed.name, *map(float, seed.lps), bool(seed.is_sure)) for seed in seeds]
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]
