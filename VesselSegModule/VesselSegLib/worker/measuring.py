"""Tasks that measure a vessel mask."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from vesselseg.config import Settings
from vesselseg.settings.shared import SurfaceSettings
from vesselseg.volume import Array, Volume
from VesselSegLib.worker.anatomy import Edits, analyser_of, tree_of
from VesselSegLib.worker.context import TaskContext
from VesselSegLib.worker.mesh import Mesh
from VesselSegLib.worker.origin import ScanOrigin
from VesselSegLib.worker.segmenting import Remesh
from VesselSegLib.worker.values import PackedMask, SharedScan

if TYPE_CHECKING:
    from vesselseg.geometry.measurements import Measurements
    from vesselseg.geometry.path import VesselPath
    from vesselseg.io.results.analysis import Analysis


@dataclass(frozen=True, eq=False)
class Measured:
    """`radii` holds the vessel's radius at each point of `mesh`."""

    measurements: "Measurements"
    mesh: Mesh
    radii: Array


@dataclass(frozen=True, eq=False)
class Measure:
    mask: PackedMask
    surface: SurfaceSettings

    def run(self, context: TaskContext) -> Measured:
        measurements = tree_of(self.mask, context)
        mesh = Remesh(self.mask, self.surface).run(context)
        return Measured(measurements, mesh, measurements.radii_at(mesh.points))


@dataclass(frozen=True, eq=False)
class TracePath:
    mask: PackedMask
    ends: Array

    def run(self, context: TaskContext) -> "VesselPath":
        from vesselseg.geometry.path import path_between

        return path_between(tree_of(self.mask, context), *self.ends)


@dataclass(frozen=True, eq=False)
class ExportMeasurements:
    """`scan` is shown in the report, and `ends` are those of a traced path."""

    mask: PackedMask
    scan: SharedScan | None
    origin: ScanOrigin | None
    edits: Edits
    ends: Array | None
    settings: Settings
    folder: Path
    overwrite: bool

    def run(self, context: TaskContext) -> tuple[str, ...]:
        from vesselseg.io.results.file_names import TOTALS
        from vesselseg.io.results.staging import staged_folder
        from vesselseg.measuring import write_analysis

        mask = self.mask.unpacked()
        read = self.origin.as_read(mask) if self.origin else mask
        analysis, arteries_only = self._analysis(read, context), self.settings.output.arteries_only
        with (
            context.progress().stage("Writing"),
            staged_folder(self.folder, self.overwrite, TOTALS) as staging,
        ):
            if read.source is not None:
                from vesselseg.io.dicom.report_writer import write_dicom_analysis

                write_dicom_analysis(analysis, read.source, staging, arteries_only)
            scan = self.scan.volume if self.scan else None
            write_analysis(analysis, staging, "Vessel measurements", arteries_only, scan=scan)
        return read.warnings

    def _analysis(self, read: Volume, context: TaskContext) -> "Analysis":
        """With the warnings of the scan's file, and its header if the mask is on its grid."""
        review = self.edits.review(self.mask, context)
        analysis = analyser_of(self.mask, context).analysis(review, self.settings.findings)
        labels = analysis.naming.labels
        if read.grid.matches(labels.grid):
            labels = Volume(labels.array, replace(read.grid, affine=labels.grid.affine))
        return replace(
            analysis,
            naming=replace(analysis.naming, labels=labels),
            warnings=(*read.warnings, *analysis.warnings),
            path=None if self.ends is None else TracePath(self.mask, self.ends).run(context),
        )
