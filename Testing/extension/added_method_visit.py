"""Run as a script on a copy of the source that has the method of docs/adding-a-method.md."""

import json
import sys
from pathlib import Path

import numpy as np

from extension.desktop.application import Application


def digests(scratch):
    """Those that stored batches and scenes hold, for each released method."""
    from support.shapes import tube_mask
    from vesselseg import Settings
    from vesselseg.cohort.cases import Case
    from vesselseg.cohort.job import BatchOptions, Job, fingerprint
    from VesselSegLib.worker.context import RunConfig
    from VesselSegLib.worker.values import SharedScan, digest

    (scratch / "stored.nii").write_bytes(b"voxels")
    return [
        [
            fingerprint(
                Job(Case(scratch / "stored.nii"), BatchOptions(method, Settings()), scratch)
            ),
            digest(RunConfig(SharedScan.of(tube_mask()), Settings(), method)),
        ]
        for method in ("random-walker", "shape-prior", "gmm-mrf", "unet", "unet-walker")
    ]


def in_library_and_command(scratch, scan, veins):
    from vesselseg import Session, read_volume
    from vesselseg.cli.main import main
    from vesselseg.io.volumes.write import write_volume

    session = Session(scan, "threshold")
    whole = session.solve().mask.array
    assert 0 < session.changed(settings={"cut.level": 3.5}).solve().mask.array.sum() < whole.sum()
    expected = Session(scan, "threshold", {"cut.level": 3}, vein_mask=veins).solve().mask.array
    assert whole[veins.array].any() and expected.any() and not expected[veins.array].any()

    write_volume(scan, scratch / "scan.nrrd")
    write_volume(veins, scratch / "veins.nrrd")
    command = ["segment", f"{scratch}/scan.nrrd", "-o", f"{scratch}/out"]
    command += ["--vein-mask", f"{scratch}/veins.nrrd", "--set", "cut.level=3"]
    assert main(command) == 2, "the default method does not use this input"
    assert main([*command, "--method", "threshold"]) == 0
    assert np.array_equal(read_volume(scratch / "out" / "mask.nii.gz").array, expected)
    record = json.loads((scratch / "out" / "run.json").read_text())
    assert (record["inputs"], [*record["settings"].items()][-1]) == (
        ["vein_mask"],
        ("cut.level", 3),
    )
    return expected


def in_panel(app, scan, veins):
    from extension.scans import add_segment, add_volume
    from VesselSegLib.scene.case import Case
    from VesselSegLib.scene.results import SceneResult

    panel, node = app.select_module("VesselSegModule"), add_volume(scan)
    chooser = panel.settings.inputs.choosers["vein_mask"].widget
    app.expand("Method and settings")
    app.expand("Advanced")
    assert not chooser.visible and not panel.settings.groups["cut"].visible
    panel.settings.method.currentText = "Threshold"
    panel.logic.settings = panel.logic.settings.updated({"cut.level": 3})
    panel.logic.set_inputs(node, vein=add_segment(veins.array, node, "veins"))
    app.settle()
    assert chooser.visible and panel.settings.groups["cut"].visible
    app.press("Segment")
    app.settle()
    assert not panel.message, panel.message
    return SceneResult(Case(node), "threshold").mask().unpacked().array


def main(source, scratch):
    app = Application(scratch, source)
    from extension.scans import small_scan

    scan = small_scan()
    veins = scan.with_array(np.indices(scan.grid.shape)[0] < scan.grid.shape[0] // 2)
    expected = in_library_and_command(scratch, scan, veins)
    assert np.array_equal(in_panel(app, scan, veins), expected)
    (scratch / "digests.json").write_text(json.dumps(digests(scratch)))
    app.shut_down()


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
