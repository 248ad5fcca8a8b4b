"""The base classes of the modules. In a Slicer that is too old, they only show a message.

Slicer leaves out, with no message, a module whose file cannot be imported. So the module files
take everything from here, and an older Python never imports the rest of VesselSeg.
"""

from typing import TYPE_CHECKING

from VesselSegLib.version import version_refusal

if TYPE_CHECKING or not version_refusal():
    from VesselSegLib.logic.compare import CompareLogic
    from VesselSegLib.logic.findings import FindingsLogic
    from VesselSegLib.logic.flow import FlowLogic
    from VesselSegLib.logic.measurements import MeasurementsLogic
    from VesselSegLib.logic.method import MethodLogic
    from VesselSegLib.logic.review import ReviewLogic
    from VesselSegLib.logic.stages import EnhancementLogic, PreprocessingLogic
    from VesselSegLib.logic.unet import UnetLogic
    from VesselSegLib.panels.compare import ComparePanel
    from VesselSegLib.panels.findings import FindingsPanel
    from VesselSegLib.panels.guided import GuidedPanel
    from VesselSegLib.panels.measurements import MeasurementsPanel
    from VesselSegLib.panels.method import MethodPanel, UnetPanel
    from VesselSegLib.panels.names import NamesPanel
    from VesselSegLib.panels.stages import EnhancementPanel, PreprocessingPanel
    from VesselSegLib.sample import offer_sample
    from VesselSegLib.selftest import SelfTest
else:
    from VesselSegLib.older_slicer import RefusingLogic, RefusingPanel, RefusingTest, offer_nothing

    CompareLogic = EnhancementLogic = MeasurementsLogic = MethodLogic = RefusingLogic
    FindingsLogic = FlowLogic = PreprocessingLogic = ReviewLogic = UnetLogic = RefusingLogic
    ComparePanel = EnhancementPanel = GuidedPanel = MeasurementsPanel = RefusingPanel
    FindingsPanel = MethodPanel = NamesPanel = PreprocessingPanel = UnetPanel = RefusingPanel
    SelfTest, offer_sample = RefusingTest, offer_nothing
