"""Candidates for aneurysms, stenoses and gaps in any vessel segment, for a person to review."""

from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModule

from VesselSegLib.bases import FindingsLogic, FindingsPanel, SelfTest
from VesselSegLib.module import describe

HELP = (
    "<p>Lists and measures the places that deserve a look: possible aneurysms, stenoses and gaps. "
    "<b>Accept</b> (A) or <b>Reject</b> (X) each, or pass it over with <b>Next candidate</b> (N). "
    "<b>Add a sac</b> (4) measures one that is not listed. These are candidates, not a "
    "diagnosis.</p>"
)


class VesselSegFindings(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, "Vessel Findings", HELP)


class VesselSegFindingsLogic(FindingsLogic):
    pass


class VesselSegFindingsWidget(FindingsPanel):
    logic_class = VesselSegFindingsLogic


class VesselSegFindingsTest(SelfTest):
    def test_the_simulated_head(self) -> None:
        self.check_finding(VesselSegFindingsLogic())
