"""The task that makes a surface for flow simulation, and may write it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from vesselseg.flow.choice import Choice
from vesselseg.io.results.file_names import FLOW_FILES
from vesselseg.io.results.staging import refuse_existing
from vesselseg.volume import Array, Points
from VesselSegLib.worker.anatomy import analyser_of
from VesselSegLib.worker.context import TaskContext
from VesselSegLib.worker.mesh import Mesh
from VesselSegLib.worker.name_seeds import NameSeeds
from VesselSegLib.worker.values import PackedMask, digest

if TYPE_CHECKING:
    from vesselseg.flow.surface import FlowSurface


@dataclass(frozen=True, eq=False)
class TaggedSurface:
    """`tags` has one for each triangle. The other arrays have a row for each end."""

    mesh: Mesh
    tags: Array
    names: list[str]
    end_tags: Array
    is_inlet: Array
    centres: Points
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class MakeFlowSurface:
    mask: PackedMask
    seeds: NameSeeds
    choice: Choice
    folder: Path | None = None
    overwrite: bool = False

    @property
    def key(self) -> str:
        """A digest of all that the surface depends on."""
        return digest(self.mask, self.seeds.if_edited, self.choice)

    def run(self, context: TaskContext) -> TaggedSurface:
        from vesselseg.flow.files import write_flow_surface
        from vesselseg.geometry.points import unit

        if self.folder is not None:
            refuse_existing(self.folder, self.overwrite, FLOW_FILES)
        surface = context.cached("flow surface", self.key, lambda: self._surface(context))
        if self.folder is not None:
            write_flow_surface(surface, self.folder, self.overwrite)
        mesh, patches = surface.mesh, surface.patches
        return TaggedSurface(
            Mesh(mesh.points, unit(mesh.summed(mesh.area_vectors)), mesh.triangles.ravel()),
            surface.tags,
            [patch.name for patch in patches],
            np.array([patch.tag for patch in patches]),
            np.array([patch.kind == "inlet" for patch in patches]),
            np.array([patch.centre for patch in patches]),
            surface.warnings,
        )

    def _surface(self, context: TaskContext) -> "FlowSurface":
        from vesselseg.flow.surface import flow_surface

        seeds = self.seeds
        if seeds.if_edited is not None:
            seeds = seeds.carried_to(analyser_of(self.mask, context))
        return flow_surface(self.mask.unpacked(), self.choice, seeds.if_edited, context.progress())
