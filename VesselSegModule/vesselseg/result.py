"""What a run found, and the folder of files that keeps it."""

import json
import os
import platform
import sys
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vesselseg import __version__
from vesselseg.errors import InputError
from vesselseg.geometry.surface import vessel_surface
from vesselseg.io.atomic import staged_folder
from vesselseg.io.mesh import write_mesh
from vesselseg.io.seeds_file import write_seeds
from vesselseg.io.segmentation import write_segmentation
from vesselseg.io.write import write_volume
from vesselseg.parallel import map_threads
from vesselseg.progress import Progress
from vesselseg.report.preview import preview_image
from vesselseg.seeds.points import Seeds
from vesselseg.settings import Settings
from vesselseg.volume import Volume

if TYPE_CHECKING:
    from PIL.Image import Image
    from vtkmodules.vtkCommonDataModel import vtkPolyData

RECORD_VERSION = 1
_RECORDED_PACKAGES = ("numpy", "scipy", "SimpleITK", "vtkmodules", "pyamg", "skimage", "torch")


@dataclass(frozen=True, eq=False)
class Result:
    """`mask` (uint8), `probability` and `intermediates` are on the scan's own grid."""

    scan: Volume
    mask: Volume
    seeds: Seeds | None
    method: str
    settings: Settings
    warnings: tuple[str, ...] = ()
    stage_seconds: dict[str, float] = field(default_factory=dict)
    probability: Volume | None = None
    intermediates: dict[str, Volume] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    inputs: tuple[str, ...] = ()
    figures: "dict[str, Image]" = field(default_factory=dict)

    @cached_property
    def surface(self) -> "vtkPolyData":
        """The closed surface in LPS millimetres; it has no points if the mask is empty."""
        return vessel_surface(self.mask, self.settings.surface)

    @property
    def volume_ml(self) -> float:
        return np.count_nonzero(self.mask.array) * self.mask.grid.voxel_mm3 / 1000

    def record(self) -> dict[str, Any]:
        """The content of run.json. It names no patient and no file."""
        versions = {"vesselseg": __version__, "python": platform.python_version()}
        for name in _RECORDED_PACKAGES:
            if hasattr(sys.modules.get(name), "__version__"):
                versions[name] = str(sys.modules[name].__version__)
        grid = self.scan.grid
        return {
            "format_version": RECORD_VERSION,
            "method": self.method,
            "settings": self.settings.values(),
            "inputs": list(self.inputs),
            "versions": versions,
            "scan": {"size": grid.shape[::-1], "spacing_mm": grid.spacing[::-1].tolist()},
            "volume_ml": round(self.volume_ml, 4),
            "details": self.details,
            "warnings": list(self.warnings),
            "stage_seconds": {name: round(time, 3) for name, time in self.stage_seconds.items()},
        }

    def save(
        self, folder: str | os.PathLike[str], overwrite: bool = False, report: bool = False
    ) -> dict[str, Any]:
        """Write all files or none, and return the record that went into run.json."""
        with staged_folder(Path(folder), overwrite) as staging:
            return self.write_files(staging, report)

    def write_files(self, folder: Path, report: bool = False) -> dict[str, Any]:
        """`save` without the staging; for VesselSeg's own front ends, not the public API."""
        progress = Progress()
        writers = (
            self._write_surface,
            self._write_volumes,
            self._write_dicom,
            self._write_pictures,
        )
        with progress.stage("Writing"):
            map_threads(lambda write: write(folder, progress), writers)
            if self.seeds is not None:
                write_seeds(self.seeds, folder / "seeds.mrk.json")
        record = self.record()
        record["warnings"] += progress.warnings
        record["stage_seconds"]["Writing"] = round(progress.seconds["Writing"], 3)
        if report:
            self._write_report(folder, record)
        (folder / "run.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
        return record

    def _write_report(self, folder: Path, record: dict[str, Any]) -> None:
        from vesselseg.report.page import write_report

        try:
            write_report(
                folder / "report.html",
                title="Cerebral arteries",
                mask=self.mask,
                scan=self.scan,
                surface=self.surface,
                record=record,
            )
        except InputError as refusal:
            record["warnings"].append(f"No report was written. {refusal}")

    def _write_surface(self, folder: Path, progress: Progress) -> None:
        if self.surface.GetNumberOfPoints():
            for suffix in {"stl", self.settings.surface.format}:
                write_mesh(self.surface, folder / f"surface.{suffix}")

    def _write_volumes(self, folder: Path, progress: Progress) -> None:
        write_segmentation({"Cerebral arteries": self.mask}, folder / "vessels.seg.nrrd")
        volumes = {"mask": self.mask, "probability": self.probability, **self.intermediates}
        for name, volume in volumes.items():
            if volume is not None:
                write_volume(volume, folder / f"{name}.nii.gz")

    def _write_dicom(self, folder: Path, progress: Progress) -> None:
        if self.scan.source is None or not self.settings.output.dicom_seg:
            return
        from vesselseg.io.dicom_seg import write_dicom_seg

        try:
            write_dicom_seg(self.mask, self.scan.source, folder / "vessels.dcm")
        except InputError as refusal:
            progress.warn(str(refusal))

    def _write_pictures(self, folder: Path, progress: Progress) -> None:
        pictures = {"preview": preview_image(self.scan, self.mask), **self.figures}
        for name, picture in pictures.items():
            picture.save(folder / f"{name}.png", compress_level=3)
