"""What a run found. VTK and the writers are imported on use: a mask alone needs neither."""

import os
import platform
import sys
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vesselseg import __version__
from vesselseg.io.staging import staged_folder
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
        from vesselseg.geometry.surface import vessel_surface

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
        from vesselseg.saving import write_result

        with staged_folder(Path(folder), overwrite) as staging:
            return write_result(self, staging, report)
