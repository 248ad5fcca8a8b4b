"""Tasks that write a result of the scene to files, without computing it again."""

import dataclasses
import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from vesselseg.config import Settings
from vesselseg.errors import InputError
from vesselseg.methods import METHODS
from vesselseg.seeds.points import holds_anything
from vesselseg.volume import Volume
from VesselSegLib.worker.anatomy import Edits
from VesselSegLib.worker.context import TaskContext
from VesselSegLib.worker.origin import ScanOrigin
from VesselSegLib.worker.segmenting import Outcome
from VesselSegLib.worker.values import PackedMask, SharedScan

if TYPE_CHECKING:
    from vesselseg.result import Result

EDITED = "The mask was edited by hand, so its seeds and settings do not reproduce it."


@dataclass(frozen=True, eq=False)
class Exportable:
    """`present` are the panel's settings, which say what to write; the record has the run's."""

    scan: SharedScan
    outcome: Outcome
    present: Settings
    edited: bool
    edits: Edits

    def result(self, scan: Volume, context: TaskContext) -> "Result":
        from PIL import Image

        from vesselseg.result import Result

        outcome, record = self.outcome, self.outcome.record
        output = dataclasses.replace(self.present.output, probability=False, intermediates=False)
        settings = dataclasses.replace(
            Settings().updated(record["settings"]),
            surface=self.present.surface,
            findings=self.present.findings,
            output=output,
        )
        seeds = outcome.seeds
        has_seeds = METHODS[record["method"]].seeded or holds_anything(seeds)
        return Result(
            scan=scan,
            mask=scan.with_array(outcome.mask.unpacked().array),
            seeds=seeds if has_seeds else None,
            method=record["method"],
            settings=settings,
            warnings=tuple(dict.fromkeys(record["warnings"] + [EDITED] * self.edited)),
            stage_seconds=record["stage_seconds"],
            details=record["details"],
            inputs=tuple(record["inputs"]),
            figures={name: Image.open(io.BytesIO(png)) for name, png in outcome.figures.items()},
            review=self.edits.review(outcome.mask, context),
        )


@dataclass(frozen=True, eq=False)
class Export:
    source: Exportable
    origin: ScanOrigin
    folder: Path
    overwrite: bool
    report: bool

    def run(self, context: TaskContext) -> tuple[str, ...]:
        from vesselseg.io.results.file_names import DICOM_REPORT
        from vesselseg.io.results.staging import staged_folder
        from vesselseg.result import write_result

        with context.progress().stage("Writing"):
            scan = self.origin.as_read(self.source.outcome.mask.unpacked())
            result = self.source.result(scan, context)
            result = dataclasses.replace(result, warnings=(*scan.warnings, *result.warnings))
            if scan.source is not None:
                settings = result.settings.updated({"output.dicom_seg": True})
                result = dataclasses.replace(result, settings=settings)
            with staged_folder(self.folder, self.overwrite) as staging:
                warnings = write_result(result, staging, self.report).record["warnings"]
                # The command goes on without DICOM, but here it was asked for.
                if scan.source is not None and not (staging / DICOM_REPORT).exists():
                    raise InputError(" ".join(w for w in warnings if w not in result.warnings))
        return scan.warnings


@dataclass(frozen=True, eq=False)
class SaveCorrection:
    source: Exportable
    batch: Path
    name: str

    def run(self, context: TaskContext) -> None:
        from vesselseg.cohort.records import batch_cases
        from vesselseg.cohort.review import save_correction
        from vesselseg.io.read import read_volume

        with context.progress().stage("Writing"):
            case = next((each for each in batch_cases(self.batch) if each.name == self.name), None)
            if case is None:
                raise InputError(f"{self.batch} no longer has the case {self.name}; use Export.")
            # Read again, because a DICOM SEG refers to the source series.
            scan = read_volume(case.scan, case.series)
            if not scan.grid.matches(self.source.outcome.mask.grid):
                raise InputError(
                    "The scan has been moved or resampled since it was opened; use Export."
                )
            save_correction(self.batch, self.name, self.source.result(scan, context))


@dataclass(frozen=True, eq=False)
class AddTrainingCase:
    scan: SharedScan
    mask: PackedMask
    folder: Path
    name: str

    def run(self, context: TaskContext) -> Path:
        from vesselseg.methods.unet.training.folders import add_case

        with context.progress().stage("Writing"):
            return add_case(self.folder, self.name, self.scan.volume, self.mask.unpacked())
