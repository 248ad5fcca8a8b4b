"""Settings of the GMM-MRF method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GmmSettings:
    pass
