"""Tasks that name a mask's arteries and list its findings, with the user's edits of both."""

import io
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from vesselseg.anatomy.findings.decisions import ADDED, Decision, carried_over
from vesselseg.anatomy.findings.finding import Finding
from vesselseg.anatomy.names import NAMES, OTHER
from vesselseg.io.results.review import Review
from vesselseg.settings.shared import FindingSettings, SurfaceSettings
from vesselseg.volume import Array, Points
from VesselSegLib.worker.context import TaskContext
from VesselSegLib.worker.mesh import Mesh
from VesselSegLib.worker.name_seeds import NameSeeds
from VesselSegLib.worker.segmenting import Remesh
from VesselSegLib.worker.values import PackedMask, digest

if TYPE_CHECKING:
    from vesselseg.anatomy.naming import Naming
    from vesselseg.geometry.measurements import Measurements
    from vesselseg.geometry.points import PointSearch
    from vesselseg.measuring import Analyser

_MAX_LABEL = 255


@dataclass(frozen=True, eq=False)
class Edits:
    """What the user has changed in one scan's names and findings."""

    seeds: NameSeeds
    decisions: tuple[Decision, ...]

    def review(self, mask: PackedMask, context: TaskContext) -> Review:
        if self.seeds.if_edited is None:
            return Review(None, self.decisions)
        return Review(self.seeds.carried_to(analyser_of(mask, context)).if_edited, self.decisions)


@dataclass(frozen=True, eq=False)
class Labels:
    """A uint8 label for each voxel of `mask`, in the order of the array, and each mesh point."""

    mask: PackedMask
    at_voxels: Array
    mesh: Mesh
    at_vertices: Array


@dataclass(frozen=True, eq=False)
class Named:
    """`middles` has an LPS point on each of `names`; `diagram` is SVG, and empty without names."""

    seeds: NameSeeds
    labels: Labels
    names: tuple[str, ...]
    middles: Points
    unsure: tuple[str, ...]
    warnings: tuple[str, ...]
    diagram: str
    columns: dict[str, str]
    rows: list[dict[str, Any]]


@dataclass(frozen=True, eq=False)
class NameArteries:
    mask: PackedMask
    seeds: NameSeeds
    surface: SurfaceSettings
    arteries_only: bool

    def run(self, context: TaskContext) -> Named:
        from vesselseg.anatomy.circle import circle_of_willis
        from vesselseg.anatomy.figures import ARTERY_COLUMNS, artery_rows
        from vesselseg.report.circle_diagram import circle_svg

        tree, (seeds, naming) = tree_of(self.mask, context), self.naming(context)
        circle, points = circle_of_willis(naming), tree.balls()[:, :3]
        middles = [_middle(points[naming.point_names == NAMES[n].value]) for n in naming.names]
        return Named(
            seeds,
            self.labels(self._names_at_voxels(context), context),
            naming.names,
            np.reshape(middles, (-1, 3)),
            naming.unsure,
            naming.warnings if tree.branches else tree.warnings,
            circle_svg(circle) if circle else "",
            ARTERY_COLUMNS,
            artery_rows(naming),
        )

    def naming(self, context: TaskContext) -> tuple[NameSeeds, "Naming"]:
        def name() -> tuple[NameSeeds, "Naming"]:
            analyser = analyser_of(self.mask, context)
            seeds = self.seeds.carried_to(analyser)
            return seeds, analyser.namer.named(seeds.if_edited)

        return context.cached("naming", digest(self.mask, self.seeds), name)

    def labels(self, at_voxels: Array, context: TaskContext) -> Labels:
        """These labels on the mask's surface, which leaves out `other` with `arteries_only`."""
        meshed = self.mask
        if self.arteries_only:
            voxels = self.mask.cropped()
            voxels.array[voxels.array != 0] = self._names_at_voxels(context) != OTHER
            meshed = PackedMask.of(voxels, self.mask.grid) if self.mask.voxels else meshed

        def mesh_with_voxels() -> tuple[Mesh, Array]:
            mesh = Remesh(meshed, self.surface).run(context)
            return mesh, _nearest_voxels(mesh.points, self.mask, context)

        key = digest(self.mask, meshed, self.surface)
        mesh, voxel_of_vertex = context.cached("labelled mesh", key, mesh_with_voxels)
        return Labels(self.mask, at_voxels, mesh, at_voxels[voxel_of_vertex])

    def _names_at_voxels(self, context: TaskContext) -> Array:
        return self.naming(context)[1].labels.array[self.mask.box][self.mask.cropped().array != 0]


@dataclass(frozen=True, eq=False)
class ArteryMesh(Mesh):
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class MeshArteries:
    """The surface without the vessels named `other`."""

    names: NameArteries

    @property
    def mask(self) -> PackedMask:
        return self.names.mask

    @property
    def settings(self) -> object:
        """As for `Remesh`: all besides the mask that the surface depends on."""
        return self.names.surface, self.names.seeds.if_edited

    def run(self, context: TaskContext) -> ArteryMesh:
        mesh = self.names.labels(np.zeros(self.mask.voxels, np.uint8), context).mesh
        refusal = self.names.naming(context)[1].refusal
        warnings = (f"No vessel was left out. {refusal}",) if refusal else ()
        return ArteryMesh(mesh.points, mesh.normals, mesh.triangles, warnings)


@dataclass(frozen=True, eq=False)
class Found:
    """The candidates, best first, with a PNG file or empty bytes in `charts`.

    Label 1 is the sac of candidate `sacs[0]`, and so on. `clicked` is the candidate that a click
    has added or hit.
    """

    rows: list[dict[str, Any]]
    positions: Points
    charts: list[bytes]
    labels: Labels
    sacs: list[int]
    decisions: tuple[Decision, ...]
    clicked: int | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class FindCandidates:
    """`click` is an LPS point on a sac to measure."""

    names: NameArteries
    settings: FindingSettings
    decisions: tuple[Decision, ...]
    click: tuple[float, ...] | None = None

    def run(self, context: TaskContext) -> Found:
        from vesselseg.anatomy.findings.candidates import sac_at
        from vesselseg.measuring import unmatched_warning

        mask, (seeds, naming) = self.names.mask, self.names.naming(context)
        analyser, decisions, clicked = analyser_of(mask, context), self.decisions, None
        # Every decision runs this task again, and must not wait for a search or an added sac.
        undecided, sac_in = context.cached(
            "candidates",
            digest(mask, seeds, self.settings),
            lambda: (
                analyser.analysis(Review(seeds.if_edited), self.settings),
                cache(partial(sac_at, analyser.mask, analyser.tree, naming)),
            ),
        )
        findings, unmatched = carried_over(decisions, undecided.findings, sac_in)
        if self.click is not None:
            added = Decision.on(sac_in(self.click), ADDED)
            if _index_of(added, findings) is None:
                decisions = (*decisions, added)
                findings, unmatched = carried_over(decisions, undecided.findings, sac_in)
            clicked = _index_of(added, findings)
        sacs = [index for index, each in enumerate(findings) if each.sac is not None][:_MAX_LABEL]
        return Found(
            [finding.row() for finding in findings],
            np.reshape([finding.lps for finding in findings], (-1, 3)),
            [_chart(finding) for finding in findings],
            self.names.labels(self._sac_labels([findings[i] for i in sacs], context), context),
            sacs,
            decisions,
            clicked,
            (*undecided.warnings, *map(unmatched_warning, unmatched)),
        )

    def _sac_labels(self, findings: list[Finding], context: TaskContext) -> Array:
        """Where two sacs overlap, the better candidate has the voxel, as in the exported file."""
        labels = np.zeros(self.names.mask.voxels, np.uint8)
        for value, finding in reversed(list(enumerate(findings, start=1))):
            assert finding.sac is not None
            centres = finding.sac.grid.to_world(np.argwhere(finding.sac.array))
            labels[_nearest_voxels(centres, self.names.mask, context)] = value
        return labels


def tree_of(mask: PackedMask, context: TaskContext) -> "Measurements":
    from vesselseg.geometry.measurements import measure_tree

    return context.cached(
        "measurements", digest(mask), lambda: measure_tree(mask.unpacked(), context.progress())
    )


def analyser_of(mask: PackedMask, context: TaskContext) -> "Analyser":
    from vesselseg.measuring import Analyser

    return context.cached(
        "analyser",
        digest(mask),
        lambda: Analyser(mask.unpacked(), context.progress(), tree_of(mask, context)),
    )


def _nearest_voxels(points: Points, mask: PackedMask, context: TaskContext) -> Array:
    """Numbers of the mask's voxels, in the order of the array."""
    from vesselseg.geometry.points import PointSearch

    def search() -> "PointSearch":
        voxels = mask.cropped()
        return PointSearch(voxels.grid.to_world(np.argwhere(voxels.array)))

    if not len(points):
        return np.zeros(0, int)
    return context.cached("voxel search", digest(mask), search).nearest(points)[1]


def _middle(points: Points) -> Array:
    return points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]


def _index_of(decision: Decision, findings: list[Finding]) -> int | None:
    """Of the candidate that a decision is about."""
    decided, _ = carried_over([decision], findings)
    return next((index for index, finding in enumerate(decided) if finding.decision), None)


def _chart(finding: Finding) -> bytes:
    from vesselseg.report.close_up import diameter_chart

    file = io.BytesIO()
    if finding.profile is not None:
        diameter_chart(finding.profile).save(file, "PNG")
    return file.getvalue()
