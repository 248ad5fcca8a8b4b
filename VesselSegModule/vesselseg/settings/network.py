"""Settings of the network's inference."""

from dataclasses import dataclass

from vesselseg.settings.fields import setting


@dataclass(frozen=True)
class UnetSettings:
    threshold: float = setting(
        0.35,
        "Threshold",
        "The probability from which a voxel is vessel.",
        limits=(0.01, 0.99),
        paper=0.5,
    )
    shortest_mm: float = setting(
        5.0,
        "Shortest piece",
        "Loose pieces that are shorter than this are dropped as noise.",
        unit="mm",
        limits=(0, 100),
        paper=0.0,
    )
    mirror: str = setting(
        "auto",
        "Average mirrored passes",
        "Eight passes are a little more accurate than one; auto takes them for small scans.",
        choices=("auto", "always", "never"),
        paper="never",
    )
    device: str = setting(
        "auto",
        "Device",
        "Where the network runs; auto takes a GPU if there is one.",
        choices=("auto", "cpu", "cuda", "mps"),
    )
    precision: str = setting(
        "auto",
        "Precision",
        "Auto takes bfloat16 where the processor has instructions for it.",
        choices=("auto", "float32", "bfloat16"),
    )
