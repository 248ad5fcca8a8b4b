"""The files from which a scan was loaded."""

from pathlib import Path

import slicer

from vesselseg.errors import InputError
from VesselSegLib.scene.acquisition import uneven_slices_warning
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.volumes import shared_scan
from VesselSegLib.worker.origin import ScanOrigin

INSTANCE_UIDS = "DICOM.instanceUIDs"


def origin_of(scan: Node, dicom: bool) -> ScanOrigin:
    storage = scan.GetStorageNode()
    name = storage and storage.GetFullNameFromFileName()
    files = dicom_files(scan) if dicom else ()
    warnings = tuple(filter(None, [uneven_slices_warning(scan)]))
    return ScanOrigin(shared_scan(scan), Path(name) if name else None, files, warnings)


def dicom_files(scan: Node, otherwise: str = "export without DICOM") -> tuple[Path, ...]:
    """The scan's files in Slicer's DICOM database. Raises `InputError` unless all are there."""
    uids = dict.fromkeys((scan.GetAttribute(INSTANCE_UIDS) or "").split())
    if not uids:
        raise InputError(
            f"{scan.GetName()} was not loaded from Slicer's DICOM database; load its series in the "
            f"DICOM module and segment that, or {otherwise}."
        )
    # There is none in a Slicer that was started without the DICOM module.
    database = getattr(slicer, "dicomDatabase", None)
    names = [database.fileForInstance(uid) if database and database.isOpen else "" for uid in uids]
    if missing := sum(not (name and Path(name).is_file()) for name in names):
        raise InputError(
            f"{missing} of the {len(uids)} files of {scan.GetName()} are not in Slicer's DICOM "
            f"database, or no longer on disk; import the series again, or {otherwise}."
        )
    return tuple(map(Path, names))
