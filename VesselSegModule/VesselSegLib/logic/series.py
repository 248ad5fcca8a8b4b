"""Reading a scan's DICOM series again, as the command reads it."""

from vesselseg.volume import Volume
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import start
from VesselSegLib.scene import views
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node, file_with
from VesselSegLib.scene.origin import INSTANCE_UIDS, dicom_files
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import write_volume_node
from VesselSegLib.worker.opening import ReadSeries

_OTHERWISE = "harden its acquisition transform in the Data module"


def reload_series(scan: Node) -> Job:
    """Add a volume with every slice at its true place. The job gives the reader's warnings."""
    case = Case(scan)

    def show(_: ReadSeries, volume: Volume) -> tuple[str, ...]:
        node = write_volume_node(volume, None, case.name_for("reloaded"), None)
        node.SetAttribute(INSTANCE_UIDS, scan.GetAttribute(INSTANCE_UIDS))
        file_with(node, scan)
        if case.is_chosen:
            Case(node).choose()
            views.show_case(Case(node), Workspace().method)
        return volume.warnings

    def task() -> ReadSeries:
        return ReadSeries(dicom_files(scan, _OTHERWISE))

    return start("Reloading", task, show, f"reload {scan.GetID()}")
