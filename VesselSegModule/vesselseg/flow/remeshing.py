"""Isotropic remeshing (Botsch and Kobbelt 2004) that keeps the wall and the planes of the rims.

Each step changes many edges at once, which are far enough apart not to affect each other. VTK's
decimation and smoothing filters leave slivers, and it has no remesher.
"""

import numpy as np
from scipy import sparse

from vesselseg.flow.mesh import Mesh, area_vectors
from vesselseg.flow.wall import values_at
from vesselseg.geometry.points import dot, unit
from vesselseg.progress import Progress
from vesselseg.volume import Array, Mask, Points, Volume

_ROUNDS = 12
# Edges are kept between these shares of the wanted length.
_SHORT, _LONG = 0.75, 1.45
# The cosine of the largest angle between a new triangle and the wall at its corners.
_ALIGNED = 0.75
# Where the wall bends sharply, an edge spans this many radians, down to this share of its length.
_EDGE_RADIANS, _FINEST_SHARE = 0.75, 0.2


class Remesher:
    """A closed mesh with a fan of triangles at each cut.

    Parameters
    ----------
    mesh, hubs
        The mesh, and the (k,) numbers of its points at the fans' centres.
    cut_normals
        (k, 3) unit normals of the cuts.
    sizes
        (n,) the wanted length of the edges at each point, in mm.
    wall
        A function that is zero on the wall and positive within.
    """

    def __init__(
        self, mesh: Mesh, hubs: Array, cut_normals: Array, sizes: Array, wall: Volume
    ) -> None:
        self.mesh, self._sizes, self._wall, self._cut_normals = mesh, sizes, wall, cut_normals
        self._full_sizes, self._cut_of_hub = sizes, np.full(len(sizes), -1)
        self._cut_of_hub[hubs] = np.arange(len(hubs))
        self._random = np.random.default_rng(0)
        self._framed, self._last_frame = mesh, self._new_frame()

    def remeshed(self, progress: Progress) -> tuple[Mesh, Array]:
        """The new mesh, and its `hubs`."""
        self._relax()
        for done in range(_ROUNDS):
            progress.advance(done / _ROUNDS)
            self._resize()
            self._split()
            self._collapse()
            self._flip()
            self._relax()
        for _ in range(3):
            self._flip()
            self._relax()
        self._centre_on_wall()
        return self.mesh, np.flatnonzero(self._is_hub)

    @property
    def _is_hub(self) -> Mask:
        return self._cut_of_hub >= 0

    def _frame(self) -> tuple[Mask, Array, Array]:
        """Which triangles are wall; each point's normal, and its cut's normal or else zero."""
        if self._framed is not self.mesh:
            self._framed, self._last_frame = self.mesh, self._new_frame()
        return self._last_frame

    def _new_frame(self) -> tuple[Mask, Array, Array]:
        mesh = self.mesh
        cuts = self._cut_of_hub[mesh.triangles.T].max(axis=0)
        is_wall, planes = cuts < 0, np.zeros_like(mesh.points)
        planes[mesh.triangles[~is_wall]] = self._cut_normals[cuts[~is_wall], None]
        normals = mesh.summed(mesh.area_vectors * is_wall[:, None])
        return is_wall, unit(normals - dot(normals, planes)[:, None] * planes), planes

    def _edges(self) -> tuple[Array, Array, Array]:
        """Each edge that is no fan's spoke: its ends a and b with the corners c and d on its left
        and right as (4, e), its (2, e) triangles, and its length over the wanted one."""
        mesh = self.mesh
        left, right = mesh.edges.T
        is_wall = ~(self._is_hub[mesh.starts[left]] | self._is_hub[mesh.stops[left]])
        left, right = left[is_wall], right[is_wall]
        a, b = mesh.starts[left], mesh.stops[left]
        spans = mesh.points.take(a, axis=0) - mesh.points.take(b, axis=0)
        lengths = 2 * np.sqrt(dot(spans, spans)) / (self._sizes[a] + self._sizes[b])
        corners = np.array([a, b, mesh.opposites[left], mesh.opposites[right]])
        return corners, np.array([left, right]) // 3, lengths

    def _split(self) -> None:
        corners, faces, lengths = self._edges()
        long = np.flatnonzero(lengths > _LONG)
        long = long[np.argsort(-lengths[long].round(1), kind="stable")]
        long = long[_unshared(faces[:, long], len(self.mesh.triangles))]
        (a, b, c, d), points = corners[:, long], self.mesh.points
        new = len(points) + np.arange(len(long))
        halves = np.array([(a, new, c), (new, b, c), (b, new, d), (new, a, d)])
        self._replace(faces[:, long], halves, np.vstack([points, (points[a] + points[b]) / 2]))
        self._sizes, self._full_sizes = (
            np.append(sizes, (sizes[a] + sizes[b]) / 2) for sizes in (self._sizes, self._full_sizes)
        )
        self._cut_of_hub = np.append(self._cut_of_hub, np.full(len(new), -1))

    def _flip(self) -> None:
        """Towards a Delaunay triangulation."""
        mesh, (corners, faces, _) = self.mesh, self._edges()
        a, b, c, d = mesh.points.take(corners, axis=0)
        left, right = mesh.areas[faces]
        is_poor = dot(a - c, b - c) * right + dot(a - d, b - d) * left < 0
        is_poor &= ~self._is_hub[corners].any(axis=0)
        corners, faces = corners[:, is_poor], faces[:, is_poor]
        (a, b, c, d), normals = corners, self._frame()[1]
        flipped = np.array([(a, d, c), (d, b, c)])
        keys = mesh.edge_keys(mesh.starts[mesh.edges[:, 0]], mesh.stops[mesh.edges[:, 0]])
        new_keys = mesh.edge_keys(c, d)
        is_new = keys[np.searchsorted(keys, new_keys).clip(max=len(keys) - 1)] != new_keys
        before = np.min([_alignment(mesh.points, mesh.triangles[f], normals) for f in faces], 0)
        after = np.min([_alignment(mesh.points, new.T, normals) for new in flipped], axis=0)
        fit = np.flatnonzero(is_new & (after > np.minimum(before, _ALIGNED)))
        fit = self._random.permutation(fit[np.unique(new_keys[fit], return_index=True)[1]])
        fit = fit[_unshared(faces[:, fit], len(mesh.triangles))]
        self._replace(faces[:, fit], flipped[..., fit], mesh.points)

    def _collapse(self) -> None:
        """Move one end of each short edge onto the other. A rim's point moves only along it."""
        mesh, (corners, _, lengths) = self.mesh, self._edges()
        (is_wall, normals, planes), count = self._frame(), len(mesh.points)
        corners = self._random.permutation(corners[:, lengths < _SHORT], axis=1)
        is_on_rim = dot(planes, planes) > 0
        first, second = is_on_rim[corners[:2]]
        is_turned = np.where(first != second, first, self._random.integers(0, 2, len(first), bool))
        gone, stays = np.where(is_turned, corners[1::-1], corners[:2])
        is_free = ~is_on_rim[gone] | self._is_hub[corners[2:]].any(axis=0)
        gone, stays = gone[is_free], stays[is_free]
        linked = sparse.csr_array(
            (np.ones(len(mesh.starts), np.int8), (mesh.starts, mesh.stops)), shape=(count, count)
        )
        gone, stays = np.array([gone, stays])[:, _apart(gone, stays, linked)]

        # With a third common neighbour, the collapse would pinch the surface.
        is_safe = (linked[gone] * linked[stays]).sum(axis=1) == 2
        moved_to = np.arange(count)
        moved_to[gone[is_safe]] = stays[is_safe]
        after = moved_to[mesh.triangles]
        changed = np.flatnonzero((after != mesh.triangles).any(axis=1) & is_wall & _is_whole(after))
        before = _alignment(mesh.points, mesh.triangles[changed], normals)
        is_bad = _alignment(mesh.points, after[changed], normals) < np.minimum(before, _ALIGNED)
        undone = mesh.triangles[changed[is_bad]]
        moved_to[undone] = undone
        after = moved_to[mesh.triangles]
        self.mesh, is_used = Mesh(mesh.points, after).subset(_is_whole(after))
        self._sizes, self._full_sizes = self._sizes[is_used], self._full_sizes[is_used]
        self._cut_of_hub = self._cut_of_hub[is_used]

    def _relax(self) -> None:
        """Move each point along the wall towards the middle of its neighbours."""
        mesh, (is_wall, normals, planes) = self.mesh, self._frame()
        is_on_rim = planes.any(axis=1)
        weights = mesh.areas * is_wall / self._sizes[mesh.triangles.T].sum(axis=0) ** 2
        middles = mesh.summed(mesh.centroids * weights[:, None])
        middles /= mesh.summed(weights).clip(1e-30)[:, None]
        is_rim = self._is_hub[mesh.opposites]
        one, other = mesh.starts[is_rim], mesh.stops[is_rim]
        middles[one] = mesh.points[one] / 2 + mesh.points[other] / 4
        middles[other] += mesh.points[one] / 4
        moves = (middles - mesh.points) * ~(self._is_hub & is_on_rim)[:, None]
        points = mesh.points + moves - dot(moves, normals)[:, None] * normals
        self._move(points + self._to_wall(points, normals, self._sizes)[:, None] * normals)

    def _resize(self) -> None:
        """Shorter edges in creases and pinholes, and sizes that change gradually."""
        mesh, (is_wall, normals, _) = self.mesh, self._frame()
        a, b = self._edges()[0][:2]
        turns, spans = (v.take(a, axis=0) - v.take(b, axis=0) for v in (normals, mesh.points))
        allowed = _EDGE_RADIANS * np.sqrt(dot(spans, spans) / dot(turns, turns).clip(1e-12))
        sizes, counts = self._full_sizes.copy(), mesh.summed(is_wall * 1.0).clip(1)
        for ends in (a, b):
            np.minimum.at(sizes, ends, allowed)

        def averaged(values: Array) -> Array:
            return mesh.summed(values[mesh.triangles.T].mean(axis=0) * is_wall).clip(1e-9) / counts

        sizes = sizes.clip(_FINEST_SHARE * self._full_sizes)
        self._sizes = averaged(np.minimum(sizes, averaged(sizes)))
        self._full_sizes = averaged(self._full_sizes)

    def _centre_on_wall(self) -> None:
        """Flat triangles with their corners on a tube lie within it; move them out by the mean."""
        mesh, (is_wall, normals, _) = self.mesh, self._frame()
        sizes = self._sizes[mesh.triangles[:, 0]]
        gaps = self._to_wall(mesh.centroids, unit(mesh.area_vectors), sizes) * is_wall
        # Over a triangle, the mean gap is three quarters of that at its centroid.
        gaps = 0.75 * mesh.summed(gaps) / mesh.summed(is_wall * 1.0).clip(1)
        self._move(mesh.points + gaps[:, None] * normals)

    def _to_wall(self, points: Points, normals: Array, sizes: Array) -> Array:
        """How far the wall lies along each normal, by one short Newton step."""
        reach = sizes / 4
        inner, outer = (
            values_at(self._wall, points + side * reach[:, None] * normals) for side in (-1, 1)
        )
        return reach * ((inner + outer) / (inner - outer).clip(1e-9)).clip(-1, 1) * (inner > outer)

    def _move(self, points: Points) -> None:
        """Take these positions, except at the corners of triangles that they would turn aside."""
        mesh, (is_wall, normals, _) = self.mesh, self._frame()
        suspects = mesh.triangles[is_wall]
        while len(poor := suspects[_alignment(points, suspects, normals) < _ALIGNED]):
            worse = _alignment(points, poor, normals) < _alignment(mesh.points, poor, normals)
            if not worse.any():
                break
            is_undone = np.zeros(len(points), bool)
            is_undone[poor[worse]] = True
            points[is_undone] = mesh.points[is_undone]
            suspects = mesh.triangles[is_wall & is_undone[mesh.triangles.T].any(axis=0)]
        self.mesh = mesh.moved(points)

    def _replace(self, old: Array, new: Array, points: Points) -> None:
        """Swap the triangles with these numbers for (groups, 3, k) corners."""
        rest = np.delete(self.mesh.triangles, old.ravel(), axis=0)
        self.mesh = Mesh(points, np.vstack([rest, *new.transpose(0, 2, 1)]))


def _is_whole(triangles: Array) -> Mask:
    a, b, c = triangles.T
    return (a != b) & (b != c) & (c != a)


def _alignment(points: Points, triangles: Array, normals: Array) -> Array:
    """The cosine between each triangle's normal and the mean normal of its corners."""
    a, b, c = normals.take(triangles.T, axis=0)
    return dot(unit(area_vectors(points, triangles)), unit(a + b + c))


def _unshared(needs: Array, count: int) -> Mask:
    """Which of the columns of (k, e) numbers under `count` are the first to need all of theirs."""
    first, ranks = np.full(count, needs.shape[1]), np.arange(needs.shape[1])
    for row in needs:
        np.minimum.at(first, row, ranks)
    return (first[needs] == ranks).all(axis=0)


def _apart(gone: Array, stays: Array, linked: sparse.csr_array) -> Array:
    """Numbers of collapses, none of which removes a point next to an end of another."""
    count, left, chosen = linked.shape[0], np.arange(len(gone)), []
    for _ in range(3):
        firsts = np.full((2, count), len(gone))
        np.minimum.at(firsts[0], gone[left], left)
        firsts[1] = firsts[0]
        np.minimum.at(firsts[1], stays[left], left)
        removing, using = (
            np.minimum(first, np.minimum.reduceat(first[linked.indices], linked.indptr[:-1]))
            for first in firsts
        )
        won = left[(using[gone[left]] == left) & (removing[stays[left]] == left)]
        chosen.append(won)
        marks = np.zeros((count, 2), np.int8)
        marks[gone[won]] = marks[stays[won], 1] = 1
        near = (marks | linked @ marks) != 0
        left = left[~near[gone[left], 1] & ~near[stays[left], 0]]
    return np.concatenate(chosen)
