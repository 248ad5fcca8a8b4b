"""Settings of the stages that the methods share."""

from dataclasses import dataclass

from vesselseg.settings.fields import setting

MESH_FORMATS = ("stl", "ply", "obj", "vtp")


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
        True, "Correct slab bands", "Remove the brightness steps between acquisition slabs."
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
    leave_out_sinuses: bool = setting(
        True,
        "Leave out venous sinuses",
        "Mask wide bright channels at the top and back of the brain. Turn off for a malformation.",
        paper=False,
    )


@dataclass(frozen=True)
class FilterSettings:
    filter: str = setting(
        "frangi",
        "Vesselness filter",
        "The measure of how much a voxel looks like a bright tube.",
        choices=("frangi", "yang", "tangent", "jerman", "none"),
    )
    alpha: float = setting(
        0.5, "Sheet rejection", "Frangi's alpha: higher rejects more sheets.", limits=(0.05, 2)
    )
    beta: float = setting(
        0.5, "Blob tolerance", "Frangi's beta: lower rejects more blobs.", limits=(0.05, 5)
    )
    noise_rejection: float = setting(
        4.0,
        "Noise rejection",
        "Frangi's c, in multiples of the curvature of plain tissue.",
        limits=(0.1, 50),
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
        "When the scan is DICOM, also write the .dcm files, which name the patient.",
    )
    arteries_only: bool = setting(
        False,
        "Arteries only",
        "Leave vessels named other (veins, sinuses, scalp) out of the saved masks and surface.",
    )


@dataclass(frozen=True)
class SurfaceSettings:
    smoothing: float = setting(
        0.5,
        "Smoothing",
        "How far to smooth the steps between voxels; 0 leaves them. Vessels keep their width.",
        limits=(0.0, 1.0),
    )
    format: str = setting(
        "stl",
        "Extra mesh format",
        "A format in which to write the surface beside surface.stl.",
        choices=MESH_FORMATS,
    )


@dataclass(frozen=True)
class FindingSettings:
    stenosis_percent: float = setting(
        50.0,
        "Stenosis limit",
        "List narrowings of at least this WASID grade.",
        unit="%",
        limits=(20, 99),
    )
