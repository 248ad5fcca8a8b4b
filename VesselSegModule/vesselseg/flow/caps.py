"""Closing the ends: straight extensions that stay clear of everything, and flat caps.

A rim is handled as complex numbers in its own plane, measured from its centroid.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import Delaunay, KDTree

from vesselseg.flow.mesh import Mesh, plane_axes
from vesselseg.volume import Array, Points

# The gap that an extension keeps to the wall and to other extensions, in its own radii.
_GAP_RADII = 0.15
# The height of an equilateral triangle over its side.
_ROW_HEIGHT = 3**0.5 / 2


@dataclass(frozen=True, eq=False)
class Rim:
    """The `numbers` of the mesh's points round a cut, anticlockwise about its outward normal."""

    numbers: Array
    centre: Points
    normal: Array
    outline: Array

    @classmethod
    def round_hub(cls, mesh: Mesh, hub: int, normal: Array) -> "Rim":
        is_rim = mesh.opposites == hub
        following = dict(
            zip(mesh.starts[is_rim].tolist(), mesh.stops[is_rim].tolist(), strict=True)
        )
        numbers = [min(following)]
        while len(numbers) < len(following):
            numbers.append(following[numbers[-1]])
        areas = mesh.area_vectors[is_rim.reshape(-1, 3).any(axis=1)] @ normal
        centre = np.average(mesh.centroids[is_rim.reshape(-1, 3).any(axis=1)], 0, areas)
        outline = (mesh.points[numbers] - centre) @ plane_axes(normal)
        return cls(np.array(numbers), centre, normal, outline)

    @cached_property
    def area_mm2(self) -> float:
        return float((self.outline.conj() * np.roll(self.outline, -1)).imag.sum() / 2)

    @property
    def diameter_mm(self) -> float:
        return 2 * (self.area_mm2 / np.pi) ** 0.5

    @property
    def row_mm(self) -> float:
        """The distance between rows of triangles."""
        return float(_ROW_HEIGHT * abs(self.outline - np.roll(self.outline, 1)).mean())

    @property
    def reach_mm(self) -> float:
        """The radius that an extension needs, with its gap."""
        return float(abs(self.outline).max() + _GAP_RADII * self.diameter_mm / 2)

    def points(self, outline: Array, height: float) -> Points:
        in_plane = (outline[:, None] * plane_axes(self.normal).conj()).real
        return self.centre + in_plane + height * self.normal


def clear_lengths(mesh: Mesh, rims: Sequence[Rim], diameters: float) -> Array:
    """The length of each extension in mm: as asked, or up to what lies in its way."""
    lengths = np.array([diameters * rim.diameter_mm for rim in rims])
    if not diameters:
        return lengths
    for number, rim in enumerate(rims):
        offsets = mesh.points - rim.centre
        heights = offsets @ rim.normal
        is_ahead = (heights > 1e-6) & (abs(offsets @ plane_axes(rim.normal)) < rim.reach_mm)
        room = heights[is_ahead].min(initial=np.inf) - rim.diameter_mm / 2
        lengths[number] = min(lengths[number], room)

    # Where two come too near, the one that has gone further stops.
    heights_of = [
        np.arange(0, n + rim.row_mm, rim.row_mm) for n, rim in zip(lengths, rims, strict=True)
    ]
    owners = np.repeat(np.arange(len(rims)), [len(own) for own in heights_of])
    heights = np.concatenate(heights_of)
    centres, normals, reach, widths, rows = (
        np.array([getattr(rim, name) for rim in rims])[owners]
        for name in ("centre", "normal", "reach_mm", "diameter_mm", "row_mm")
    )
    axes = centres + heights[:, None] * normals
    pairs = KDTree(axes).query_pairs(2 * reach.max(initial=0), output_type="ndarray")
    is_near = np.linalg.norm(np.subtract(*axes[pairs.T]), axis=1) < reach[pairs].sum(axis=1)
    pairs, gone = pairs[is_near & np.not_equal(*owners[pairs.T])], heights / widths
    for pair in pairs[np.lexsort((*pairs.T, gone[pairs].max(axis=1)))]:
        if (heights[pair] - rows[pair] < lengths[owners[pair]]).all():
            further = pair[gone[pair].argmax()]
            lengths[owners[further]] = heights[further] - rows[further]
    return np.where(lengths < [rim.row_mm for rim in rims], 0, lengths)


def capped(mesh: Mesh, hubs: Array, rims: Sequence[Rim], lengths: Array) -> tuple[Mesh, Array]:
    """The mesh with extensions and caps for its fans, and each triangle's cap; -1 for wall."""
    points, triangles = [mesh.points], [mesh.triangles[~np.isin(mesh.triangles, hubs).any(axis=1)]]
    caps = [-1]

    def added(new: Points) -> Array:
        points.append(new)
        return sum(map(len, points[:-1])) + np.arange(len(new))

    for number, (rim, length) in enumerate(zip(rims, lengths, strict=True)):
        ring, outline, rows = rim.numbers, rim.outline, round(length / rim.row_mm)
        for row in range(1, rows + 1):
            height = length * row / rows
            outline = _section(rim, row / 2, height / rim.diameter_mm)
            below, ring = ring, added(rim.points(outline, height))
            triangles.append(np.column_stack([below, np.roll(below, -1), ring]))
            triangles.append(np.column_stack([np.roll(below, -1), np.roll(ring, -1), ring]))
            caps += [-1, -1]
        inner, corners = _disc(outline)
        triangles.append(np.append(ring, added(rim.points(inner, length)))[corners])
        caps.append(number)
    whole = Mesh(np.concatenate(points), np.concatenate(triangles))
    every = np.ones(len(whole.triangles), bool)
    return whole.subset(every)[0], np.repeat(caps, [len(part) for part in triangles])


def _section(rim: Rim, turn: float, diameters: float) -> Array:
    """The outline after `diameters`, with its points moved on by `turn` of their steps.

    Over the first diameter it becomes a circle, as solvers' inflow profiles assume.
    """
    count = len(rim.outline)
    steps = np.arange(count) + turn
    own = np.interp(steps, np.arange(count), rim.outline, period=count)
    circle = np.exp(2j * np.pi * steps / count)
    circle *= np.vdot(circle, own) / count
    section = own + (circle - own) * np.sin(np.pi / 2 * min(diameters, 1)) ** 2
    return section * (2 * rim.area_mm2 / (section.conj() * np.roll(section, -1)).imag.sum()) ** 0.5


def _disc(outline: Array) -> tuple[Array, Array]:
    """Points within an outline, and triangles whose numbers count the outline's points first."""
    count = len(outline)
    rings = max(round(count / (2 * np.pi * _ROW_HEIGHT)), 1)
    shares, turns = [np.ones(count)], [np.arange(count) / count]
    for ring in range(rings):
        number = max(round(count * ring / rings), 1)
        shares.append(np.full(number, ring / rings))
        turns.append((np.arange(number) + ring / 2) / number)
    share, turn = np.concatenate(shares), np.concatenate(turns)
    # Triangulated on a circle, so that an outline that is not convex keeps its edges.
    circle = share * np.exp(2j * np.pi * turn)
    corners = Delaunay(np.column_stack([circle.real, circle.imag])).simplices
    return (share * np.interp(turn, turns[0], outline, period=1))[count:], corners
