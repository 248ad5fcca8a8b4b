"""Settings of the surface mesh."""

from dataclasses import dataclass

from vesselseg.settings.fields import setting

MESH_FORMATS = ("stl", "ply", "obj", "vtp")


@dataclass(frozen=True)
class SurfaceSettings:
    smoothing: float = setting(
        0.5,
        "Smoothing",
        "How far to even out the steps between voxels; 0 leaves them. Vessels keep their width.",
        limits=(0.0, 1.0),
    )
    format: str = setting(
        "stl",
        "Extra mesh format",
        "A format in which to write the surface beside surface.stl.",
        choices=MESH_FORMATS,
    )
