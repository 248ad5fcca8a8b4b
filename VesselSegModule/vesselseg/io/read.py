"""Reading a volume."""

from pathlib import Path

import SimpleITK as sitk

from vesselseg.errors import InputError
from vesselseg.volume import Volume


def read_volume(path: str | Path, series: str | None = None) -> Volume:
    """Read a volume file or a DICOM series, on its own grid and in its own numeric type."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist; check the path.")
    if path.is_dir():
        folder = next(path.rglob("*.dcm")).parent
        names = sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder))
        return Volume.from_sitk(sitk.ReadImage(names))
    return Volume.from_sitk(sitk.ReadImage(str(path)))
