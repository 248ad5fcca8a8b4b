"""The closed shell of a plan. Where it comes out faulty, the plan or the wall is changed."""

from dataclasses import dataclass

import numpy as np

from vesselseg.errors import InputError
from vesselseg.flow.caps import Rim, capped, clear_lengths
from vesselseg.flow.checks import faulty_triangles, is_one_closed_shell, smallest_angles
from vesselseg.flow.cutting import BadCuts, cut_mesh
from vesselseg.flow.lumen import lumen_voxels
from vesselseg.flow.mesh import Mesh
from vesselseg.flow.plan import Plan, Planner
from vesselseg.flow.remeshing import Remesher
from vesselseg.flow.wall import contoured, wall_function
from vesselseg.geometry.boxed_mask import BoxedMask
from vesselseg.geometry.measurements import Measurements
from vesselseg.geometry.points import nearest_balls
from vesselseg.progress import Progress
from vesselseg.volume import Array, Points, Volume, position_text

DECIMALS = 6
"""Of coordinates in mm. The shell is checked as it is written."""

# Edges round a vessel, and the longest edge in voxels.
_EDGES_ROUND, _LONGEST_EDGE_VOXELS = 16, 1.2
_SLIVER_DEGREES = 5.0
_ATTEMPTS = 8


@dataclass(frozen=True, eq=False)
class Shell:
    """A rim and an extension in mm for each cut. `caps` has each triangle's cut, or -1 for wall."""

    plan: Plan
    rims: list[Rim]
    extensions: Array
    mesh: Mesh
    caps: Array
    wall_points: Points


def checked_shell(
    mask: Volume, tree: Measurements, planner: Planner, diameters: float, progress: Progress
) -> Shell:
    """One closed shell without crossing faces or slivers, with extensions of `diameters`."""
    boxed, creases = BoxedMask.of(mask), np.zeros((0, 3))
    for _ in range(_ATTEMPTS):
        with progress.stage("Cutting the ends"):
            plan = planner.plan()
            wall = wall_function(lumen_voxels(boxed, tree, plan), plan.centreline, creases)
            try:
                mesh, hubs = cut_mesh(contoured(wall), plan.cuts)
            except BadCuts as failure:
                planner.bar(failure.cuts)
                fault, place = "A vessel cannot be cut from its neighbour", failure.cuts[0].centre
                continue
        with progress.stage("Remeshing"):
            balls = tree.balls()[plan.kept]
            radii = balls[nearest_balls(balls[:, :3], balls[:, 3], mesh.points), 3]
            sizes = 2 * np.pi * radii.clip(tree.voxel_mm / 2) / _EDGES_ROUND
            sizes = sizes.clip(max=_LONGEST_EDGE_VOXELS * tree.voxel_mm)
            normals = np.array([cut.normal for cut in plan.cuts])
            mesh, hubs = Remesher(mesh, hubs, normals, sizes, wall).remeshed(progress)
        with progress.stage("Closing and checking"):
            rims = [Rim.round_hub(mesh, *cut) for cut in zip(hubs, normals, strict=True)]
            lengths = clear_lengths(mesh, rims, diameters)
            closed, caps = capped(mesh, hubs, rims, lengths)
            closed = Mesh(closed.points.round(DECIMALS), closed.triangles)
            if not is_one_closed_shell(closed):
                raise InputError("The surface is not closed, so none was made; choose less of it.")
            slivers = np.flatnonzero(smallest_angles(closed) < _SLIVER_DEGREES)
            places = closed.centroids[np.append(faulty_triangles(closed), slivers)]
        if not len(places):
            return Shell(plan, rims, lengths, closed, caps, mesh.points)
        fault, place = "The surface crosses itself or has slivers", places[0]
        voxels = np.unique(mask.grid.nearest_voxels(places)[0], axis=0)
        creases = np.concatenate([creases, mask.grid.to_world(voxels)])
        planner.bar([cut for cut in plan.cuts if cut.is_near(places).any()])
    raise InputError(
        f"{fault} at {position_text(place)}, so none was made; correct the mask there, or leave "
        "that place out."
    )
