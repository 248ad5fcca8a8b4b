"""The simulated head, put together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vesselseg.errors import InputError
from vesselseg.phantom.anatomy import static_tissue
from vesselseg.phantom.appearance import DIFFICULTIES, Appearance
from vesselseg.phantom.lattice import Lattice
from vesselseg.phantom.lumen import lumen_of_mask, lumen_of_tubes, voxels_holding
from vesselseg.phantom.signal import acquired, arterial_blood, fill
from vesselseg.phantom.tree import grow_tree, sagittal_sinus, scalp_arteries
from vesselseg.volume import Array, Volume

# The corners of each field of view.
VIEWS = {
    "head": ((-40, -102, -88), (56, 122, 88)),
    "circle": ((-20, -26, -48), (20, 22, 48)),
    "brain": ((6, -24, -44), (42, 44, 44)),
}
_TISSUE_LEVEL = 200


@dataclass(frozen=True, eq=False)
class SimulatedHead:
    """A scan, and masks on its grid.

    truth: the voxels that are at least half filled by the brain's arteries.
    centreline: the voxels on their axes, also where they are too thin for `truth`.
    aneurysm: the part of `truth` in the 8 mm aneurysm; empty for a given tree.
    stenosis: the narrowest point of the stenosis in LPS; None for a given tree.
    """

    scan: Volume
    truth: Volume
    centreline: Volume
    aneurysm: Volume
    brain: Volume
    stenosis: Array | None


def simulate_head(
    spacing: Sequence[float] = (0.8, 0.5, 0.5),
    seed: int = 0,
    difficulty: str | Appearance = "clear",
    tree: Volume | None = None,
    view: str = "head",
) -> SimulatedHead:
    """Simulate a TOF-MRA scan. The same arguments give the same voxels.

    `spacing` is in array order, slices first. `tree` is a vessel mask to use in place of a grown
    tree. `view` is the whole "head", a slab round the "circle" of Willis that holds the aneurysm
    and the stenosis, or a block of "brain" with no skull.
    """
    appearance = _appearance(difficulty)
    if view not in VIEWS:
        raise InputError(f"There is no view {view!r}; choose from {', '.join(VIEWS)}.")
    if len(spacing) != 3 or not all(0.1 <= step <= 5 for step in spacing):
        raise InputError(f"A head cannot have spacing {spacing}; give three sizes of 0.1 to 5 mm.")
    if seed < 0:
        raise InputError(f"A head cannot have seed {seed}; give a whole number from 0.")
    # Separate streams keep a seed's tree the same at every spacing, view and difficulty.
    tree_rng, rng = np.random.default_rng(seed).spawn(2)
    low, high = np.array(VIEWS[view], dtype=float)

    if tree is None:
        lattice, size = Lattice.spanning(low, high, spacing), 1.0
        grown = grow_tree(tree_rng)
        lumen = lumen_of_tubes([*grown.arteries, grown.aneurysm], lattice)
        aneurysm = lumen_of_tubes([grown.aneurysm], lattice)
        axis_points = np.vstack([tube.points for tube in grown.arteries])
        blood = arterial_blood(lumen, lattice, appearance, rng)
        in_sac = lumen.radius == grown.aneurysm.radii[0]
        blood[in_sac] = 1 + (blood[in_sac] - 1) * appearance.aneurysm_blood
        sac, stenosis = aneurysm.half_filled(), grown.stenosis[::-1]
    else:
        # Thinning a mask needs scikit-image, which is slow to import.
        from vesselseg.phantom.given_tree import place_tree

        placed = place_tree(tree)
        size, axis_points = placed.head_size, placed.axis_points
        if view == "head":
            low, high = low * size, high * size
            low[0], high[0] = placed.z_range
        lattice = Lattice.spanning(low, high, spacing)
        lumen = lumen_of_mask(placed.mask, placed.lattice, axis_points, lattice)
        blood = arterial_blood(lumen, lattice, appearance, rng)
        sac, stenosis = np.zeros(lattice.shape, bool), None

    signal, brain = static_tissue(lattice, appearance, rng, size)
    fill(signal, lumen_of_tubes([sagittal_sinus().scaled(size)], lattice), appearance.vein_blood)
    scalp = lumen_of_tubes((tube.scaled(size) for tube in scalp_arteries(tree_rng)), lattice)
    fill(signal, scalp, arterial_blood(scalp, lattice, appearance, rng))
    fill(signal, lumen, blood)
    scan = np.rint(_TISSUE_LEVEL * acquired(signal, lattice, appearance, rng)).astype(np.int16)
    grid = lattice.grid
    return SimulatedHead(
        Volume(scan, grid),
        Volume(lumen.half_filled(), grid),
        Volume(voxels_holding(axis_points, lattice), grid),
        Volume(sac, grid),
        Volume(brain, grid),
        stenosis,
    )


def _appearance(difficulty: str | Appearance) -> Appearance:
    if isinstance(difficulty, Appearance):
        return difficulty
    if difficulty not in DIFFICULTIES:
        raise InputError(
            f"There is no difficulty {difficulty!r}; choose from {', '.join(DIFFICULTIES)}."
        )
    return DIFFICULTIES[difficulty]
