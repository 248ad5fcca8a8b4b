"""The Logic of a method's module: segmenting and correcting, and what is made from the result."""

from pathlib import Path

from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.base import start
from VesselSegLib.logic.corrections import CorrectingLogic
from VesselSegLib.logic.exports import start_export
from VesselSegLib.logic.inputs import (
    exportable,
    inputs_of,
    surface_task,
)
from VesselSegLib.logic.seeds import SeedsLogic
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.nodes import Node
from VesselSegLib.scene.origin import origin_of
from VesselSegLib.scene.results import SceneResult
from VesselSegLib.worker.anatomy import MeshArteries
from VesselSegLib.worker.exporting import Export
from VesselSegLib.worker.mesh import Mesh
from VesselSegLib.worker.segmenting import (
    Intermediates,
    Remesh,
)


class MethodLogic(SeedsLogic, CorrectingLogic):
    def update_surface(self, scan: Node) -> Job:
        """Make the surface from the segment as it is now, hand edits included.

        With the setting `output.arteries_only`, it leaves out the vessels named `other`.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.

        Returns
        -------
        Job
            Its `wait()` returns the model node.
        """
        result = SceneResult(Case(scan), self.method)

        def show(task: Remesh | MeshArteries, mesh: Mesh) -> Node:
            result.show_mesh(mesh, task.mask, task.settings)
            return result.surface

        return start(
            "Surface",
            lambda: surface_task(result),
            show,
            f"surface {scan.GetID()} {result.method}",
        )

    def add_intermediates(self, scan: Node) -> Job:
        """Add the corrected scan, brain mask and the method's other volumes to the scene.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.

        Returns
        -------
        Job
            Its `wait()` returns the volume nodes by name, such as "corrected" and "vesselness".
        """
        case, method = Case(scan), self.method
        return start(
            "Intermediate volumes",
            lambda: Intermediates(*inputs_of(case, method)),
            lambda _, volumes: {
                name: case.put_volume(name, each) for name, each in volumes.items()
            },
            f"intermediates {scan.GetID()} {method}",
            (method,),
        )

    def export(
        self,
        scan: Node,
        folder: str | Path,
        overwrite: bool = False,
        report: bool = False,
        dicom: bool = False,
    ) -> Job:
        """Write the files of `vesselseg segment` for the segment as it is now.

        Parameters
        ----------
        scan
            The scalar volume node of the TOF-MRA scan.
        folder
            The output folder, which is created if necessary.
        overwrite
            Whether to replace earlier results in that folder.
        report
            Whether to write the files of `vesselseg measure` too, with report.html.
        dicom
            Whether to write those, and the DICOM SEGs and structured report too. The scan must
            have been loaded from Slicer's DICOM database; otherwise nothing is written.

        Returns
        -------
        Job
            Its `wait()` returns the folder as a `Path`.
        """
        result = SceneResult(Case(scan), self.method)
        options = Path(folder).absolute(), overwrite, report or dicom
        return start_export(
            lambda: Export(exportable(result), origin_of(scan, dicom), *options), folder
        )
