"""A method's entry in the registry. Slicer reads these before any package is installed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

from vesselseg.settings import Sections, SharedSettings, sections_of

Inputs = Mapping[str, Any]
"""The extra inputs that were given, by name."""


@dataclass(frozen=True)
class ExtraInput:
    """An optional input besides the scan.

    Attributes
    ----------
    name
        The keyword of `Session`; with hyphens, the command's option.
    kind
        The method receives a "mask" as a boolean `Volume` on the preprocessed scan's grid, a
        "scan" as a `Volume` on its own grid, and a "file" as a `Path`.
    label, help, default
        For the panel and the command. `default` says what is used without the input.
    """

    name: str
    kind: Literal["mask", "scan", "file"]
    label: str
    help: str
    default: str


BRAIN_MASK = ExtraInput(
    "brain_mask", "mask", "Brain", "Look for vessels only in this mask.", "Found automatically"
)


@dataclass(frozen=True)
class Method:
    """All that `Session`, the command, the panels and the digests know of a method.

    Attributes
    ----------
    module
        Imported on use. It has `prepare(scan, settings, inputs, progress) -> Solver`, and may have
        `check(settings, inputs)`, which sees only the "file" inputs and refuses before any work.
    settings
        The class that `prepare` receives: the shared sections and the method's own.
    seeds
        "automatic" if it places seeds that can be edited. Every method takes the user's own.
    uses_vessel_sizes
        Whether the smallest and largest vessel settings have an effect.
    is_slow
        The Compare module leaves it out until the user ticks it.
    needs_torch
        Whether a run with these settings needs PyTorch, which Slicer then offers to install.
    """

    name: str
    title: str
    when_to_choose: str
    module: str
    settings: type[SharedSettings] = SharedSettings
    inputs: tuple[ExtraInput, ...] = ()
    seeds: Literal["automatic", "none"] = "none"
    uses_vessel_sizes: bool = False
    is_slow: bool = False
    needs_torch: Callable[[Any], bool] = lambda settings: False

    @property
    def seeded(self) -> bool:
        return self.seeds == "automatic"

    def load(self) -> ModuleType:
        return import_module(self.module)

    def own_settings(self, settings: Sections) -> SharedSettings:
        """The part of all `settings` on which this method's mask depends."""
        sections = {name: getattr(settings, name) for name in sections_of(self.settings)}
        return self.settings(**sections)

    def check(self, settings: Sections, inputs: Inputs) -> None:
        if hasattr(module := self.load(), "check"):
            files = {extra.name for extra in self.inputs if extra.kind == "file"} & inputs.keys()
            module.check(self.own_settings(settings), {name: inputs[name] for name in files})
