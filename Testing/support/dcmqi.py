"""Our DICOM SEG and structured report, as dcmqi reads them."""

import json
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
import pydicom
import SimpleITK as sitk

from support.reviewed_tree import rows_of
from vesselseg.anatomy.names import NAMES
from vesselseg.volume import Volume

_LUMEN = "Vessel lumen diameter"
# The quantity, derivation and unit of each column.
ARTERY_FIGURES = {
    "length_mm": ("Length", None, "mm"),
    "volume_ml": ("Volume", None, "ml"),
    "mean_diameter_mm": (_LUMEN, "Mean", "mm"),
    "min_diameter_mm": (_LUMEN, "Minimum", "mm"),
    "tortuosity": ("Tortuosity (path length over chord)", None, "{ratio}"),
    "branches": ("Number of branches", None, "1"),
    "main_length_mm": ("Path length", None, "mm"),
}
FINDING_FIGURES = {
    "size_mm": ("Diameter", "Maximum", "mm"),
    "neck_mm": ("Aneurysm neck width", None, "mm"),
    "height_mm": ("Height", None, "mm"),
    "volume_mm3": ("Volume", None, "mm3"),
    "aspect_ratio": ("Aneurysm aspect ratio", None, "{ratio}"),
    "size_ratio": ("Aneurysm size ratio", None, "{ratio}"),
    "stenosis_percent": ("Lumen Diameter Stenosis", None, "%"),
    "narrowest_mm": (_LUMEN, "Minimum", "mm"),
    "reference_mm": ("Reference lumen diameter", None, "mm"),
    "length_mm": ("Length", None, "mm"),
}


def _run(tool, *arguments):
    path = Path(sysconfig.get_path("scripts"), tool)
    subprocess.run([path, *arguments], check=True, capture_output=True)


def read_seg(path, grid):
    """The label values of the names on `grid`, 1 for an unnamed segment, and the segments."""
    with tempfile.TemporaryDirectory() as folder:
        options = "--outputDirectory", folder, "--mergeSegments"
        _run("segimage2itkimage", "--inputDICOM", path, *options)
        numbers = Volume.from_sitk(sitk.ReadImage(Path(folder, "1.nrrd")))
        (segments,) = json.loads(Path(folder, "meta.json").read_text())["segmentAttributes"]
    assert numbers.grid.is_aligned_with(grid)
    values = np.zeros(len(segments) + 1, np.uint8)
    for segment in segments:
        name = NAMES.get(segment["SegmentLabel"])
        values[segment["labelID"]] = name.value if name else 1
    return values[numbers.on_grid(grid).array], {each["SegmentLabel"]: each for each in segments}


def read_report(path):
    """dcmqi's JSON, with the groups by their tracking identifier."""
    with tempfile.TemporaryDirectory() as folder:
        _run("tid1500reader", "--inputDICOM", path, "--outputMetadata", Path(folder, "sr.json"))
        report = json.loads(Path(folder, "sr.json").read_text())
    return report, {group["TrackingIdentifier"]: group for group in report["Measurements"]}


def figures_of(group):
    return {
        (
            item["quantity"]["CodeMeaning"],
            item.get("derivationModifier", {}).get("CodeMeaning"),
            item["units"]["CodeValue"],
        ): float(item["value"])
        for item in group["measurementItems"]
    }


def positions_in(path):
    """The LPS point of each finding, which dcmqi does not give."""
    elements = pydicom.dcmread(path).iterall()
    return np.reshape([one.value for one in elements if one.keyword == "GraphicData"], (-1, 3))


def check_report_against_tables(folder):
    """It has every figure of the arteries and of the accepted findings, and no other."""
    expected = {
        row["artery"]: {name: float(row[key]) for key, name in ARTERY_FIGURES.items() if row[key]}
        for row in rows_of(folder / "arteries.csv")
    }
    for number, row in enumerate(rows_of(folder / "findings.csv"), start=1):
        if row["decision"] in ("accepted", "added"):
            if row["kind"] != "aneurysm":
                assert row.pop("size_mm") == (row["length_mm"] or row["reference_mm"])
            expected[f"{row['kind'].capitalize()} candidate {number}"] = {
                name: float(row[key]) for key, name in FINDING_FIGURES.items() if row.get(key)
            }
    _, groups = read_report(folder / "arteries-report.dcm")
    assert {name: figures_of(group) for name, group in groups.items()} == expected
    return groups
