"""The surface as the report's 3D view takes it; viewer.js unpacks it."""

import base64
import json
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkPolyData

from vesselseg.geometry.measurements import Measurements
from vesselseg.geometry.polydata import points_of, triangles_of
from vesselseg.volume import Array

_UNIT_MM = 0.01


def mesh_json(surface: vtkPolyData, measurements: Measurements) -> str:
    """The centred points and the triangles, and the radius and the branch at each point."""
    points = points_of(surface)
    centred = points - np.reshape(surface.GetBounds(), (3, 2)).mean(axis=1)
    with ThreadPoolExecutor(1) as background:
        shape = background.submit(_packed, *(centred.T / _UNIT_MM), *triangles_of(surface).T)
        nearest = measurements.nearest_balls(points)
        counts = [len(branch.points) for branch in measurements.branches]
        branches = np.repeat([*range(1, len(counts) + 1), 0], [*counts, len(measurements.blobs)])
        radii = measurements.balls()[nearest, 3]
        mesh = {
            "unit": _UNIT_MM,
            "widest": max(np.ceil(2 * np.percentile(radii, 98)) / 2, 1),
            "labels": _packed(radii / _UNIT_MM, branches[nearest]),
            "shape": shape.result(),
        }
    return json.dumps(mesh)


def _packed(*columns: Array) -> str:
    """Differences, sign in the lowest bit, byte by byte: mostly zeros, which deflate well."""
    numbers = np.concatenate([column.round().astype("<i4") for column in columns])
    steps = np.diff(numbers, prepend=np.int32(0))
    planes = ((steps << 1) ^ (steps >> 31)).view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode()
