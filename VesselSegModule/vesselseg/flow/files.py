"""The files of a flow surface."""

from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkPolyData

from vesselseg.flow.shell import DECIMALS
from vesselseg.flow.surface import WALL_TAG, FlowSurface, Patch
from vesselseg.geometry.points import unit
from vesselseg.geometry.polydata import cell_array, lps_polydata, named_array
from vesselseg.io.files.atomic import write_file, write_json
from vesselseg.io.results.file_names import FLOW_STL, FLOW_TABLE, FLOW_VTP
from vesselseg.io.results.mesh import write_mesh
from vesselseg.io.results.staging import staged_folder
from vesselseg.version import __version__
from vesselseg.volume import FilePath

FORMAT_VERSION = 1
TAG_ARRAY = "ModelFaceID"
"""The name that SimVascular gives to the tags."""

_XYZ = f" %.{DECIMALS}f" * 3
_FACET = f"facet normal{_XYZ}\nouter loop\n" + f"vertex{_XYZ}\n" * 3 + "endloop\nendfacet\n"


def write_flow_surface(surface: FlowSurface, folder: FilePath, overwrite: bool) -> None:
    """Write all the files, or none."""
    with staged_folder(folder, overwrite, FLOW_TABLE) as staging:
        write_mesh(_polydata(surface), staging / FLOW_VTP)
        _write_solids(surface, staging / FLOW_STL)
        write_json(_record(surface), staging / FLOW_TABLE)


def _polydata(surface: FlowSurface) -> vtkPolyData:
    data, corners = lps_polydata(surface.mesh.points), surface.mesh.triangles.ravel()
    data.SetPolys(cell_array(np.arange(0, corners.size + 1, 3), corners))
    data.GetCellData().SetScalars(named_array(TAG_ARRAY, surface.tags))
    return data


def _write_solids(surface: FlowSurface, path: Path) -> None:
    """Text STL with a named solid for each tag, in their order. VTK writes only one solid."""
    mesh, solids = surface.mesh, []
    facets = np.hstack([unit(mesh.area_vectors), mesh.points[mesh.triangles].reshape(-1, 9)])
    for name, tag in [("wall", WALL_TAG), *((patch.name, patch.tag) for patch in surface.patches)]:
        own = facets[surface.tags == tag]
        text = _FACET * len(own) % tuple(own.ravel().tolist())
        solids.append(f"solid {name}\n{text}endsolid {name}\n")
    write_file("".join(solids), path)


def _record(surface: FlowSurface) -> dict[str, Any]:
    choice, wall_mm2 = surface.choice, surface.mesh.areas[surface.tags == WALL_TAG].sum()
    region = choice.region and {
        "centre_mm": _rounded(choice.region.centre),
        "sides_mm": _rounded(choice.region.sides),
    }
    return {
        "format_version": FORMAT_VERSION,
        "versions": {"vesselseg": __version__},
        "space": "LPS",
        "choice": {
            "arteries": choice.arteries,
            "box": region,
            "extension_diameters": choice.extension,
            "min_diameter_mm": choice.min_diameter_mm,
        },
        "volume_mm3": _rounded(surface.mesh.volume_mm3),
        "wall": {"name": "wall", "tag": WALL_TAG, "area_mm2": _rounded(wall_mm2)},
        "patches": [*map(_row, surface.patches)],
        "warnings": surface.warnings,
    }


def _row(patch: Patch) -> dict[str, Any]:
    return {
        "name": patch.name,
        "tag": patch.tag,
        "kind": patch.kind,
        "artery": patch.artery or None,
        "centre_mm": _rounded(patch.centre),
        "normal": _rounded(patch.normal),
        "area_mm2": _rounded(patch.area_mm2),
        "diameter_mm": _rounded(patch.diameter_mm),
        "extension_mm": _rounded(patch.extension_mm),
    }


def _rounded(values: Any) -> Any:
    # Adding zero turns -0.0 into 0.0.
    return (np.round(values, DECIMALS) + 0.0).tolist()
