"""Corrections as JSON, which a seeds file holds under a key of its own."""

from typing import Any

import numpy as np

from vesselseg.errors import InputError
from vesselseg.io.files.text import lower_keys, refuse_newer
from vesselseg.seeds.corrections import Corrections, HandEdits
from vesselseg.seeds.lasso import has_volume
from vesselseg.volume import Array, Grid

FORMAT_VERSION = 1
_KEYS = {"format_version", "connections", "lassos", "removed", "hand_edits"}
# Far over any scan, and small enough to allocate.
_MOST_VOXELS = 2**32


def corrections_as_json(corrections: Corrections) -> dict[str, Any]:
    content: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "connections": corrections.connections.tolist(),
        "lassos": [lasso.tolist() for lasso in corrections.lassos],
        "removed": corrections.removed.tolist(),
    }
    if edits := corrections.hand_edits:
        content["hand_edits"] = {
            "size": [*map(int, edits.grid.shape[::-1])],
            "ijk_to_ras": edits.grid.ijk_to_ras.tolist(),
            "painted": _runs(edits.painted),
            "erased": _runs(edits.erased),
        }
    return content


def corrections_from_json(content: Any, name: str) -> Corrections:
    """`name` says in a refusal where the content comes from, such as "seeds file a.json"."""
    try:
        content = lower_keys(content)
        refuse_newer(content.get("format_version", FORMAT_VERSION), FORMAT_VERSION, name)
        if content.keys() - _KEYS:
            raise ValueError
        edits = content.get("hand_edits")
        return Corrections(
            _numbers(content.get("connections", []), (2, 3)),
            tuple(map(_lasso, content.get("lassos", []))),
            _numbers(content.get("removed", []), (3,)),
            None if edits is None else _hand_edits(lower_keys(edits)),
        )
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(
            f"The connections, lassos or hand edits in the {name} are damaged; export it again "
            "from Slicer."
        ) from None


def _numbers(values: Any, each: tuple[int, ...]) -> Array:
    """A list of finite arrays of the shape `each`."""
    array = np.array(values, float)
    if array.shape != (0,) and (array.shape[1:] != each or not np.isfinite(array).all()):
        raise ValueError
    return array.reshape(-1, *each)


def _lasso(outlines: Any) -> Array:
    near, far = (_numbers(outline, (3,)) for outline in outlines)
    if not has_volume(lasso := np.stack([near, far])):
        raise ValueError
    return lasso


def _hand_edits(content: dict[str, Any]) -> HandEdits:
    (size,), (matrix,) = (
        _numbers([content["size"]], (3,)),
        _numbers([content["ijk_to_ras"]], (4, 4)),
    )
    if size.min() < 1 or size.prod() > _MOST_VOXELS or not np.linalg.det(matrix):
        raise ValueError
    grid = Grid.from_ijk_to_ras([*map(int, size[::-1])], matrix)
    return HandEdits(grid, *(_indices(content[key], size.prod()) for key in ("painted", "erased")))


def _runs(indices: Array) -> list[list[int]]:
    """The first index and the length of each run of consecutive indices."""
    starts = np.flatnonzero(np.diff(indices, prepend=-2) != 1)
    return np.column_stack([indices[starts], np.diff(starts, append=len(indices))]).tolist()


def _indices(runs: Any, count: float) -> Array:
    runs = _numbers(runs, (2,))
    if (runs < 0).any() or (runs % 1).any() or (runs.sum(axis=1) > count).any():
        raise ValueError
    first, length = runs.astype(int).T
    if length.sum() > count:
        raise ValueError
    return np.unique(
        np.repeat(first - (length.cumsum() - length), length) + np.arange(length.sum())
    )
