import pytest

from support.flow import Written
from vesselseg.flow.choice import Choice
from vesselseg.flow.files import write_flow_surface
from vesselseg.flow.surface import flow_surface


@pytest.fixture
def made(tmp_path):
    """The checked files of a mask's surface."""

    def make(mask, seeds=None, **choice):
        write_flow_surface(flow_surface(mask, Choice(**choice), seeds), tmp_path / "flow", True)
        written = Written(tmp_path / "flow")
        written.check()
        return written

    return make
