"""An analysis as files: tables, totals, centrelines, label maps, name seeds and a path."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from vesselseg.anatomy.circle import Circle
from vesselseg.anatomy.figures import ARTERY_COLUMNS
from vesselseg.anatomy.findings.decisions import REJECTED
from vesselseg.anatomy.findings.finding import CAUTION, FINDING_COLUMNS
from vesselseg.anatomy.names import BY_VALUE
from vesselseg.geometry.path import VesselPath
from vesselseg.geometry.polydata import centreline_polydata
from vesselseg.io.files.atomic import write_json
from vesselseg.io.files.table import write_table
from vesselseg.io.results import file_names as names
from vesselseg.io.results.analysis import NAMED_BRANCH_COLUMNS, Analysis
from vesselseg.io.results.mesh import write_mesh
from vesselseg.io.results.review import write_review
from vesselseg.io.results.segmentation import write_artery_segments, write_sacs
from vesselseg.io.seeds.name_seeds import write_name_seeds
from vesselseg.io.volumes.write import write_volume
from vesselseg.version import __version__

FORMAT_VERSION = 1
LABELS = {value: entry.name for value, entry in BY_VALUE.items()}

_DECIMALS = 4


def write_measurements(analysis: Analysis, folder: Path, arteries_only: bool) -> None:
    """Write all files but the report. With `arteries_only`, the label maps leave out `other`."""
    _write_rows(folder / names.BRANCHES, NAMED_BRANCH_COLUMNS, analysis.branch_rows())
    _write_rows(folder / names.ARTERIES, ARTERY_COLUMNS, analysis.arteries)
    _write_rows(folder / names.FINDINGS, FINDING_COLUMNS, (one.row() for one in analysis.findings))
    write_mesh(centreline_polydata(analysis.tree.branches), folder / names.CENTRELINES)
    _write_label_maps(analysis, folder, arteries_only)
    write_review(analysis.review, folder)
    if analysis.review.name_seeds is None:
        write_name_seeds(analysis.name_seeds, folder / names.NAME_SEEDS, are_automatic=True)
    if analysis.path:
        write_json(path_record(analysis.path), folder / names.PATH)
    optional = (names.SACS, names.DECISIONS, names.PATH, names.ARTERY_SEG, names.DICOM_REPORT)
    written = {*names.MEASUREMENT_FILES, *(name for name in optional if (folder / name).exists())}
    record = {
        "format_version": FORMAT_VERSION,
        "versions": {"vesselseg": __version__},
        "totals": rounded(analysis.tree.totals()),
        "warnings": analysis.warnings,
        "files": sorted(written - {names.TOTALS}),
        "labels": LABELS,
        "unsure_names": analysis.naming.unsure,
        "circle": circle_record(analysis.circle),
        "findings": {"stenosis_limit_percent": analysis.stenosis_percent, "caution": CAUTION},
    }
    write_json(record, folder / names.TOTALS)


def circle_record(circle: Circle | None) -> dict[str, Any] | None:
    if circle is None:
        return None
    segments = {
        name: rounded({"state": one.state, "diameter_mm": one.diameter_mm, "sure": one.is_sure})
        for name, one in circle.segments.items()
    }
    return {
        "segments": segments,
        "fetal_pca": list(circle.fetal),
        "dominant_vertebral": circle.dominant_vertebral,
    }


def path_record(path: VesselPath) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        **rounded(path.figures()),
        "narrowest_point_lps": path.narrowest_point.round(_DECIMALS).tolist(),
        "warnings": list(path.warnings),
    }


def rounded(figures: Mapping[str, Any]) -> dict[str, Any]:
    """The figures as files hold them, with None for one that is undefined or blank."""
    return {key: _rounded(value) for key, value in figures.items()}


def _rounded(value: object) -> object:
    if isinstance(value, float):
        return None if math.isnan(value) else round(float(value), _DECIMALS)
    return None if value == "" else value


def _write_rows(path: Path, columns: Iterable[str], rows: Iterable[Mapping[str, Any]]) -> None:
    write_table(path, columns, (rounded(row).values() for row in rows))


def _write_label_maps(analysis: Analysis, folder: Path, arteries_only: bool) -> None:
    labels = analysis.label_map(arteries_only)
    write_volume(labels, folder / names.ARTERY_LABELS)
    write_artery_segments(
        labels, analysis.saved_names(arteries_only), folder / names.ARTERY_SEGMENTS
    )
    sacs = {
        f"Aneurysm candidate {number} {finding.artery}".strip(): finding.sac
        for number, finding in enumerate(analysis.findings, start=1)
        if finding.sac is not None and finding.decision != REJECTED
    }
    if sacs:
        write_sacs(sacs, labels.grid, folder / names.SACS)
