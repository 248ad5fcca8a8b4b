"""A whole visit to a method's own module on a real scan, with simulated mouse events."""

import json

import numpy as np
import pytest
import slicer

import vesselseg
from extension.desktop.views import SliceView, ThreeDView
from extension.scans import add_volume, lps_points, result_node, result_voxels
from vesselseg.cli.main import main
from vesselseg.io.volumes.write import write_volume

CIRCLE_OF_WILLIS = np.s_[30:100, 160:320, 160:360]


@pytest.fixture
def volume(philips_folder):
    return vesselseg.read_volume(philips_folder).cropped(CIRCLE_OF_WILLIS)


def most_isolated(points, others):
    distances = np.linalg.norm(points[:, None] - others, axis=2)
    return points[np.sort(distances, axis=1)[:, 1].argmax()]


@pytest.mark.usefixtures("lasting_child")
def test_a_whole_visit(app, volume, tmp_path):
    red, view_3d = SliceView(app), ThreeDView(app)
    panel = app.select_module("VesselSegRandomWalker")
    scan = add_volume(volume)

    app.expand("Seeds")
    app.press("Detect seeds")
    app.settle()
    vessel, background = panel.logic.seed_lists(scan)
    detected = slicer.util.arrayFromMarkupsControlPoints(vessel)
    assert len(detected) > 20 and result_node(scan) is None
    assert view_3d.node.GetRaycastTechnique() == view_3d.node.MaximumIntensityProjection
    assert not vessel.GetDisplayNode().GetPointLabelsVisibility()

    every_seed = np.vstack([detected, slicer.util.arrayFromMarkupsControlPoints(background)])
    spot = np.add(most_isolated(detected, every_seed), (4, 0, 0))
    red.show(scan, spot)
    app.type_key("2")
    red.click(spot)
    app.type_key("Esc")
    red.drag(spot, np.add(spot, (3, 0, 0)))
    app.process_events()
    own = slicer.util.arrayFromMarkupsControlPoints(background)[-1]
    assert np.linalg.norm(own - spot - (3, 0, 0)) < 1
    assert "1 your own" in app.panel_text() and result_node(scan) is None

    app.press("Segment")
    app.settle()
    whole = result_voxels(scan)
    assert f"{whole.sum() * volume.grid.voxel_mm3 / 1000:.2f} ml" in app.panel_text()
    view_3d.look_at(result_node(scan, "surface"))
    pixels = np.asarray(view_3d.picture(), int)
    assert (pixels[..., 0] > pixels[..., 2] + 40).mean() > 0.02

    on_vessel = detected[len(detected) // 2]
    red.show(scan, on_vessel)
    red.node.SetFieldOfView(20, 20, 1)
    red.node.JumpSliceByCentering(*on_vessel)
    app.press("Remove vessel")
    red.click(on_vessel)
    app.settle()
    app.type_key("Esc")
    assert not panel.message and result_voxels(scan).sum() < whole.sum()
    app.type_key("Ctrl+Z")
    app.settle()
    assert (result_voxels(scan) == whole).all()

    seeds_before = lps_points(vessel), lps_points(background)
    assert app.scene.WriteToMRB(str(tmp_path / "visit.mrb"))
    app.scene.Clear(0)
    assert "Choose a TOF-MRA volume" in app.panel_text()
    assert app.scene.ReadFromMRB(str(tmp_path / "visit.mrb"), True)
    text, scan = app.panel_text(), panel.scan
    assert "1 your own" in text and "out of date" not in text and "edited" not in text
    for node, before in zip(panel.logic.seed_lists(scan), seeds_before, strict=True):
        np.testing.assert_allclose(lps_points(node), before, atol=1e-6)

    app.answers = [tmp_path / "größe 血管"]
    app.press("Export…")
    app.settle()
    exported = tmp_path / "größe 血管"
    assert (vesselseg.read_volume(exported / "mask.nii.gz").array == whole).all()
    assert json.loads((exported / "run.json").read_text())["method"] == "random-walker"

    write_volume(volume, tmp_path / "scan.nrrd")
    replay = ["--settings", exported / "run.json", "--seeds", exported / "seeds.mrk.json"]
    assert (
        main([*map(str, ["segment", tmp_path / "scan.nrrd", "-o", tmp_path / "cli", *replay])]) == 0
    )
    assert (vesselseg.read_volume(tmp_path / "cli" / "mask.nii.gz").array == whole).all()
    assert {file.name for file in exported.iterdir()} == {
        file.name for file in (tmp_path / "cli").iterdir()
    }
