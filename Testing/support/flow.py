"""The files of a flow surface, read and measured without the code that made them."""

import json
import re
import shlex
import subprocess
import sys

import numpy as np
from scipy.spatial import KDTree
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkPlane
from vtkmodules.vtkFiltersCore import vtkCutter, vtkPolyDataConnectivityFilter
from vtkmodules.vtkFiltersModeling import vtkSelectEnclosedPoints
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

from support.data import PROJECT
from support.meshes import is_closed, piece_count, signed_volume
from vesselseg.geometry.polydata import lps_polydata, points_of, triangles_of

_TETRAHEDRON, _TRIANGLE = 4, 2


class Written:
    def __init__(self, folder):
        reader = vtkXMLPolyDataReader(file_name=str(folder / "flow.vtp"))
        reader.Update()
        self.folder, self.surface = folder, reader.GetOutput()
        self.record = json.loads((folder / "flow.json").read_text())
        self.patches = {patch["name"]: patch for patch in self.record["patches"]}
        self.inlets = {name for name, patch in self.patches.items() if patch["kind"] == "inlet"}
        self.warnings = "\n".join(self.record["warnings"])
        self.tags = vtk_to_numpy(self.surface.GetCellData().GetArray("ModelFaceID"))
        self.corners = points_of(self.surface)[triangles_of(self.surface)]

    def smallest_angles(self):
        a, b, c = np.sort(np.linalg.norm(self.corners - self.corners[:, [1, 2, 0]], axis=2)).T
        return np.degrees(np.arccos((b**2 + c**2 - a**2) / (2 * b * c)))

    def check(self):
        """One closed shell, whose flat patches are as the table says."""
        assert is_closed(self.surface) and piece_count(self.surface) == 1
        assert np.isclose(signed_volume(self.surface), self.record["volume_mm3"])
        assert set(self.tags) == {1, *(patch["tag"] for patch in self.patches.values())}
        for name, patch in self.patches.items():
            own = self.corners[self.tags == patch["tag"]] - patch["centre_mm"]
            areas = _area_vectors(own) @ patch["normal"]
            assert abs(own @ patch["normal"]).max() < 1e-4 and areas.min() > 0, name
            assert np.isclose(areas.sum(), patch["area_mm2"], 1e-4), name
            assert np.isclose(areas.sum(), np.pi / 4 * patch["diameter_mm"] ** 2, 1e-4), name
            centroid = np.average(own.mean(axis=1), 0, areas)
            assert np.linalg.norm(centroid) < 0.01 * patch["diameter_mm"], name

    def holds(self, points):
        inside = vtkSelectEnclosedPoints(tolerance=1e-7)
        inside.SetInputData(lps_polydata(np.array(points, float).reshape(-1, 3)))
        inside.SetSurfaceData(self.surface)
        inside.Update()
        return vtk_to_numpy(inside.GetOutput().GetPointData().GetArray("SelectedPoints")) > 0

    def diameter_at(self, point, direction):
        """Of a circle with the area of the section round a point."""
        plane = vtkPlane(origin=tuple(point), normal=tuple(direction))
        cutter = vtkCutter(input_data=self.surface, cut_function=plane)
        loop = vtkPolyDataConnectivityFilter(closest_point=tuple(point))
        loop.SetExtractionModeToClosestPointRegion()
        loop.SetInputConnection(cutter.GetOutputPort())
        loop.Update()
        section = loop.GetOutput()
        ends = vtk_to_numpy(section.GetLines().GetConnectivityArray()).reshape(-1, 2)
        sides = np.cross(*(points_of(section) - point)[ends.T])
        return 2 * np.sqrt(np.linalg.norm(sides, axis=1).sum() / 2 / np.pi)

    def against(self, mask, tree):
        """The lumen's volume over that of the mask's voxels round the centreline within it, and
        the surface's and the mask's diameter half way along each long branch within it."""
        points, extensions_mm3 = tree.balls()[:, :3], 0
        is_inside = self.holds(points)
        for patch in self.patches.values():
            offsets, length = points - patch["centre_mm"], patch["extension_mm"]
            heights = offsets @ patch["normal"]
            is_near = (offsets**2).sum(axis=1) - heights**2 < patch["diameter_mm"] ** 2
            is_inside &= ~(is_near & (-length < heights) & (heights < 0))
            extensions_mm3 += length * patch["area_mm2"]
        nearest = tree.nearest_balls(mask.grid.to_world(np.argwhere(mask.array)))
        mask_mm3 = is_inside[nearest].sum() * mask.grid.voxel_mm3
        diameters, search = [], KDTree(points)
        for branch in tree.branches:
            at = len(branch.points) // 2
            is_long = branch.length_mm > max(8 * branch.radii.max(), 6)
            if is_long and is_inside[search.query(branch.points[at - 2 : at + 3])[1]].all():
                direction = branch.points[at + 2] - branch.points[at - 2]
                diameters += [
                    (self.diameter_at(branch.points[at], direction), 2 * branch.radii[at])
                ]
        return (self.record["volume_mm3"] - extensions_mm3) / mask_mm3, np.array(diameters)


def _area_vectors(corners):
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _example(language):
    page = (PROJECT / "docs" / "flow.md").read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.DOTALL | re.MULTILINE)[0]


def example_commands():
    """The arguments of each command in the example of docs/flow.md."""
    return [shlex.split(line)[1:] for line in _example("sh").splitlines()]


def check_gmsh_example(written):
    """Run the script of docs/flow.md on a folder named flow. Returns the tetrahedra's qualities."""
    import gmsh

    script = [sys.executable, "-c", _example("python")]
    done = subprocess.run(script, cwd=written.folder.parent, capture_output=True, text=True)
    assert done.returncode == 0 and "Error" not in done.stdout + done.stderr, done.stderr
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(written.folder / "flow.msh"))
        model, mesh = gmsh.model, gmsh.model.mesh
        tetrahedra = mesh.getElementsByType(_TETRAHEDRON)[0]
        volumes = mesh.getElementQualities(tetrahedra, "volume")
        assert volumes.min() > 0 and np.isclose(volumes.sum(), written.record["volume_mm3"])
        groups = {model.getPhysicalName(*group): group[1] for group in model.getPhysicalGroups(2)}
        rows = [written.record["wall"], *written.patches.values()]
        assert groups == {row["name"]: row["tag"] for row in rows}
        for row in rows:
            (entity,) = model.getEntitiesForPhysicalGroup(2, row["tag"])
            areas = mesh.getElementQualities(mesh.getElementsByType(_TRIANGLE, entity)[0], "volume")
            assert np.isclose(areas.sum(), row["area_mm2"], 1e-4), row["name"]
        return mesh.getElementQualities(tetrahedra, "gamma")
    finally:
        gmsh.finalize()
