"""Simulated heads for training, over a wide range of spacing, size, contrast and artefacts."""

import numpy as np

from support.data import DATA
from vesselseg.io.read import read_volume
from vesselseg.phantom.appearance import Appearance
from vesselseg.phantom.head import simulate_head
from vesselseg.volume import Grid, Volume

# Seeds below this, and the other real trees, are left for evaluation.
FIRST_SEED = 1000
TREES = ("IXI013", "Lausanne000")

_HEADS = 48


def training_tree(name):
    return read_volume(DATA / "trees" / f"{name}.nii.gz")


def simulated_cases():
    """Yields (name, scan, label)."""
    for index in range(_HEADS):
        seed = FIRST_SEED + index
        tree = TREES[index // 6 % 2] if index % 6 == 1 else None
        name = f"sub-{tree}_{seed}" if tree else f"grown-{seed}"
        yield name, *simulated_case(seed, whole_head=index % 4 > 0, tree=tree)


def simulated_case(seed, whole_head, tree=None):
    """A scan and its label. At the finest spacings it shows only the circle of Willis."""
    rng = np.random.default_rng(seed)
    in_plane = np.exp(rng.uniform(np.log(0.3), np.log(0.95)))
    spacing = np.array([min(in_plane * rng.uniform(1, 2), 1.3), in_plane, in_plane])
    # The same voxels, declared larger or smaller, give other sizes of trunk and aneurysm.
    size = rng.uniform(0.8, 1.25)
    view = "head" if whole_head and np.prod(spacing / size) > 0.17 else "circle"
    head = simulate_head(
        spacing / size, seed, Appearance.random(rng), tree and training_tree(tree), view
    )
    grid = Grid.axial(head.scan.grid.shape, spacing)
    # With the centreline, a vessel thinner than a voxel stays in one piece.
    label = head.truth.array | head.centreline.array
    return Volume(head.scan.array, grid), Volume(label.astype(np.uint8), grid)
