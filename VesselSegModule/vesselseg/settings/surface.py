"""Settings of the surface mesh."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SurfaceSettings:
    pass
