"""Slices that Slicer's DICOM module found unevenly spaced, and loaded as if they were not."""

import numpy as np
import slicer

from VesselSegLib.scene.nodes import Node

# Of the slice spacing. Positions that were rounded in the files stay under it.
_ROUNDING = 0.1


def uneven_slices_warning(scan: Node | None) -> str:
    """Empty for a scan whose voxels lie where its grid says.

    The DICOM module puts such a scan under a grid transform that moves each slice's four corners
    to their true places. The views follow it, but all computing is on the grid.
    """
    parent = scan and scan.GetImageData() and scan.GetParentTransformNode()
    if not parent or not parent.IsA("vtkMRMLGridTransformNode"):
        return ""
    assert scan is not None
    warp = parent.GetTransformToParentAs("vtkOrientedGridTransform", False)
    field = warp and warp.GetDisplacementGrid()
    if not field or field.GetDimensions() != (2, 2, scan.GetImageData().GetDimensions()[2]):
        return ""
    error_mm = np.linalg.norm(slicer.util.arrayFromGridTransform(parent), axis=-1).max()
    if error_mm < _ROUNDING * scan.GetSpacing()[2]:
        return ""
    return (
        "The scan's slices are not evenly spaced, as when some are missing. They are up to "
        f"{error_mm:.1f} mm out of place, so sizes are off and a vessel may show a false gap. "
        "Press Reload the series in VesselSeg, and segment that."
    )
