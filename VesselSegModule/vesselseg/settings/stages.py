"""Settings of the stages that the methods share."""

from dataclasses import dataclass

from vesselseg.settings.fields import setting


@dataclass(frozen=True)
class VesselSettings:
    smallest_mm: float = setting(
        0.8,
        "Smallest vessel",
        "Diameter of the thinnest vessel to look for.",
        unit="mm",
        limits=(0.1, 10),
    )
    largest_mm: float = setting(
        6.0,
        "Largest vessel",
        "Diameter of the widest vessel; aneurysms may be wider.",
        unit="mm",
        limits=(0.5, 20),
    )
    sensitivity: float = setting(
        0.5, "Sensitivity", "Higher finds fainter vessels, and more false ones.", limits=(0, 1)
    )


@dataclass(frozen=True)
class PreprocessSettings:
    slab_correction: bool = setting(
        True, "Correct slab bands", "Even out the brightness steps between acquisition slabs."
    )
    bias_correction: bool = setting(
        True, "Correct bias field", "Remove the coil's smooth shading with N4."
    )
    brain: str = setting(
        "morphology",
        "Brain extraction",
        "How to leave out scalp and orbits: in 3D, slice by slice, or not at all.",
        choices=("morphology", "live-wire", "none"),
        paper="live-wire",
    )


@dataclass(frozen=True)
class EnhanceSettings:
    filter: str = setting(
        "frangi",
        "Vesselness filter",
        "The measure of how much a voxel looks like a bright tube.",
        choices=("frangi", "yang", "tangent", "jerman", "none"),
    )
    length_strained: bool = setting(
        True, "Weigh by path length", "Promote voxels on long paths and suppress short ones."
    )


@dataclass(frozen=True)
class SeedSettings:
    most: int = setting(
        2000, "Most seeds", "Upper limit on automatic seeds of both kinds.", limits=(50, 20000)
    )


@dataclass(frozen=True)
class WalkerSettings:
    beta: float = setting(
        100.0, "Beta", "How strongly an edge stops the walker.", limits=(1, 10000)
    )


@dataclass(frozen=True)
class OutputSettings:
    probability: bool = setting(
        False, "Probability map", "Also write probability.nii.gz, where the method has one."
    )
    intermediates: bool = setting(
        False, "Intermediate volumes", "Also keep the corrected scan, brain mask and vesselness."
    )
    dicom_seg: bool = setting(
        True,
        "DICOM SEG",
        "When the scan is DICOM, also write vessels.dcm, which names the patient.",
    )
