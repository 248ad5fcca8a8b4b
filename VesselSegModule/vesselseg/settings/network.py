"""Settings of the network's inference."""

from dataclasses import dataclass


@dataclass(frozen=True)
class UnetSettings:
    pass
