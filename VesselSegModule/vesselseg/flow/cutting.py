"""Cutting one vessel of a closed mesh with a plane, and no other that the plane passes through."""

from collections.abc import Sequence

import numpy as np

from vesselseg.arrays.components import paired_components
from vesselseg.flow.mesh import Mesh
from vesselseg.flow.plan import Cut
from vesselseg.volume import Array


class BadCuts(Exception):
    """The wall gives these cuts no rim of their own, or goes on round them."""

    def __init__(self, cuts: Sequence[Cut]) -> None:
        self.cuts = cuts


def cut_mesh(mesh: Mesh, cuts: Sequence[Cut]) -> tuple[Mesh, Array]:
    """The part within the cuts, closed by a fan of triangles at each, and the fans' centres."""
    hubs, beyond, bad = [], [], []
    for cut in cuts:
        if result := _with_fan(mesh, cut):
            mesh = result[0]
            hubs.append(len(mesh.points) - 1)
            beyond.append(result[1])
        else:
            bad.append(cut)
    if bad:
        raise BadCuts(bad)
    pieces = mesh.pieces()
    is_lumen = pieces == np.bincount(pieces[hubs]).argmax()
    if bad := [
        cut for cut, a, b in zip(cuts, hubs, beyond, strict=True) if is_lumen[b] >= is_lumen[a]
    ]:
        raise BadCuts(bad)
    mesh, is_used = mesh.subset(is_lumen[mesh.triangles[:, 0]])
    return mesh, is_used.cumsum()[hubs] - 1


def _with_fan(mesh: Mesh, cut: Cut) -> tuple[Mesh, int] | None:
    """The mesh with the fan's centre as its last point, and a point beyond the cut."""
    offsets = mesh.points - cut.centre
    heights = offsets @ cut.normal
    is_beyond = heights > 0
    counts = is_beyond.view(np.uint8)[mesh.triangles] @ np.ones(3, np.uint8)
    crossed = np.flatnonzero((counts == 1) | (counts == 2))
    if not len(crossed):
        return None
    # Each triangle starts at the corner that is alone on its side of the plane.
    has_one_beyond = counts[crossed] == 1
    alone = (is_beyond[mesh.triangles[crossed]] == has_one_beyond[:, None]).argmax(axis=1)
    corners = mesh.triangles[crossed[:, None], (alone[:, None] + np.arange(3)) % 3]
    keys, sides = np.unique(mesh.edge_keys(corners[:, :1], corners[:, 1:]), return_inverse=True)
    one, other = np.divmod(keys, len(mesh.points))
    shares = heights[one] / (heights[one] - heights[other])
    rim = offsets[one] + shares[:, None] * (offsets[other] - offsets[one])

    loops, distances = paired_components(len(keys), sides), np.linalg.norm(rim, axis=1)
    is_own = loops == loops[distances.argmin()]
    if not cut.is_near(cut.centre + rim[is_own]).all():
        return None
    chosen = is_own[sides[:, 0]]
    a, b, c = corners[chosen].T
    ab, ac = (len(mesh.points) + is_own.cumsum() - 1)[sides[chosen]].T
    hub, is_quad = np.full(len(a), len(mesh.points) + is_own.sum()), has_one_beyond[chosen]
    added = [np.column_stack(new)[is_quad] for new in ((ab, b, c), (ab, c, ac), (ab, ac, hub))]
    added += [np.column_stack(new)[~is_quad] for new in ((a, ab, ac), (ac, ab, hub))]
    points = np.concatenate([mesh.points, cut.centre + rim[is_own], [cut.centre]])
    triangles = np.concatenate([np.delete(mesh.triangles, crossed[chosen], axis=0), *added])
    return Mesh(points, triangles), int(a[0] if is_quad[0] else b[0])
