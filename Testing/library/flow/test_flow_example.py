from contextlib import chdir

import pytest

from support.flow import Written, check_gmsh_example, example_commands
from vesselseg.cli.main import main


def test_the_example_of_the_docs_takes_the_demo_head_through_gmsh(tmp_path):
    pytest.importorskip("gmsh")
    with chdir(tmp_path):
        assert [main(command) for command in example_commands()] == [0, 0]
    written = Written(tmp_path / "flow")
    written.check()
    assert written.inlets == {f"inlet_{side}_{kind}" for side in "LR" for kind in ("ICA", "VA")}
    arteries = {patch["artery"] for patch in written.patches.values()}
    assert {f"{side}-{kind}" for side in "LR" for kind in ("M2+", "A2+", "P2+")} <= arteries
    qualities = check_gmsh_example(written)
    assert len(qualities) > 50_000 and qualities.mean() > 0.7
