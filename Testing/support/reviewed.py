"""The scene and export that release 1.1 wrote for `reviewed_tree`, and what was done in them."""

import numpy as np

from support.data import PROJECT
from support.reviewed_tree import GRID, tree_scan

STORED = PROJECT / "Testing" / "library" / "released" / "1.1-reviewed"
# In LPS mm along x. A lasso took the vein beyond the first, and a connection joined the other two.
LASSOED_FROM, CONNECTED = 25, (22, 36)
VEIN_Y, VEIN_Z = 16, 8
PAINTED, ERASED = np.s_[2:5, 30:34, 4:9], np.s_[36:48, 6:18, 120:]


def stored_scan():
    """In coarse steps, so that the scene is small."""
    return tree_scan().with_array((tree_scan().array / 8).round().astype(np.uint8))


def check_corrections(mask):
    def on_vein(first, last):
        points = [(x, VEIN_Y, VEIN_Z) for x in range(first, last)]
        return mask[tuple(GRID.nearest_voxels(points)[0].T)]

    assert on_vein(16, CONNECTED[1]).all() and not on_vein(CONNECTED[1] + 3, 50).any()
    assert mask[PAINTED].all() and not mask[ERASED].any()
