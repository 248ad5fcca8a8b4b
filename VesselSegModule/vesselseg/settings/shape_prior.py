"""Settings of the shape-prior method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ShapeSettings:
    pass
