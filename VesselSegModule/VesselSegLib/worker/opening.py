"""Tasks that read files for the scene: a result of the command, or a DICOM series."""

from dataclasses import dataclass
from pathlib import Path

from vesselseg.config import Settings
from vesselseg.errors import InputError
from vesselseg.io.results.review import Review, read_review
from vesselseg.methods import DEFAULT_METHOD
from vesselseg.seeds.points import Seeds
from vesselseg.volume import Volume
from VesselSegLib.worker.context import TaskContext
from VesselSegLib.worker.mesh import Mesh
from VesselSegLib.worker.segmenting import Outcome, Remesh
from VesselSegLib.worker.values import PackedMask


@dataclass(frozen=True, eq=False)
class Opened:
    scan: Volume
    method: str
    settings: Settings
    outcome: Outcome
    mesh: Mesh
    review: Review


@dataclass(frozen=True, eq=False)
class OpenResult:
    scan: Path
    series: str | None
    folder: Path

    def run(self, context: TaskContext) -> Opened:
        from vesselseg.config.files import read_settings
        from vesselseg.io.files.text import read_json
        from vesselseg.io.mask import read_mask
        from vesselseg.io.read import read_volume
        from vesselseg.io.results.file_names import MASK, PREVIEW, RECORD, SEEDS
        from vesselseg.io.results.staging import files_of
        from vesselseg.io.seeds.seeds_file import read_seeds

        with context.progress().stage("Reading"):
            method, settings = read_settings(self.folder / RECORD)
            scan = read_volume(self.scan, self.series)
            stored = read_mask(self.folder / MASK, "mask")
            if not stored.grid.matches(scan.grid):
                raise InputError(
                    f"{self.scan} is no longer the scan of this result; segment it again."
                )
            files = {file.name: file for file in files_of(self.folder / RECORD)}
            seeds = read_seeds(files[SEEDS]) if SEEDS in files else Seeds()
            figures = {
                file.stem: file.read_bytes()
                for file in files.values()
                if file.suffix == ".png" and file.name != PREVIEW and file.exists()
            }
            review = read_review(self.folder)
        mask = PackedMask.of(stored, scan.grid)
        mesh = Remesh(mask, settings.surface).run(context)
        outcome = Outcome(mask, seeds, read_json(self.folder / RECORD, "run record"), figures)
        bare = Volume(scan.array, scan.grid)
        return Opened(bare, method or DEFAULT_METHOD, settings, outcome, mesh, review)


@dataclass(frozen=True, eq=False)
class ReadSeries:
    files: tuple[Path, ...]

    def run(self, context: TaskContext) -> Volume:
        from vesselseg.io.dicom.frames import without_library_warnings
        from vesselseg.io.dicom.series import stored_series

        with context.progress().stage("Reading"), without_library_warnings():
            (scan,) = stored_series(self.files[0].parent, self.files, None).load()
        return Volume(scan.array, scan.grid, scan.warnings)
