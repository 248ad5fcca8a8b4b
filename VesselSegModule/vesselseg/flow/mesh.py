"""Triangles as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vesselseg.arrays.components import paired_components
from vesselseg.geometry.points import unit
from vesselseg.volume import Array, Mask, Points


@dataclass(frozen=True, eq=False)
class Mesh:
    """(n, 3) points in LPS mm, and (m, 3) triangles that run anticlockwise, seen from outside.

    Half-edge 3 t + c leads from corner c of triangle t to its next corner.
    """

    points: Points
    triangles: Array

    @cached_property
    def starts(self) -> Array:
        return self.triangles.ravel()

    @cached_property
    def stops(self) -> Array:
        return self.triangles[:, [1, 2, 0]].ravel()

    @cached_property
    def opposites(self) -> Array:
        """The third corner of each half-edge's triangle."""
        return self.triangles[:, [2, 0, 1]].ravel()

    @cached_property
    def edges(self) -> Array:
        """The (e, 2) half-edges of each edge of a closed mesh, in the order of `edge_keys`."""
        keys = 2 * self.edge_keys(self.starts, self.stops) + (self.starts > self.stops)
        return keys.argsort().reshape(-1, 2)

    def edge_keys(self, one: Array, other: Array) -> Array:
        """A number for each pair of points, whatever their order."""
        return np.minimum(one, other) * len(self.points) + np.maximum(one, other)

    @cached_property
    def area_vectors(self) -> Array:
        return area_vectors(self.points, self.triangles)

    @cached_property
    def areas(self) -> Array:
        return np.linalg.norm(self.area_vectors, axis=1)

    @property
    def volume_mm3(self) -> float:
        return float((self.points[self.triangles[:, 0]] * self.area_vectors).sum() / 3)

    @cached_property
    def centroids(self) -> Points:
        first, second, third = self.points.take(self.triangles.T, axis=0)
        return (first + second + third) / 3

    def summed(self, values: Array) -> Array:
        """For each point, the sum of the (m,) or (m, k) values of its triangles."""
        if values.ndim > 1:
            return np.column_stack([self.summed(column) for column in values.T])
        return np.bincount(self.starts, values.repeat(3), len(self.points))

    def moved(self, points: Points) -> "Mesh":
        """The same triangles on other points, without sorting the edges again."""
        mesh = Mesh(points, self.triangles)
        vars(mesh)["edges"] = self.edges
        return mesh

    def pieces(self) -> Array:
        """The number of each point's connected component."""
        return paired_components(len(self.points), np.column_stack([self.starts, self.stops]))

    def subset(self, chosen: Mask) -> tuple["Mesh", Mask]:
        """The chosen triangles, and which of the points they use."""
        triangles = self.triangles[chosen]
        is_used = np.bincount(triangles.ravel(), minlength=len(self.points)) > 0
        return Mesh(self.points[is_used], (is_used.cumsum() - 1)[triangles]), is_used


def area_vectors(points: Points, triangles: Array) -> Array:
    """Each triangle's normal times its area."""
    first, second, third = points.take(triangles.T, axis=0)
    return np.cross(second - first, third - first) / 2


def plane_axes(normals: Array) -> Array:
    """For (..., 3) unit normals, u + i v, where u, v and the normal are right-handed axes."""
    across = unit(np.cross(normals, np.eye(3)[abs(normals).argmin(axis=-1)]))
    return across + 1j * np.cross(normals, across)
