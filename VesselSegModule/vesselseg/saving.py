"""A result as files."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from vesselseg.errors import InputError
from vesselseg.io.atomic import write_json
from vesselseg.io.file_names import DICOM_SEG, MASK, PREVIEW, RECORD, REPORT, SEEDS, SEGMENTATION
from vesselseg.io.mesh import write_mesh
from vesselseg.io.seeds_file import write_seeds
from vesselseg.io.segmentation import write_segmentation
from vesselseg.io.write import write_volume
from vesselseg.parallel import map_threads
from vesselseg.progress import Progress
from vesselseg.report.preview import preview_image

if TYPE_CHECKING:
    from vesselseg.result import Result


def write_result(result: "Result", folder: Path, report: bool = False) -> dict[str, Any]:
    """Write into a staging folder, and return the record that went into run.json."""
    progress = Progress()
    # The slowest starts first.
    writers = _write_dicom, _write_surface, _write_volumes, _write_pictures
    with progress.stage("Writing"):
        map_threads(lambda write: write(result, folder, progress), writers)
        if result.seeds is not None:
            write_seeds(result.seeds, folder / SEEDS)
    record = result.record()
    record["warnings"] += progress.warnings
    record["stage_seconds"]["Writing"] = round(progress.seconds["Writing"], 3)
    if report:
        _write_report(result, folder, record)
    write_json(record, folder / RECORD)
    return record


def _write_dicom(result: "Result", folder: Path, progress: Progress) -> None:
    if result.scan.source is None or not result.settings.output.dicom_seg:
        return
    from vesselseg.io.dicom_seg import write_dicom_seg

    try:
        write_dicom_seg(result.mask, result.scan.source, folder / DICOM_SEG)
    except InputError as refusal:
        progress.warn(str(refusal))


def _write_surface(result: "Result", folder: Path, progress: Progress) -> None:
    if result.surface.GetNumberOfPoints():
        for suffix in {"stl", result.settings.surface.format}:
            write_mesh(result.surface, folder / f"surface.{suffix}")


def _write_volumes(result: "Result", folder: Path, progress: Progress) -> None:
    write_segmentation({"Cerebral arteries": result.mask}, folder / SEGMENTATION)
    write_volume(result.mask, folder / MASK)
    for name, volume in {"probability": result.probability, **result.intermediates}.items():
        if volume is not None:
            write_volume(volume, folder / f"{name}.nii.gz")


def _write_pictures(result: "Result", folder: Path, progress: Progress) -> None:
    preview_image(result.scan, result.mask).save(folder / PREVIEW, compress_level=3)
    for name, figure in result.figures.items():
        figure.save(folder / f"{name}.png", compress_level=3)


def _write_report(result: "Result", folder: Path, record: dict[str, Any]) -> None:
    from vesselseg.report.page import write_report

    try:
        write_report(
            folder / REPORT,
            title="Cerebral arteries",
            mask=result.mask,
            scan=result.scan,
            surface=result.surface,
            record=record,
        )
    except InputError as refusal:
        record["warnings"].append(f"No report was written. {refusal}")
