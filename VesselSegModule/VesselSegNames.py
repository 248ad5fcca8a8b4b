"""The names of the arteries and the circle of Willis, for any vessel segment."""

from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModule

from VesselSegLib.bases import FlowLogic, NamesPanel, SelfTest
from VesselSegLib.module import describe

HELP = (
    "<p>Names the arteries of a vessel segment, tells them from veins, and draws the circle of "
    "Willis. To correct a name, choose the right one, press <b>Place name</b> (1) and click on "
    "the vessel; or move, rename or delete a name seed. Ctrl+Z undoes.</p>"
)


class VesselSegNames(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, "Artery Names", HELP)


class VesselSegNamesLogic(FlowLogic):
    pass


class VesselSegNamesWidget(NamesPanel):
    logic_class = VesselSegNamesLogic


class VesselSegNamesTest(SelfTest):
    def test_the_simulated_head(self) -> None:
        self.check_naming(VesselSegNamesLogic())
