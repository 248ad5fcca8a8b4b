"""Measurements as files: a table of branches, totals, and centrelines."""

import csv
import math
from pathlib import Path

from vesselseg import __version__
from vesselseg.geometry.measurements import BRANCH_COLUMNS, Measurements
from vesselseg.geometry.polydata import centreline_polydata
from vesselseg.io.atomic import atomic_path, write_json
from vesselseg.io.file_names import BRANCHES, CENTRELINES, TOTALS
from vesselseg.io.mesh import write_mesh

FORMAT_VERSION = 1

_DECIMALS = 4


def write_measurements(measurements: Measurements, folder: Path) -> None:
    with atomic_path(folder / BRANCHES) as partial, partial.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(BRANCH_COLUMNS)
        for row in measurements.rows():
            table.writerow(
                "" if math.isnan(cell) else round(cell, _DECIMALS) for cell in row.values()
            )
    write_mesh(centreline_polydata(measurements.branches), folder / CENTRELINES)
    record = {
        "format_version": FORMAT_VERSION,
        "versions": {"vesselseg": __version__},
        "totals": {key: round(total, _DECIMALS) for key, total in measurements.totals().items()},
        "warnings": measurements.warnings,
    }
    write_json(record, folder / TOTALS)
