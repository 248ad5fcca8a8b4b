"""What the child keeps between tasks: one prepared session, and the recipe that made it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar, cast

from vesselseg.methods import DEFAULT_METHOD
from vesselseg.progress import Progress, ProgressCallback
from vesselseg.settings import Settings
from vesselseg.volume import Box, Volume
from VesselSegLib.worker.values import PackedMask, SharedScan, digest

if TYPE_CHECKING:
    from vesselseg.session import Session

Kept = TypeVar("Kept")


@dataclass(frozen=True, eq=False)
class Recipe:
    """Everything that a result depends on besides the seeds. `box` crops the scan."""

    scan: SharedScan
    settings: Settings
    method: str = DEFAULT_METHOD
    box: Box | None = None
    brain_mask: PackedMask | None = None
    initial_mask: PackedMask | None = None
    histogram_reference: SharedScan | None = None
    weights: Path | None = None
    weights_changed: float = 0.0

    @property
    def cropped_scan(self) -> Volume:
        return self.scan.volume.cropped(self.box) if self.box else self.scan.volume

    def cropped_mask(self, mask: PackedMask | None) -> Volume | None:
        return mask.unpacked().on_grid(self.cropped_scan.grid) if mask else None


class Bench:
    def __init__(self, callback: ProgressCallback) -> None:
        self.callback = callback
        self._session: Session | None = None
        self._inputs = self._choices = ""
        self._kept: dict[str, tuple[str, object]] = {}

    def progress(self) -> Progress:
        return Progress(self.callback)

    def session(self, recipe: Recipe) -> "Session":
        """A session for the recipe that keeps whatever the last one had prepared."""
        from vesselseg.session import Session

        inputs = digest(dataclasses.replace(recipe, method="", settings=Settings()))
        choices = digest(recipe.method, recipe.settings)
        if self._session is None or inputs != self._inputs:
            self.clear()
            self._session = Session(
                recipe.cropped_scan,
                recipe.method,
                recipe.settings,
                brain_mask=recipe.cropped_mask(recipe.brain_mask),
                initial_mask=recipe.cropped_mask(recipe.initial_mask),
                histogram_reference=recipe.histogram_reference
                and recipe.histogram_reference.volume,
                weights=recipe.weights,
                progress=self.callback,
            )
        elif choices != self._choices:
            self._session = self._session.changed(recipe.method, recipe.settings)
        self._inputs, self._choices = inputs, choices
        return self._session

    def kept(self, name: str, key: str, compute: Callable[[], Kept]) -> Kept:
        """The value last computed under `name`, for as long as `key` stays the same."""
        if self._kept.get(name, ("",))[0] != key:
            self._kept[name] = key, compute()
        return cast(Kept, self._kept[name][1])

    def clear(self) -> None:
        self._session = None
        self._kept.clear()


class Task(Protocol):
    """A frozen dataclass that is pickled to the child. It imports the heavy library on use."""

    def run(self, bench: Bench) -> object: ...
