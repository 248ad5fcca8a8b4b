"""The guided module: from a TOF-MRA scan to an exported surface."""

from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModule

from VesselSegLib.logic.review import ReviewLogic
from VesselSegLib.module import describe
from VesselSegLib.panels.method import MethodPanel
from VesselSegLib.panels.review import ReviewSection
from VesselSegLib.sample import offer_sample
from VesselSegLib.selftest import SelfTest

HELP = (
    "<p>Segments the brain's arteries from time-of-flight MR angiography. Choose a volume and "
    "press <b>Segment</b>. With no scan at hand, load <i>SimulatedTOF</i> from Sample "
    "Data.</p><p>To correct the result, click with <b>Add vessel</b> (1), <b>Add background</b> "
    "(2) or <b>Remove vessel</b> (3); Esc ends the tool and Ctrl+Z undoes. <b>Detect seeds</b> "
    "shows the seeds before anything is segmented.</p>"
)


class VesselSegModule(ScriptedLoadableModule):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        describe(parent, "VesselSeg", HELP)
        offer_sample()


class VesselSegModuleLogic(ReviewLogic):
    pass


class VesselSegModuleWidget(MethodPanel):
    logic_class = VesselSegModuleLogic

    def build(self) -> None:
        super().build()
        self.review = ReviewSection(self)


class VesselSegModuleTest(SelfTest):
    def test_the_simulated_head(self) -> None:
        self.check_segmenting(VesselSegModuleLogic())
