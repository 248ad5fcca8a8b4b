"""Seeds in Slicer's .mrk.json and .fcsv, and in CSV."""

from pathlib import Path
from typing import Any

import numpy as np

from vesselseg.errors import InputError
from vesselseg.io.files.text import lower_keys, parse_json, read_text, refuse_newer
from vesselseg.io.seeds.corrections import corrections_as_json, corrections_from_json
from vesselseg.io.seeds.markups import point_list, write_markups
from vesselseg.io.seeds.point_lists import (
    BACKGROUND,
    VESSEL,
    Point,
    kind_named,
    parse_point_lists,
)
from vesselseg.seeds.corrections import Corrections
from vesselseg.seeds.points import SEEDS_VERSION, EarlierSeeds, Seeds
from vesselseg.volume import Array, FilePath, Points

_VERSION_KEY, _CORRECTIONS_KEY = "vesselsegSeedsVersion", "vesselsegCorrections"
_OWN_KEYS = _VERSION_KEY.lower(), _CORRECTIONS_KEY.lower()
_LIST_NAMES = "Vessel seeds", "Background seeds"
_VESSEL_COLOUR, _BACKGROUND_COLOUR = [1.0, 0.25, 0.2], [0.2, 0.55, 1.0]


def read_seeds(path: FilePath) -> Seeds:
    """Read vessel and background seeds, with their corrections.

    Parameters
    ----------
    path
        A .mrk.json, .fcsv or CSV file. A point's kind is given by its label or its list's name,
        or else by the order of two lists.

    Returns
    -------
    Seeds
        Two (n, 3) arrays of points in LPS millimetres.
    """
    path = Path(path)
    content = read_text(path, "seeds file").content
    lists = parse_point_lists(content, name := f"seeds file {path}")
    own = _own_keys(content, name)
    by_order = [VESSEL, BACKGROUND] if len(lists) == 2 else [None] * len(lists)
    if len(lists) == 1 and not any(point.kind for point in lists[0]):
        by_order = [kind_named(path.name) or VESSEL]
    elif len(lists) == 2 and (_kinds(lists[0]) == {BACKGROUND} or _kinds(lists[1]) == {VESSEL}):
        by_order.reverse()
    positions: dict[str, list[Array]] = {VESSEL: [], BACKGROUND: []}
    for points, usual in zip(lists, by_order, strict=True):
        for point in points:
            kind = point.kind or usual
            if kind is None:
                raise InputError(
                    f"The point at {point.place} of {path} is neither vessel nor background; start "
                    "its label, or the name of its list, with one of those words."
                )
            positions[kind].append(point.lps)
    seeds = Seeds(positions[VESSEL], positions[BACKGROUND], _corrections(own, name))
    is_ours = all(f'"{name}"' in content for name in _LIST_NAMES)
    return EarlierSeeds(seeds) if is_ours and _VERSION_KEY.lower() not in own else seeds


def read_points(path: FilePath) -> Points:
    """The (n, 3) points, in LPS millimetres, of a file that holds one kind of seed."""
    content, name = read_text(Path(path), "seeds file").content, f"seeds file {path}"
    points = [point for points in parse_point_lists(content, name) for point in points]
    if _corrections(_own_keys(content, name), name):
        raise InputError(
            f"{path} also holds connections, lassos or hand edits; give it to --seeds."
        )
    if _kinds(points) >= {VESSEL, BACKGROUND}:
        raise InputError(
            f"{path} holds both vessel and background seeds; give it to --seeds, or keep one kind."
        )
    return np.reshape([point.lps for point in points], (-1, 3))


def write_seeds(seeds: Seeds, path: FilePath) -> None:
    markups = [
        _point_list(_LIST_NAMES[0], seeds.vessel, _VESSEL_COLOUR),
        _point_list(_LIST_NAMES[1], seeds.background, _BACKGROUND_COLOUR),
    ]
    own_keys: dict[str, object] = {}
    if not isinstance(seeds, EarlierSeeds):
        own_keys[_VERSION_KEY] = SEEDS_VERSION
    if seeds.corrections:
        own_keys[_CORRECTIONS_KEY] = corrections_as_json(seeds.corrections)
    write_markups(markups, own_keys, path)


def _own_keys(content: str, name: str) -> dict[str, Any]:
    if not content.lstrip().startswith("{"):
        return {}
    keys = lower_keys(parse_json(content, name))
    refuse_newer(keys.get(_VERSION_KEY.lower(), SEEDS_VERSION), SEEDS_VERSION, name)
    if unknown := [key for key in keys if key.startswith("vesselseg") and key not in _OWN_KEYS]:
        raise InputError(f"The {name} has the unknown key {unknown[0]!r}; update VesselSeg.")
    return keys


def _corrections(own: dict[str, Any], name: str) -> Corrections | None:
    key = _CORRECTIONS_KEY.lower()
    return corrections_from_json(own[key], name) if key in own else None


def _kinds(points: list[Point]) -> set[str | None]:
    return {point.kind for point in points}


def _point_list(name: str, points: Points, colour: list[float]) -> dict[str, object]:
    labelled = (
        {"label": f"{name}-{number}", "position": position}
        for number, position in enumerate(points.tolist(), start=1)
    )
    return point_list(name, labelled, colour, shows_labels=False)
