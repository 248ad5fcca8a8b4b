"""Tasks that detect seeds, segment and mesh. They only call the library, as the command does."""

import io
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from vesselseg.methods import METHODS
from vesselseg.seeds.corrections import HandEdits
from vesselseg.seeds.points import EarlierSeeds, Seeds, holds_anything
from vesselseg.settings.shared import SurfaceSettings
from vesselseg.volume import Volume
from VesselSegLib.worker.context import RunConfig, TaskContext
from VesselSegLib.worker.mesh import Mesh
from VesselSegLib.worker.seed_sets import outside_crop, with_hand_edits, without
from VesselSegLib.worker.values import PackedMask

if TYPE_CHECKING:
    from vesselseg.result import Result
    from vesselseg.session import Session


@dataclass(frozen=True, eq=False)
class SeedPlan:
    """The seeds to use; with `detect`, also the automatic ones that the user has not dismissed.

    With `is_earlier`, they come from an earlier version, in which they gave the `mask`.
    """

    seeds: Seeds = field(default_factory=Seeds)
    detect: bool = False
    dismissed: Seeds = field(default_factory=Seeds)
    is_earlier: bool = False
    mask: PackedMask | None = None

    def resolve(self, session: "Session") -> tuple[Seeds, Seeds | None]:
        """The seeds to show, and all that were detected."""
        from vesselseg.session import carried_over

        if self.is_earlier:
            earlier = EarlierSeeds(self.seeds, self.mask.unpacked() if self.mask else None)
            return carried_over(session, earlier), session.automatic_seeds()
        detected = session.automatic_seeds() if self.detect else None
        if detected is None:
            return self.seeds, None
        return without(detected, self.dismissed) + self.seeds, detected


@dataclass(frozen=True, eq=False)
class Outcome:
    """A result as the scene holds it. `record` is that of run.json; `figures` are PNG files."""

    mask: PackedMask
    seeds: Seeds
    record: dict[str, Any]
    figures: dict[str, bytes]


@dataclass(frozen=True, eq=False)
class Segmented:
    outcome: Outcome
    mesh: Mesh
    detected: Seeds | None


@dataclass(frozen=True, eq=False)
class DetectSeeds:
    config: RunConfig

    def run(self, context: TaskContext) -> Seeds | None:
        return context.session(self.config).automatic_seeds()


class Gesture(Protocol):
    def applied(self, session: "Session", seeds: Seeds) -> Seeds: ...


@dataclass(frozen=True, eq=False)
class UnrecordedEdits:
    """A `mask` that was edited by hand in an earlier version, and the inputs of its run.

    That version did not keep the mask before the edits, so the run is repeated.
    """

    config: RunConfig
    plan: SeedPlan
    mask: PackedMask

    def recovered(self, context: TaskContext) -> HandEdits:
        session = context.session(self.config)
        result = _solve(session, self.config, self.plan.resolve(session)[0])
        return HandEdits.between(result.mask.on_grid(self.mask.grid), self.mask.unpacked())


@dataclass(frozen=True, eq=False)
class Segment:
    config: RunConfig
    plan: SeedPlan
    surface: SurfaceSettings
    gesture: Gesture | None = None
    unrecorded: UnrecordedEdits | None = None

    def run(self, context: TaskContext) -> Segmented:
        recovered = self.unrecorded and self.unrecorded.recovered(context)
        session, grid = context.session(self.config), self.config.scan.volume.grid
        seeds, detected = self.plan.resolve(session)
        if recovered:
            seeds = with_hand_edits(seeds, recovered)
        if self.gesture is not None:
            cropped_out = outside_crop(seeds, grid, self.config.cropped_scan.grid)
            seeds = self.gesture.applied(session, without(seeds, cropped_out)) + cropped_out
        result = _solve(session, self.config, seeds)
        whole = result.mask.on_grid(grid)
        if self.config.box and seeds.corrections.hand_edits:
            seeds.corrections.hand_edits.apply(whole)
        mask = PackedMask.of(whole, grid)
        mesh = Remesh(mask, self.surface).run(context)
        record = result.record()
        if self.config.box:
            region = [[part.start, part.stop - 1] for part in self.config.box[::-1]]
            record["details"] = record["details"] | {"region_ijk": region}
            record["warnings"] += _box_warnings(self.config, mask)
        return Segmented(Outcome(mask, seeds, record, _pngs(result)), mesh, detected)


@dataclass(frozen=True, eq=False)
class Remesh:
    mask: PackedMask
    settings: SurfaceSettings

    def run(self, context: TaskContext) -> Mesh:
        from vesselseg.geometry.surface import vessel_surface

        with context.progress().stage("Making the surface"):
            return Mesh.of(vessel_surface(self.mask.cropped(), self.settings))


@dataclass(frozen=True, eq=False)
class Intermediates:
    config: RunConfig
    plan: SeedPlan

    def run(self, context: TaskContext) -> dict[str, Volume]:
        asked = self.config.settings.updated(
            {"output.intermediates": True, "output.probability": True}
        )
        session = context.session(self.config)
        seeds, _ = self.plan.resolve(session)
        result = _solve(session.changed(settings=asked), self.config, seeds)
        volumes = {
            name: volume.with_array(volume.array != 0) if volume.array.dtype == "uint8" else volume
            for name, volume in result.intermediates.items()
        }
        return volumes | ({} if result.probability is None else {"probability": result.probability})


def seeds_in_crop(seeds: Seeds, config: RunConfig) -> Seeds:
    return without(seeds, outside_crop(seeds, config.scan.volume.grid, config.cropped_scan.grid))


def _solve(session: "Session", config: RunConfig, seeds: Seeds) -> "Result":
    used = seeds_in_crop(seeds, config)
    is_needed = METHODS[config.method].seeded or holds_anything(used)
    return session.solve(used if is_needed else None)


def _box_warnings(config: RunConfig, mask: PackedMask) -> list[str]:
    from vesselseg.lumen.cuts import cut_warnings

    inside = np.zeros(mask.grid.shape, bool)
    inside[config.box] = True
    return cut_warnings(config.scan.volume, mask.unpacked().array != 0, inside, "region")


def _pngs(result: "Result") -> dict[str, bytes]:
    files = {name: io.BytesIO() for name in result.figures}
    for name, figure in result.figures.items():
        figure.save(files[name], "PNG")
    return {name: file.getvalue() for name, file in files.items()}
