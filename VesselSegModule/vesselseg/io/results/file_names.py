"""The files of a result's folder."""

RECORD = "run.json"
MASK = "mask.nii.gz"
SEGMENTATION = "vessels.seg.nrrd"
DICOM_SEG = "vessels.dcm"
SEEDS = "seeds.mrk.json"
PREVIEW = "preview.png"
REPORT = "report.html"
BRANCHES = "branches.csv"
CENTRELINES = "centrelines.vtp"
TOTALS = "measurements.json"
PATH = "path.json"
ARTERIES = "arteries.csv"
ARTERY_LABELS = "arteries.nii.gz"
ARTERY_SEGMENTS = "arteries.seg.nrrd"
NAME_SEEDS = "names.mrk.json"
FINDINGS = "findings.csv"
SACS = "sacs.seg.nrrd"
DECISIONS = "decisions.json"
FLOW_VTP, FLOW_STL, FLOW_TABLE = FLOW_FILES = "flow.vtp", "flow.stl", "flow.json"
ARTERY_SEG = "arteries.dcm"
DICOM_REPORT = "arteries-report.dcm"

DICOM_FILES = (DICOM_SEG, ARTERY_SEG, DICOM_REPORT)

# Any one of these shows that a folder holds a result.
RESULT_FILES = (RECORD, MASK, SEGMENTATION, DICOM_SEG, "surface.stl", PREVIEW, SEEDS)
MEASUREMENT_FILES = (
    *(BRANCHES, CENTRELINES, TOTALS, REPORT),
    *(ARTERIES, ARTERY_LABELS, ARTERY_SEGMENTS, NAME_SEEDS, FINDINGS),
)
