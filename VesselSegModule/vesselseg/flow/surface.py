"""From a mask to a checked surface with named patches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vesselseg.anatomy.centreline import junction_rows
from vesselseg.anatomy.names import NAMES, OTHER, NameSeed
from vesselseg.anatomy.naming import Namer, Naming
from vesselseg.errors import InputError
from vesselseg.flow.choice import Choice
from vesselseg.flow.entries import entry_points, false_starts, shorten_entries, without_inlet
from vesselseg.flow.inlets import artery_at, inlets_of, patch_names
from vesselseg.flow.lumen import omissions, sacs_of, touches_edge
from vesselseg.flow.mesh import Mesh
from vesselseg.flow.plan import Plan, Planner
from vesselseg.flow.shell import Shell, checked_shell
from vesselseg.geometry.measurements import measure_tree
from vesselseg.progress import Progress
from vesselseg.volume import Array, Grid, Mask, Points, Volume

WALL_TAG = 1


@dataclass(frozen=True, eq=False)
class Patch:
    """An inlet or outlet, in LPS mm. `normal` points out of the lumen."""

    name: str
    tag: int
    kind: str
    artery: str
    centre: Points
    normal: Array
    area_mm2: float
    diameter_mm: float
    extension_mm: float


@dataclass(frozen=True, eq=False)
class FlowSurface:
    """`tags` has `WALL_TAG` or a patch's tag for each triangle."""

    mesh: Mesh
    tags: Array
    patches: tuple[Patch, ...]
    choice: Choice
    warnings: tuple[str, ...]


def flow_surface(
    mask: Volume,
    choice: Choice,
    name_seeds: Sequence[NameSeed] | None = None,
    progress: Progress | None = None,
) -> FlowSurface:
    """One closed lumen whose ends are cut square, extended, tagged and named.

    Parameters
    ----------
    mask
        Every non-zero voxel is vessel.
    choice
        The arteries and the box, and the sizes of the ends.
    name_seeds
        They replace the automatic ones.
    progress
        Follows the stages.

    Raises
    ------
    InputError
        If nothing chosen has two ends, or the surface does not pass its checks.
    """
    progress, warnings = progress or Progress(), [*mask.warnings]
    mask = _normalised(mask)
    tree = measure_tree(mask, progress)
    if not tree.branches:
        raise InputError(f"{tree.warnings[0].removesuffix('.')}; give a mask of vessels.")
    naming = Namer(mask, tree, progress).named(name_seeds)
    usable, chosen = _chosen_points(naming, choice)
    warnings += naming.warnings
    if absent := [name for name in choice.arteries if name not in naming.names]:
        warnings.append(f"Not in the mask: {', '.join(absent)}.")

    planner = Planner(
        mask, naming.line, usable, chosen, entry_points(naming), choice.min_diameter_mm
    )
    planner.barred |= false_starts(naming)
    for sac in sacs_of(tree):
        planner.barred[junction_rows(tree)[sac.rows]] = True
    if shortened := shorten_entries(naming, planner):
        warnings.append(
            f"The start of {', '.join(shortened)} has no place for an inlet, and was left out "
            "with its branches."
        )
    shell = checked_shell(mask, tree, planner, choice.extension, progress)
    warnings += omissions(tree, naming, usable, chosen, shell.plan, choice.min_diameter_mm)
    if touches_edge(mask, shell.wall_points):
        warnings.append("The wall touches the edge of the scan, and may not be the real one there.")

    is_inlet = inlets_of(naming, shell.plan)
    if not is_inlet.any():
        is_inlet[np.argmax([rim.area_mm2 for rim in shell.rims])] = True
        warnings.append("The names do not tell which end is the inlet, so the widest was taken.")
    elif is_inlet.all():
        warnings.append("Every end is the proximal one of its artery, so there is no outlet.")
    patches, tags = _patches(shell, naming, is_inlet)
    warnings += _about_ends(patches, shell.plan, choice, naming)
    return FlowSurface(shell.mesh, tags, patches, choice, tuple(warnings))


def _normalised(mask: Volume) -> Volume:
    """As NIfTI would store it: the last digits of a grid can change which edges are remeshed."""
    grid = Grid(mask.grid.shape, mask.grid.affine.astype(np.float32).astype(float))
    voxels = Volume((mask.array != 0).view(np.uint8), grid).canonical()
    return Volume(voxels.array, voxels.grid, mask.warnings)


def _chosen_points(naming: Naming, choice: Choice) -> tuple[Mask, Mask]:
    """The centreline points that may be in the lumen, and those that were chosen."""
    usable = (naming.point_names != OTHER) | ("other" in choice.arteries)
    chosen = usable.copy()
    if choice.arteries:
        if not naming.is_named:
            raise InputError(f"{naming.refusal} Without names, choose the vessels with a box.")
        chosen &= np.isin(naming.point_names, [NAMES[name].value for name in choice.arteries])
        if not chosen.any():
            raise InputError(
                f"The mask has no {' or '.join(choice.arteries)}; choose from "
                f"{', '.join(naming.names)}, or correct the name seeds."
            )
    if choice.region:
        spans = zip("xyz", naming.line.points[chosen].T, strict=True)
        extent = ", ".join(
            f"{axis} {mm.min():.0f} to {mm.max():.0f}" for axis, mm in spans if len(mm)
        )
        chosen &= choice.region.holds(naming.line.points)
        if extent and not chosen.any():
            raise InputError(
                f"The box holds no chosen artery; move it onto them. In LPS mm they span {extent}."
            )
    return usable, chosen


def _patches(shell: Shell, naming: Naming, is_inlet: Mask) -> tuple[tuple[Patch, ...], Array]:
    """The inlets and then the outlets, by artery and widest first, and each triangle's tag."""
    rows = [cut.row for cut in shell.plan.cuts]
    areas = np.array([rim.area_mm2 for rim in shell.rims])
    order = np.lexsort((-areas, naming.point_names[rows], ~is_inlet))
    kinds = ["inlet" if is_inlet[cut] else "outlet" for cut in order]
    arteries = [artery_at(naming, rows[cut]) for cut in order]
    patches, tags = [], np.full(len(shell.caps), WALL_TAG, np.int32)
    ends = zip(order, patch_names(kinds, arteries), kinds, arteries, strict=True)
    for tag, (cut, name, kind, artery) in enumerate(ends, WALL_TAG + 1):
        rim, length = shell.rims[cut], float(shell.extensions[cut])
        place = rim.centre + length * rim.normal, rim.normal
        patches.append(
            Patch(name, tag, kind, artery, *place, rim.area_mm2, rim.diameter_mm, length)
        )
        tags[shell.caps == cut] = tag
    return tuple(patches), tags


def _about_ends(
    patches: tuple[Patch, ...], plan: Plan, choice: Choice, naming: Naming
) -> list[str]:
    warnings = []
    if unfed := without_inlet(naming, plan):
        warnings.append(
            f"No place for an inlet was found on {', '.join(unfed)}. Correct the mask there, or "
            "start further on with a box."
        )
    if uneven := [artery_at(naming, cut.row) for cut in plan.cuts if not cut.is_even]:
        warnings.append(f"No round, even place was found on {', '.join(uneven)}; look at the cut.")
    if shortened := [
        f"{patch.name} to {patch.extension_mm / patch.diameter_mm:.1f}"
        for patch in patches
        if patch.extension_mm < choice.extension * patch.diameter_mm
    ]:
        warnings.append(
            "Extensions that would have run into the lumen or into one another were shortened, "
            f"in diameters: {', '.join(shortened)}."
        )
    used = {*choice.arteries, *(patch.artery for patch in patches)}
    if unsure := [name for name in naming.unsure if name in used]:
        warnings.append(f"These names are unsure, so please check them: {', '.join(unsure)}.")
    return warnings
