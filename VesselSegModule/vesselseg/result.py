"""A run's result and its files. VTK and highdicom are imported on use: a mask needs neither."""

import platform
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vesselseg.config import Settings
from vesselseg.errors import InputError
from vesselseg.io.files.atomic import write_json
from vesselseg.io.results import file_names as names
from vesselseg.io.results.review import Review, write_review
from vesselseg.io.results.segmentation import write_segmentation
from vesselseg.io.results.staging import staged_folder
from vesselseg.io.seeds.seeds_file import write_seeds
from vesselseg.io.volumes.write import write_volume
from vesselseg.parallel import map_threads
from vesselseg.progress import Progress, ProgressCallback
from vesselseg.seeds.points import Seeds
from vesselseg.version import __version__
from vesselseg.volume import FilePath, Volume

if TYPE_CHECKING:
    from PIL.Image import Image
    from vtkmodules.vtkCommonDataModel import vtkPolyData

    from vesselseg.io.results.analysis import Analysis

RECORD_VERSION = 1
_RECORDED_PACKAGES = (
    "numpy",
    "scipy",
    "SimpleITK",
    "vtkmodules",
    "pyamg",
    "skimage",
    "torch",
    "openvino",
)


@dataclass(frozen=True, eq=False)
class Result:
    """What a run found. Its volumes are on the scan's own grid.

    Attributes
    ----------
    mask
        uint8, 1 for vessel.
    seeds
        Those that gave the mask, in LPS millimetres; None for a method that places none.
    method, settings, warnings
        How it was found, and what to check.
    probability, intermediates
        Only if the `output` settings ask for them. The probability is float32 from 0 to 1.
    """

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
    review: Review | None = None

    @cached_property
    def surface(self) -> "vtkPolyData":
        """The closed surface in LPS millimetres; it has no points if the mask is empty."""
        from vesselseg.geometry.surface import vessel_surface

        return vessel_surface(self.mask, self.settings.surface)

    @property
    def volume_ml(self) -> float:
        """The volume of the mask in millilitres."""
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
            "scan": {
                "size": [*map(int, grid.shape[::-1])],
                "spacing_mm": grid.spacing[::-1].tolist(),
            },
            "volume_ml": round(self.volume_ml, 4),
            "details": self.details,
            "warnings": list(self.warnings),
            "stage_seconds": {name: round(time, 3) for name, time in self.stage_seconds.items()},
        }

    def save(
        self, folder: FilePath, overwrite: bool = False, report: bool = False
    ) -> dict[str, Any]:
        """Write the files of `vesselseg segment`: all of them, or none.

        Parameters
        ----------
        folder
            Created if it does not exist.
        overwrite
            Replace a result that is already there; otherwise that raises `InputError`.
        report
            Also write the files of `vesselseg measure`, with report.html. From a DICOM scan,
            these include the named DICOM SEG and the structured report.

        Returns
        -------
        dict
            The content of run.json.
        """

        with staged_folder(Path(folder), overwrite) as staging:
            return write_result(self, staging, report).record


class Written(NamedTuple):
    """`result` has the mask that was saved, and `record` is the content of run.json."""

    result: Result
    record: dict[str, Any]
    analysis: "Analysis | None"


def write_result(
    result: Result, folder: Path, report: bool = False, callback: ProgressCallback | None = None
) -> Written:
    """Write into a staging folder."""
    progress, arteries_only = Progress(callback), result.settings.output.arteries_only
    analysis = _analysed(result, progress, report) if report or arteries_only else None
    saved = _without_other(result, analysis, progress) if arteries_only else result
    # The slowest starts first.
    write_dicom: Callable[..., None] = partial(_write_dicom, analysis if report else None)
    writers = write_dicom, _write_surface, _write_volumes, _write_pictures
    with progress.stage("Writing"):
        map_threads(lambda write: write(saved, folder, progress), writers)
        if result.seeds is not None:
            write_seeds(result.seeds, folder / names.SEEDS)
        write_review(result.review or Review(), folder)
    record = saved.record()
    record["warnings"] = list(dict.fromkeys(record["warnings"] + progress.warnings))
    record["stage_seconds"] |= {name: round(time, 3) for name, time in progress.seconds.items()}
    if report and analysis:
        from vesselseg.measuring import write_analysis

        with progress.stage("Writing the report"):
            for_report = {"scan": result.scan, "surface": result.surface, "record": record}
            write_analysis(analysis, folder, "Cerebral arteries", arteries_only, **for_report)
    write_json(record, folder / names.RECORD)
    return Written(saved, record, analysis)


def _analysed(result: Result, progress: Progress, report: bool) -> "Analysis | None":
    from vesselseg.measuring import Analyser

    # A scan's warnings, such as one of its orientation, also hold for the names.
    mask = replace(result.mask, warnings=result.warnings)
    try:
        analysis = Analyser(mask, progress).analysis(
            result.review or Review(), result.settings.findings
        )
    except InputError as refusal:
        progress.warn(f"No report was written. {refusal}" if report else str(refusal))
        return None
    progress.warn(*analysis.warnings)
    return analysis


def _without_other(result: Result, analysis: "Analysis | None", progress: Progress) -> Result:
    if analysis is None or not analysis.naming.is_named:
        progress.warn("No vessel was left out, because the arteries have no names.")
        return result
    arteries = analysis.label_map(arteries_only=True).array != 0
    return replace(result, mask=result.mask.with_array(arteries.view(np.uint8)))


def _write_dicom(
    analysis: "Analysis | None", result: Result, folder: Path, progress: Progress
) -> None:
    source, output = result.scan.source, result.settings.output
    if source is None or not output.dicom_seg:
        return
    from vesselseg.io.dicom.seg_writer import write_dicom_seg

    try:
        write_dicom_seg(result.mask, source, folder / names.DICOM_SEG)
        if analysis is not None:
            from vesselseg.io.dicom.report_writer import write_dicom_analysis

            write_dicom_analysis(analysis, source, folder, output.arteries_only)
    except InputError as refusal:
        progress.warn(str(refusal))


def _write_surface(result: Result, folder: Path, progress: Progress) -> None:
    from vesselseg.io.results.mesh import write_mesh

    if result.surface.GetNumberOfPoints():
        for suffix in {"stl", result.settings.surface.format}:
            write_mesh(result.surface, folder / f"surface.{suffix}")


def _write_volumes(result: Result, folder: Path, progress: Progress) -> None:
    write_segmentation({"Cerebral arteries": result.mask}, folder / names.SEGMENTATION)
    write_volume(result.mask, folder / names.MASK)
    for name, volume in {"probability": result.probability, **result.intermediates}.items():
        if volume is not None:
            write_volume(volume, folder / f"{name}.nii.gz")


def _write_pictures(result: Result, folder: Path, progress: Progress) -> None:
    from vesselseg.report.preview import preview_image

    preview_image(result.scan, result.mask).save(folder / names.PREVIEW, compress_level=3)
    for name, figure in result.figures.items():
        figure.save(folder / f"{name}.png", compress_level=3)
