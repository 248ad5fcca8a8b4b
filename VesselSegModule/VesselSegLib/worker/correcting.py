"""The gestures that change the seeds, and the tasks that only propose a change."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from vesselseg.seeds.points import Seeds
from vesselseg.volume import Array, Points
from VesselSegLib.worker.context import RunConfig, TaskContext
from VesselSegLib.worker.segmenting import SeedPlan, seeds_in_crop
from VesselSegLib.worker.values import PackedMask

if TYPE_CHECKING:
    from vesselseg.session import Session


@dataclass(frozen=True, eq=False)
class RemoveVessel:
    point: Points

    def applied(self, session: "Session", seeds: Seeds) -> Seeds:
        return session.without_vessel_at(self.point, seeds)


@dataclass(frozen=True, eq=False)
class Connect:
    ends: Points

    def applied(self, session: "Session", seeds: Seeds) -> Seeds:
        return session.with_connection(self.ends[0], self.ends[1], seeds)


@dataclass(frozen=True, eq=False)
class Lasso:
    near: Points
    far: Points
    mask: PackedMask

    def applied(self, session: "Session", seeds: Seeds) -> Seeds:
        from vesselseg.gestures import with_lasso

        mask = self.mask.unpacked().on_grid(session.scan.grid)
        return with_lasso(session, mask, seeds, self.near, self.far)


@dataclass(frozen=True, eq=False)
class Preview:
    """(n, 3) LPS millimetres along a connection, and its (n,) radii."""

    path: Points
    radii_mm: Array
    length_mm: float

    @classmethod
    def between(cls, ends: Points, session: "Session") -> "Preview":
        from vesselseg.gestures import connection_preview

        found = connection_preview(session, ends[0], ends[1])
        return cls(found.path, found.radii_mm, found.length_mm)


@dataclass(frozen=True, eq=False)
class Place:
    """A doubtful place. Unlike the library's `Doubt`, Slicer can load it without SciPy and ITK."""

    kind: str
    lps: Points
    size_mm: float
    sentence: str
    mend: Seeds
    previews: list[Preview]

    def applied(self, session: "Session", seeds: Seeds) -> Seeds:
        return seeds + self.mend


@dataclass(frozen=True, eq=False)
class FindPlaces:
    config: RunConfig
    plan: SeedPlan
    mask: PackedMask
    rejected: Points

    def run(self, context: TaskContext) -> list[Place]:
        from vesselseg.gestures import doubtful_places

        session = context.session(self.config)
        seeds = seeds_in_crop(self.plan.resolve(session)[0], self.config)
        mask = self.mask.unpacked().on_grid(session.scan.grid)
        places = []
        for doubt in doubtful_places(session, mask, seeds, self.rejected):
            described = doubt.kind, doubt.lps, doubt.size_mm, doubt.sentence
            previews = [
                Preview.between(ends, session) for ends in doubt.mend.corrections.connections
            ]
            places.append(Place(*described, doubt.mend, previews))
        return places


@dataclass(frozen=True, eq=False)
class PreviewConnection:
    config: RunConfig
    ends: Points

    def run(self, context: TaskContext) -> Preview:
        return Preview.between(self.ends, context.session(self.config))
