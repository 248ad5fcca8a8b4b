"""Where the real scans are. They are not part of the project."""

import os
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("VESSELSEG_DATA", PROJECT.parent / "shared" / "data"))


def labelled_pairs(name):
    """The (image, label) paths of one labelled set."""
    images = sorted((DATA / name / "images").glob("*.nii.gz"))
    return [(image, DATA / name / "labels" / image.name) for image in images]
