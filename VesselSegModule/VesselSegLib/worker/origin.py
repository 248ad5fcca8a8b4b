"""What a scan's files hold and its node does not: the DICOM series, or a volume file's header."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from vesselseg.errors import InputError
from vesselseg.volume import Volume
from VesselSegLib.worker.values import SharedScan


@dataclass(frozen=True, eq=False)
class ScanOrigin:
    """`dicom_files` is empty unless DICOM is to be written. `warnings` are about the node."""

    scan: SharedScan
    volume_file: Path | None
    dicom_files: tuple[Path, ...]
    warnings: tuple[str, ...]

    def as_read(self, mask: Volume) -> Volume:
        """The scan with the source, header and warnings that the command would have for it."""
        scan = self._with_files(mask)
        return replace(scan, warnings=(*self.warnings, *scan.warnings))

    def _with_files(self, mask: Volume) -> Volume:
        scan = self.scan.volume
        if self.dicom_files:
            from vesselseg.io.dicom.alignment import source_for_mask, source_for_scan

            source = source_for_mask(source_for_scan(scan, self.dicom_files), mask)
            return replace(scan, source=source, warnings=source.notes)
        stored = self._stored()
        if stored is None or not stored.grid.matches(scan.grid):
            return scan
        # A NIfTI grid keeps both of its header's matrices.
        return Volume(scan.array, replace(stored.grid, affine=scan.grid.affine), stored.warnings)

    def _stored(self) -> Volume | None:
        from vesselseg.io.files.formats import Format, identify
        from vesselseg.io.read import read_volume

        with suppress(InputError, OSError):
            if self.volume_file and identify(self.volume_file).format is not Format.DICOM:
                return read_volume(self.volume_file)
        return None
