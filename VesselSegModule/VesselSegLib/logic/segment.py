"""What the modules that take any vessel segment share: its mask, its scan's edits, and export."""

from pathlib import Path

from vesselseg.errors import InputError
from vesselseg.methods import METHODS
from vesselseg.volume import Points
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import BaseLogic
from VesselSegLib.logic.exports import origin_for, start_export
from VesselSegLib.logic.inputs import edits_of
from VesselSegLib.scene import views
from VesselSegLib.scene.attached import Attached, WithoutScan
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node, same_frame
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.scene.segments import SegmentRef, read_segment
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import shared_scan
from VesselSegLib.worker.measuring import ExportMeasurements
from VesselSegLib.worker.values import PackedMask

NO_SEGMENT = "Choose a vessel segment, or segment a scan first."


class SegmentLogic(BaseLogic):
    def export(
        self,
        segment: tuple[Node, str],
        folder: str | Path,
        overwrite: bool = False,
        dicom: bool = False,
    ) -> Job:
        """Write the files of `vesselseg measure`, with the user's name seeds and decisions.

        Parameters
        ----------
        segment
            A segmentation node and the ID of one of its segments.
        folder
            The output folder, which is created if necessary.
        overwrite
            Whether to replace earlier results in that folder.
        dicom
            Whether to write the DICOM SEG and structured report too. The segment's scan must have
            been loaded from Slicer's DICOM database; otherwise nothing is written.

        Returns
        -------
        Job
            Its `wait()` returns the folder as a `Path`.
        """
        source = SegmentRef(*segment)

        def task() -> ExportMeasurements:
            mask, scan = measured_mask(source), _scan_under(source)
            return ExportMeasurements(
                mask,
                scan and shared_scan(scan),
                origin_for(case_of(source), dicom),
                edits_of(case_of(source)),
                self._path_ends(source),
                self.settings,
                Path(folder).absolute(),
                overwrite,
            )

        return start_export(task, folder)

    def _path_ends(self, source: SegmentRef) -> Points | None:
        """The (2, 3) LPS ends of the path that this module has traced, for path.json."""
        return None


def measured_mask(source: SegmentRef | None) -> PackedMask:
    if source is None:
        raise InputError(NO_SEGMENT)
    return read_segment(source, _scan_under(source))


def case_of(source: SegmentRef | None) -> Attached:
    """Names and decisions belong to the scan, so that they outlive any one of its masks."""
    if source is None:
        raise InputError(NO_SEGMENT)
    source.check()
    scan = scan_of(source)
    case = Case(scan) if scan else WithoutScan(source.node)
    case.follow_owner()
    return case


def result_with(source: SegmentRef) -> SceneResult | None:
    """The result whose segment this is; None for a segment from elsewhere."""
    scan = scan_of(source) if source.segment else None
    results = [SceneResult(Case(scan), method) for method in METHODS] if scan else []
    return next((result for result in results if result.segment == source), None)


def show_instead(source: SegmentRef, nodes: list[Node]) -> None:
    """Show these nodes over the segment's scan, and not the segment, whoever made it."""
    views.hide_mip()
    views.show_only(nodes)
    source.node.SetDisplayVisibility(False)
    if scan := scan_of(source):
        views.show_scan(scan)


def show_alone(source: SegmentRef) -> None:
    """Show a segment over its scan, and no names or findings of another."""
    result = result_with(source)
    show_instead(source, result.nodes if result else [])
    source.node.SetDisplayVisibility(True)


def present(source: SegmentRef, nodes: list[Node], is_first: bool) -> None:
    """Show a new result, unless the user has turned to another segment or view meanwhile."""
    if Workspace().segment("named") != source:
        views.hide(nodes)
    elif is_first or not any(node.GetDisplayVisibility() for node in nodes):
        show_instead(source, nodes)
        if is_first:
            views.centre_3d_views()


def scan_of(source: SegmentRef) -> Node | None:
    """The segmentation's own scan, unless one of the two has been moved off the other."""
    scan = source.node.GetNodeReference(source.node.GetReferenceImageGeometryReferenceRole())
    return scan if scan and scan.GetImageData() and same_frame(scan, source.node) else None


def _scan_under(source: SegmentRef) -> Node | None:
    """The segmentation's own scan, unless its grid would change the segment."""
    scan = scan_of(source)
    is_same = scan and read_segment(source, scan).voxels == read_segment(source).voxels
    return scan if is_same else None
