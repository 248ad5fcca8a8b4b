"""Every setting, as sections of one frozen object. A setting's key is `section.field`."""

import dataclasses
import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from vesselseg.errors import InputError
from vesselseg.settings.fields import Spec, Value, specs_of
from vesselseg.settings.gmm_mrf import GmmSettings
from vesselseg.settings.network import UnetSettings
from vesselseg.settings.shape_prior import ShapeSettings
from vesselseg.settings.stages import (
    EnhanceSettings,
    OutputSettings,
    PreprocessSettings,
    SeedSettings,
    VesselSettings,
    WalkerSettings,
)
from vesselseg.settings.surface import SurfaceSettings

PRESETS = {
    "default": "The values that measured best.",
    "paper": "The values and steps published for each method.",
    "main-arteries": "Only vessels that stand well clear of the noise.",
    "fine-vessels": "Fainter and thinner branches, at the price of some false ones.",
}


def _section(kind: type, label: str) -> Any:
    return field(default_factory=kind, metadata={"label": label})


@dataclass(frozen=True)
class Settings:
    """All settings of a run, always valid. Change them with `updated`."""

    vessels: VesselSettings = _section(VesselSettings, "Vessels")
    preprocess: PreprocessSettings = _section(PreprocessSettings, "Preprocessing")
    enhance: EnhanceSettings = _section(EnhanceSettings, "Vessel enhancement")
    seeds: SeedSettings = _section(SeedSettings, "Automatic seeds")
    walker: WalkerSettings = _section(WalkerSettings, "Random walker")
    gmm: GmmSettings = _section(GmmSettings, "GMM-MRF")
    shape: ShapeSettings = _section(ShapeSettings, "Shape prior")
    unet: UnetSettings = _section(UnetSettings, "U-Net")
    surface: SurfaceSettings = _section(SurfaceSettings, "Surface")
    output: OutputSettings = _section(OutputSettings, "Output")

    def __post_init__(self) -> None:
        for key, value in self.values().items():
            SPECS[key].parse(key, value)
        if self.vessels.smallest_mm > self.vessels.largest_mm:
            raise InputError(
                f"The smallest vessel ({self.vessels.smallest_mm:g} mm) is wider than the largest "
                f"({self.vessels.largest_mm:g} mm); lower vessels.smallest_mm or raise "
                "vessels.largest_mm."
            )

    @classmethod
    def preset(cls, name: str) -> "Settings":
        changes: dict[str, Mapping[str, object]] = {
            "default": {},
            "paper": {key: spec.paper for key, spec in SPECS.items() if spec.paper is not None},
            "main-arteries": {"vessels.sensitivity": 0.15, "vessels.smallest_mm": 1.5},
            "fine-vessels": {"vessels.sensitivity": 0.75},
        }
        if name not in changes:
            raise InputError(f"There is no preset {name!r}; choose from {', '.join(PRESETS)}.")
        return cls().updated(changes[name])

    def values(self) -> dict[str, Value]:
        """Every setting by key."""
        return {
            f"{section}.{name}": value
            for section, values in dataclasses.asdict(self).items()
            for name, value in values.items()
        }

    def updated(self, changes: Mapping[str, object]) -> "Settings":
        """A copy with the given keys changed; values may be text, as on the command line."""
        sections = {name: getattr(self, name) for name in SECTION_LABELS}
        for given_key, given in changes.items():
            key = _known_key(given_key)
            section, name = key.split(".")
            value = SPECS[key].parse(key, given)
            sections[section] = dataclasses.replace(sections[section], **{name: value})
        return Settings(**sections)


SECTION_LABELS: dict[str, str] = {
    section.name: section.metadata["label"] for section in dataclasses.fields(Settings)
}
SPECS: dict[str, Spec] = {
    f"{section.name}.{name}": spec
    for section in dataclasses.fields(Settings)
    for name, spec in specs_of(section.default_factory).items()
}


def _known_key(given: str) -> str:
    key = str(given).strip().lower().replace("-", "_")
    if key in SPECS:
        return key
    similar = [known for known in SPECS if known.endswith(f".{key}")]
    similar = similar or difflib.get_close_matches(key, SPECS, n=1)
    remedy = f"did you mean {similar[0]}?" if similar else "`vesselseg settings` lists them all."
    raise InputError(f"There is no setting {given!r}; {remedy}")
