"""The guided module: from a TOF-MRA scan to an exported surface."""

from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModule

from VesselSegLib.bases import GuidedPanel, ReviewLogic, SelfTest, offer_sample
from VesselSegLib.module import describe

HELP = (
    "<p>Segments the brain's arteries from time-of-flight MR angiography. Choose a volume and "
    "press <b>Segment</b>. If you have no scan, load <i>SimulatedTOF</i> from Sample "
    "Data.</p><p>The bar at the top shows the five steps: segment, correct, name the arteries, "
    "review the findings, and export. <b>Continue</b> goes on to the next, and you can go back to "
    "any step without losing your work.</p>"
)


class VesselSegModule(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, "VesselSeg", HELP)
        offer_sample()


class VesselSegModuleLogic(ReviewLogic):
    pass


class VesselSegModuleWidget(GuidedPanel):
    logic_class = VesselSegModuleLogic


class VesselSegModuleTest(SelfTest):
    def test_the_simulated_head(self) -> None:
        self.check_segmenting(VesselSegModuleLogic())
