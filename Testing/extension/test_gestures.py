"""Correcting with the mouse and the keys, in Slicer's own views."""

import functools

import numpy as np
import pytest
import slicer

import vesselseg
from extension.desktop.views import SliceView, ThreeDView
from extension.scans import add_roi, add_transform, add_volume, lps_points, paint, voxels_of
from support.shapes import Y, axis_voxels, tube_fraction, tube_scan
from vesselseg import InputError
from vesselseg.cli.main import main
from vesselseg.io.volumes.write import write_volume
from VesselSegLib.jobs.runner import RUNNER
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.results import SceneResult

pytestmark = pytest.mark.usefixtures("lasting_child")

# GMM-MRF misses SHORT, leaves a gap at BRIDGE, and finds FAINT as a loose piece.
LEFT, RIGHT = ((6, 27, 2), (6, 27, 12), 1.0), ((6, 27, 18), (6, 27, 29), 1.0)
BRIDGE, FAINT = ((6, 27, 12), (6, 27, 18), 0.8), ((20, 27, 4), (20, 27, 20), 0.6)
SHORT = ((5, 4, 22), (5, 4, 27), 0.7)
# These are RAS.
ENDS, ON_SHORT, IN_TISSUE = ((-11, -27, 6), (-19, -27, 6)), (-24.5, -4, 5), (-28, -10, 22)
ROUND_FAINT = [(-1, -27, 22.5), (-23, -27, 22.5), (-23, -27, 18), (-1, -27, 18)]


@functools.cache
def flawed_scan():
    scan = tube_scan([*Y, LEFT, RIGHT, SHORT])
    faint = tube_fraction([BRIDGE]) * (1 - tube_fraction([LEFT, RIGHT])) + tube_fraction([FAINT])
    return scan.with_array((scan.array + 55 * faint).astype(np.float32))


@pytest.fixture
def scan(app):
    return add_volume(flawed_scan())


@pytest.fixture
def flawed(app, guided, scan):
    guided.logic.method = "gmm-mrf"
    guided.logic.segment(scan)
    app.settle()
    assert found(guided, SHORT) == 0 and found(guided, BRIDGE) < 0.9 < found(guided, FAINT)
    return guided


def voxels(panel):
    return voxels_of(SceneResult(Case(panel.scan), panel.logic.method).segment.node, panel.scan)


def found(panel, tube):
    return voxels(panel)[axis_voxels(tube)].mean()


def world(scan, ras):
    point = [0.0] * 3
    scan.TransformPointToWorld(ras, point)
    return np.array(point)


def view_of(app, scan, direction=(0, -1, 0), is_parallel=False):
    view = ThreeDView(app, size=(300, 300))
    view.node.SetFieldOfView(25)
    view.node.SetRenderMode(view.node.Orthographic if is_parallel else view.node.Perspective)
    assert view.renderer.GetActiveCamera().GetParallelProjection() == is_parallel
    view.look_at(scan, direction, zoom=1.3)
    return view


def lines():
    return slicer.util.getNodesByClass("vtkMRMLMarkupsLineNode")


def proposed(what):
    nodes = slicer.util.getNodesByClass("vtkMRMLDisplayableNode")
    return next((node for node in nodes if node.GetName().startswith(f"Proposed {what}")), None)


def keys(app, *pressed):
    for key in pressed:
        app.type_key(key)
        app.settle()


def test_a_click_in_a_slice_brings_in_the_whole_vessel(app, flawed, scan):
    view = SliceView(app)
    view.show(scan, ON_SHORT)
    keys(app, "1")
    view.click((-22.5, -4, 5))
    app.settle()
    assert found(flawed, SHORT) == 1


@pytest.mark.parametrize("is_parallel", [False, True])
def test_a_click_on_the_mip_finds_the_vessels_depth_under_a_transform(
    app, flawed, scan, is_parallel
):
    scan.SetAndObserveTransformNodeID(add_transform(20, (20, 5, 0)).GetID())
    view = view_of(app, scan, (0.1, -1, 0.6), is_parallel)
    keys(app, "M", "1")
    view.click(world(scan, ON_SHORT))
    keys(app, "Esc")
    (seed,) = lps_points(flawed.logic.seed_lists(scan)[0])
    assert np.linalg.norm(seed - (24.5, 4, 5)) < 1 and found(flawed, SHORT) == 1


def test_a_click_on_the_mip_takes_only_what_is_shown(app, flawed, scan):
    """The dim FAINT lies before a bright branch of the Y."""
    view, seeds = view_of(app, scan, is_parallel=True), flawed.logic.seed_lists(scan)[0]
    on_both = (-6.9, -27, 20)
    keys(app, "M", "1")

    def depth_of_click():
        view.click(on_both)
        app.type_key("Esc")
        (seed,) = lps_points(seeds)
        seeds.RemoveAllControlPoints()
        app.type_key("1")
        return seed[1]

    app.expand("Seeds")
    app.press("Auto-update")
    surface = SceneResult(Case(scan), "gmm-mrf").surface
    assert depth_of_click() == pytest.approx(27, abs=1), "the surface hides what is behind it"
    surface.SetDisplayVisibility(False)
    assert depth_of_click() == pytest.approx(9.7, abs=1.5)

    display = slicer.modules.volumerendering.logic().GetFirstVolumeRenderingDisplayNode(scan)
    box = add_roi((-16, -27, 12), (40, 8, 30))
    box.SetDisplayVisibility(False)
    display.SetAndObserveROINodeID(box.GetID())
    display.CroppingEnabledOn()
    app.type_key("Esc")
    app.type_key("1")
    assert depth_of_click() == pytest.approx(27, abs=1)
    display.CroppingEnabledOff()

    plane = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsPlaneNode")
    plane.SetDisplayVisibility(False)
    plane.SetNormal(0, 1, 0)
    plane.SetCenter(0, -20, 0)
    clip = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLClipNode")
    clip.AddAndObserveClippingNodeID(plane.GetID())
    display.SetAndObserveClipNodeID(clip.GetID())
    display.ClippingOn()
    for side in (clip.ClipPositiveSpace, clip.ClipNegativeSpace):
        clip.SetClippingNodeState(plane, side)
        keys(app, "Esc", "1")
        x, y = np.rint(view._pixel((-5, -27, 6))).astype(int)
        front_is_drawn = view.picture().getpixel((x, 299 - y))[0] > 120
        assert (depth_of_click() > 20) == front_is_drawn == (side == clip.ClipNegativeSpace)
    view.click((5, -27, 20))
    assert "The MIP shows nothing there" in app.panel_text()
    assert seeds.GetNumberOfDefinedControlPoints() == 0


@pytest.mark.parametrize("where", ["slice", "surface", "MIP"])
def test_a_connection_is_previewed_and_then_kept_or_dropped(app, flawed, scan, where):
    before, view = voxels(flawed), SliceView(app) if where == "slice" else view_of(app, scan)
    if where == "slice":
        view.show(scan, ENDS[0])
    elif where == "MIP":
        keys(app, "M")
    for verdict in ("Esc", "A"):
        keys(app, "4")
        for end in ENDS:
            view.click(end)
            app.settle()
        path = slicer.util.arrayFromModelPoints(proposed("connection"))
        assert np.ptp(path[:, 0]) > 7 and abs(path[:, 1:] - (-27, 6)).max() < 2.5
        assert "A connection of" in app.panel_text()
        assert (voxels(flawed) == before).all() and not lines()
        keys(app, verdict)
        assert proposed("") is None and not flawed.correct.tools["connect"].checked
    assert found(flawed, BRIDGE) == 1 and "1 connection" in app.panel_text()
    (line,) = lines()
    for _ in range(2):
        keys(app, "H")
        assert line.GetDisplayVisibility() == flawed.correct.show_seeds.checked
    slicer.mrmlScene.RemoveNode(line)
    app.settle()
    assert (voxels(flawed) == before).all()


def test_points_that_no_bright_path_joins_get_a_message(app, flawed, scan):
    before, view = voxels(flawed), SliceView(app)
    view.show(scan, ENDS[0])
    keys(app, "4")
    for end in (ENDS[0], (-3, -3, 6)):
        view.click(end)
    app.settle()
    assert flawed.message_is_error and "bright" in flawed.message and proposed("") is None
    keys(app, "A")
    with pytest.raises(InputError, match="bright"):
        flawed.logic.connect_points(scan, ENDS[0], IN_TISSUE).wait()
    assert (voxels(flawed) == before).all() and not lines() and not flawed.correct.undo.enabled


@pytest.mark.parametrize("is_parallel", [False, True])
def test_a_lasso_is_drawn_without_turning_the_camera_and_removes_what_it_holds(
    app, flawed, scan, is_parallel
):
    scan.SetAndObserveTransformNodeID(add_transform(15, (20, 5, 0)).GetID())
    view, before = view_of(app, scan, (0, -1, 1.2), is_parallel), voxels(flawed)
    camera = view.renderer.GetActiveCamera()
    outline, eye, pictures = [world(scan, each) for each in ROUND_FAINT], camera.GetPosition(), []

    def yellow_pixels():
        red, green, blue = np.array(view.picture(), int).T
        pictures.append(((red > 240) & (green > 200) & (blue < 50)).sum())

    keys(app, "5")
    view.draw(outline, before_release=yellow_pixels)
    app.settle()
    yellow_pixels()
    assert pictures[0] > 200 and pictures[1] == 0 and camera.GetPosition() == eye
    assert found(flawed, FAINT) == 0 and "1 lasso" in app.panel_text()
    assert (voxels(flawed) == before)[:, :50].mean() > 0.995 and found(flawed, LEFT) == 1
    view.draw(outline)
    assert camera.GetPosition() != eye and RUNNER.job is None


def test_a_bad_lasso_gets_a_message_and_changes_nothing(app, flawed, scan):
    keys(app, "5")
    assert "choose a layout" in app.panel_text() and not flawed.correct.tools["lasso"].checked
    view, before = view_of(app, scan), voxels(flawed)
    everything = [(6, -27, -6), (-38, -27, -6), (-38, -27, 30), (6, -27, 30)]
    nothing = [(-27, -27, 22), (-30, -27, 22), (-30, -27, 25)]
    for outline, words in (
        (everything, "whole tree"),
        (nothing, "no vessel"),
        (nothing[:1], "no lasso"),
    ):
        keys(app, "5")
        view.draw(outline)
        app.settle()
        assert words in flawed.message and flawed.message_is_error
    assert (voxels(flawed) == before).all() and not flawed.correct.undo.enabled


def test_a_tool_lets_shift_move_the_camera_and_ends_with_another_and_on_leaving(app, flawed, scan):
    view, tools = view_of(app, scan), flawed.correct.tools
    for key, name in ("5", "lasso"), ("1", "vessel"), ("4", "connect"), ("5", "lasso"):
        keys(app, key)
        assert [each for each in tools if tools[each].checked] == [name]
    eye = view.renderer.GetActiveCamera().GetPosition()
    view.draw(ROUND_FAINT, shift=True)
    assert view.renderer.GetActiveCamera().GetPosition() != eye and RUNNER.job is None
    keys(app, "N")
    app.select_module("SegmentEditor")
    eye = view.renderer.GetActiveCamera().GetPosition()
    view.draw(ROUND_FAINT)
    assert view.renderer.GetActiveCamera().GetPosition() != eye and proposed("") is None


def test_keys_step_through_the_doubtful_places_and_decide_them(app, flawed, scan, tmp_path):
    view, before = SliceView(app), voxels(flawed)
    view.show(scan, IN_TISSUE)
    places = flawed.logic.doubtful_places(scan).wait()
    kinds = [place.kind for place in places]
    assert {"left out", "loose piece"} <= set(kinds)

    def place_in_view():
        centre = view.node.GetXYToRAS().MultiplyPoint((200, 200, 0, 1))[:3]
        (place,) = (each for each in places if np.allclose(each.lps * (-1, -1, 1), centre, 0, 1))
        assert place.sentence in app.panel_text()
        assert (proposed("connection") is not None) == (place.kind == "gap")
        return place

    for place in [*places, *places[: kinds.index("loose piece") + 1]]:
        keys(app, "N")
        assert place_in_view() is place
    keys(app, "X")
    assert (voxels(flawed) == before).all() and place_in_view().kind != "loose piece"
    for _ in places[1:]:
        keys(app, "A")
    assert found(flawed, SHORT) == 1 and found(flawed, FAINT) > 0.9

    assert app.scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    assert app.scene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    left = flawed.logic.doubtful_places(flawed.scan).wait()
    assert all(np.linalg.norm(each.lps - place.lps) > 2 for each in left)


def test_a_place_that_an_edit_has_outdated_cannot_be_accepted(app, flawed, scan):
    keys(app, "N")
    assert flawed.correct.proposals.accept.enabled
    paint(SceneResult(Case(scan), "gmm-mrf").segment.node, scan, np.s_[1:3, 1:3, 1:3])
    app.settle()
    assert not flawed.correct.proposals.accept.enabled and proposed("") is None


def correct_in_every_way(app, panel, scan):
    """Gives the mask before, and after each step."""
    logic, masks = panel.logic, [voxels(panel)]
    near, far = (np.add(ROUND_FAINT, (0, depth, 0)) for depth in (-3, 3))

    def accept_any():
        logic.accept_place(scan, logic.doubtful_places(scan).wait()[0])

    for step in (
        lambda: logic.remove_inside(scan, near, far),
        lambda: logic.connect_points(scan, *ENDS),
        accept_any,
        lambda: logic.seed_lists(scan)[0].AddControlPoint(-3.1, -3.1, 3.1),
    ):
        step()
        app.settle()
        assert not panel.message_is_error, panel.message
        masks.append(voxels(panel))
    assert found(panel, FAINT) == 0 and found(panel, BRIDGE) == 1
    return masks


@pytest.mark.parametrize("method", ["random-walker", "gmm-mrf"])
def test_one_history_holds_all_corrections_and_the_command_replays_them(
    app, guided, scan, tmp_path, method
):
    guided.logic.segment(scan).wait()
    automatic = lps_points(guided.logic.seed_lists(scan)[0])
    guided.logic.method = method
    guided.logic.segment(scan)
    app.settle()
    masks = correct_in_every_way(app, guided, scan)
    for key, expected in ("Ctrl+Z", masks[-2::-1]), ("Ctrl+Y", masks[1:]):
        for mask in expected:
            keys(app, key)
            assert (voxels(guided) == mask).all()
    if method != "random-walker":
        assert np.allclose(
            lps_points(guided.logic.seed_lists(scan)[0])[: len(automatic)], automatic
        )

    assert app.scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    assert app.scene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    assert "1 connection · 1 lasso" in app.panel_text() and "out of date" not in app.panel_text()
    out = guided.logic.export(guided.scan, tmp_path / "out").wait()
    write_volume(flawed_scan(), tmp_path / "scan.nrrd")
    replay = [
        "--settings",
        out / "run.json",
        "--seeds",
        out / "seeds.mrk.json",
        "-o",
        out / "again",
    ]
    assert main([*map(str, ["segment", tmp_path / "scan.nrrd", *replay])]) == 0
    assert (vesselseg.read_volume(out / "again" / "mask.nii.gz").array == masks[-1]).all()


def test_corrections_stay_through_new_settings_new_seeds_and_hardening(app, guided, scan):
    guided.logic.segment(scan).wait()
    correct_in_every_way(app, guided, scan)
    guided.logic.settings = guided.logic.settings.updated({"vessels.sensitivity": 0.6})
    guided.logic.delete_seeds(scan, add_roi((-3, -3, 3), (2, 2, 2)))
    guided.logic.detect_seeds(scan).wait()
    guided.logic.segment(scan).wait()
    before = voxels(guided)
    assert found(guided, FAINT) == 0 and "1 connection · 1 lasso" in app.panel_text()
    scan.SetAndObserveTransformNodeID(add_transform(30, (20, 0, 0)).GetID())
    scan.HardenTransform()
    guided.logic.segment(scan).wait()
    assert (voxels(guided) == before).all()


def test_a_batch_case_keeps_its_corrections_and_hand_edits(app, guided, tmp_path):
    write_volume(flawed_scan(), tmp_path / "scans" / "a.nrrd")
    batch = tmp_path / "batch"
    assert main(["batch", str(tmp_path / "scans"), "-o", str(batch), "--method", "gmm-mrf"]) == 0
    scan = guided.logic.open_case(batch, "a").wait()
    paint(guided.logic.connect_points(scan, *ENDS).wait(), scan, np.s_[1:3, 1:3, 1:3])
    corrected = voxels(guided)
    guided.logic.save_case().wait()
    scan = guided.logic.open_case(batch, "a").wait()
    text = app.panel_text()
    assert "1 connection" in text and "8 voxels painted" in text and "out of date" not in text
    guided.logic.segment(scan).wait()
    assert (voxels(guided) == corrected).all() and len(lines()) == 1


def test_a_script_is_told_what_points_and_places_should_be(guided, scan):
    logic = guided.logic
    for call, words in (
        (lambda: logic.connect_points(scan, (1, 2), (1, 2, 3)), "three finite"),
        (lambda: logic.connect_points(scan, ENDS, ENDS), "two ends"),
        (lambda: logic.remove_inside(scan, ROUND_FAINT, ROUND_FAINT[:3]), "as many near as far"),
        (lambda: logic.remove_inside(scan, ROUND_FAINT, ROUND_FAINT), "press Segment"),
        (lambda: logic.doubtful_places(scan), "press Segment"),
        (lambda: logic.accept_place(scan, 1), "is no place"),
        (lambda: logic.reject_place(scan, 1), "is no place"),
    ):
        with pytest.raises(InputError, match=words):
            call()
    assert RUNNER.job is None


def test_a_method_without_automatic_seeds_loads_its_exported_corrections(
    app, flawed, scan, tmp_path
):
    before = voxels(flawed)
    flawed.logic.connect_points(scan, *ENDS).wait()
    connected = voxels(flawed)
    app.answers = [flawed.logic.export(scan, tmp_path / "out").wait() / "seeds.mrk.json"]
    keys(app, "Ctrl+Z")
    assert (voxels(flawed) == before).all() and connected.sum() > before.sum()
    app.expand("Seeds")
    app.press("Load seeds…")
    app.settle()
    assert (voxels(flawed) == connected).all()
