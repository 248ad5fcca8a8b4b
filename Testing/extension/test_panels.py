"""What every panel does: open, mirror the scene, and say why a button is disabled."""

import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import slicer

from extension.desktop.application import MODULE_FOLDER
from extension.desktop.views import SliceView
from extension.scans import add_roi, add_segment, add_volume, result_voxels, small_scan, workers
from support.shapes import SMALL_GRID
from vesselseg import Seeds, Volume
from vesselseg.config import SPECS, Settings
from vesselseg.config.files import read_settings
from vesselseg.methods import METHODS
from vesselseg.settings import sections_of
from VesselSegLib.scene.state import Workspace
from VesselSegLib.worker.context import RunConfig
from VesselSegLib.worker.values import PackedMask, SharedScan, digest

FIRST_RELEASE = MODULE_FOLDER.parent / "Testing" / "library" / "released" / "1.0"
MODULES = sorted(path.stem for path in MODULE_FOLDER.glob("*.py"))


def segment_button(panel):
    return panel.run.actions.buttons["Segment"]


def choose_method(app, panel, name):
    panel.settings.method.currentIndex = list(METHODS).index(name)
    app.process_events()


@pytest.mark.parametrize("name", MODULES)
def test_a_module_describes_itself_opens_and_stops_refreshing(app, scan, name, monkeypatch):
    description = app.load_module(name)
    assert description.categories == ["Segmentation.VesselSeg"] and description.title
    assert len(description.helpText) > 150
    assert (MODULE_FOLDER / "Resources" / "Icons" / f"{name}.svg").exists()
    panel = app.select_module(name)
    assert app.window.currentWidget().minimumSizeHint().width() <= app.window.width()
    refreshes = []
    monkeypatch.setattr(panel.sections[0], "refresh", lambda: refreshes.append(1))
    app.process_events()
    assert not refreshes and not workers()
    slicer.mrmlScene.Clear(0)
    app.process_events()
    assert refreshes


def test_every_setting_has_a_control_that_shows_and_changes_it(app, guided):
    controls = guided.settings.rows.controls | guided.export.rows.controls
    segmenting = {key for key in SPECS if not key.startswith(("output.", "findings."))}
    assert set(controls) == {*segmenting, "output.arteries_only"}
    for key, control in controls.items():
        spec, widget = SPECS[key], control.widget
        assert spec.help in widget.toolTip
        if isinstance(spec.default, bool):
            wanted = widget.checked = not spec.default
        elif spec.choices:
            widget.currentIndex = (spec.choices.index(spec.default) + 1) % len(spec.choices)
            wanted = widget.currentText.lower().replace(" ", "-")
        else:
            assert widget.value == spec.default, key
            step = widget.singleStep * (1 if spec.default < spec.limits[1] else -1)
            wanted = widget.value = spec.default + step
        assert guided.logic.settings.values()[key] == pytest.approx(wanted), key
        assert wanted != spec.default
        guided.logic.settings = Settings()
        app.process_events()


def test_settings_that_contradict_each_other_are_put_back(app, guided):
    smallest = guided.settings.rows.controls["vessels.smallest_mm"].widget
    smallest.value = 9
    assert "wider than the largest" in app.panel_text()
    assert smallest.value == guided.logic.settings.vessels.smallest_mm == 0.8


def test_presets_and_files_carry_settings_between_modules(app, guided, tmp_path):
    guided.settings.preset.currentText = "Paper"
    choose_method(app, guided, "gmm-mrf")
    assert guided.logic.settings == Settings.preset("paper")
    guided.settings.rows.controls["vessels.sensitivity"].widget.value = 0.9
    app.answers = [tmp_path / "größe.json"] * 2
    app.expand("Method and settings")
    app.expand("Advanced")
    app.press("Save settings…")
    assert guided.settings.preset.currentText == "Custom"
    saved = guided.logic.settings
    slicer.mrmlScene.Clear(0)
    app.process_events()
    assert guided.logic.settings == Settings()
    app.press("Load settings…")
    assert (guided.logic.settings, guided.logic.method) == (saved, "gmm-mrf")
    walker = app.select_module("VesselSegRandomWalker")
    assert walker.settings.rows.controls["vessels.sensitivity"].widget.value == 0.9


def test_a_bad_settings_file_changes_nothing(app, guided, tmp_path):
    (tmp_path / "bad.json").write_text('{"vessels.sensitivity": 0.9, "walker.beta": -1}')
    app.answers = [tmp_path / "bad.json"]
    app.expand("Method and settings")
    app.expand("Advanced")
    app.press("Load settings…")
    assert "walker.beta" in app.panel_text() and guided.logic.settings == Settings()


def test_each_method_shows_its_advice_and_only_its_own_controls(app, guided, scan):
    app.expand("Method and settings")
    app.expand("Advanced")
    choosers = guided.settings.inputs.choosers
    for name, method in METHODS.items():
        choose_method(app, guided, name)
        assert method.when_to_choose in app.panel_text()
        assert guided.correct.seeds.replacing.buttons["Detect seeds"].isHidden() != method.seeded
        shown = {section for section, box in guided.settings.groups.items() if box.visible}
        assert shown == set(sections_of(method.settings)) - {"vessels", "output"}
        assert ("Smallest vessel" in app.panel_text()) == method.uses_vessel_sizes
        inputs = {name for name, each in choosers.items() if each.widget.visible}
        assert inputs == {extra.name for extra in method.inputs}
    released = "random-walker", "shape-prior", "gmm-mrf", "unet", "unet-walker"
    assert [METHODS[name].uses_vessel_sizes for name in released] == [True] * 3 + [False, True]


def test_segment_says_what_is_missing_and_enables_once_it_is_there(app, guided, tmp_path):
    def blocked_by(words):
        return words in app.panel_text() and not segment_button(guided).enabled

    def enabled():
        app.process_events()
        return segment_button(guided).enabled and not guided.run.actions.reason.visible

    assert blocked_by("Choose a TOF-MRA volume")
    scan = add_volume(small_scan())
    assert enabled()

    vessel = guided.logic.seed_lists(scan)[0]
    vessel.UnsetNthControlPointPosition(vessel.AddControlPoint(0, 0, 0))
    assert blocked_by("Point 1 of Vessel seeds is not placed")
    vessel.SetNthControlPointPosition(0, -15, -27, 6)
    assert enabled()

    choose_method(app, guided, "unet")
    guided.settings.inputs.choosers["weights"].widget.currentPath = str(tmp_path / "none.npz")
    assert blocked_by("There is no weights file")
    guided.settings.inputs.choosers["weights"].widget.currentPath = ""
    assert enabled()

    roi = add_roi((500, 0, 0), (10, 10, 10))
    guided.inputs.roi.widget.setCurrentNode(roi)
    assert blocked_by("lies outside the scan")
    roi.SetCenter(-15, -15, 10)
    assert enabled()

    add_segment(np.zeros(SMALL_GRID.shape), scan)
    app.process_events()
    guided.inputs.brain.widget.currentIndex = 1
    assert blocked_by("The segment mine is empty")


def test_deleting_a_chosen_box_does_not_choose_another(app, guided, scan):
    region, box = add_roi((-15, -15, 10), (20, 20, 20)), add_roi((-5, -5, 5), (5, 5, 5))
    guided.inputs.roi.widget.setCurrentNode(region)
    guided.correct.seeds.roi.widget.setCurrentNode(box)
    slicer.mrmlScene.RemoveNode(box)
    app.process_events()
    assert (
        guided.correct.seeds.roi.node is None
        and guided.correct.seeds.roi.widget.currentNode() is None
    )
    assert guided.inputs.roi.node is region


def test_an_intel_mac_is_told_before_an_unusable_torch_is_installed(app, guided, scan, monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    app.missing_packages = {"torch"}
    choose_method(app, guided, "unet")
    guided.logic.settings = guided.logic.settings.updated({"unet.device": "mps"})
    app.press("Segment")
    assert "Slicer for macOS" in app.panel_text()


def test_on_an_intel_mac_one_prompt_is_enough_for_the_unet(app, guided, scan, monkeypatch):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    app.missing_packages, app.answers = {"torch", "openvino"}, [True]
    choose_method(app, guided, "unet")
    app.press("Segment")
    app.settle()
    assert app.installed == ["openvino>=2025.4"] and app.skipped_packages == ["numpy"]
    assert result_voxels(scan, "U-Net").any()


def test_a_new_region_is_drawn_with_two_clicks(app, guided, scan):
    view = SliceView(app)
    view.show(scan, (0, 0, 10))
    roi = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLMarkupsROINode")
    guided.inputs.roi.widget.setCurrentNode(roi)
    assert "click its two corners" in app.panel_text()
    view.click((-5, -5, 10))
    view.click((-25, -25, 10))
    app.process_events()
    assert segment_button(guided).enabled and roi.GetSize()[0] == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize(
    ("shape", "kind", "words"),
    [((8, 8, 8, 3), "Vector", "is in colour"), ((1, 8, 8), "Scalar", "is a single slice")],
)
def test_a_colour_or_2d_volume_is_refused_by_name(app, guided, shape, kind, words):
    array = np.zeros(shape, np.uint8)
    slicer.util.addVolumeFromArray(array, None, "photo", f"vtkMRML{kind}VolumeNode")
    assert f"photo {words}" in app.panel_text() and not segment_button(guided).enabled


def test_a_reopened_scene_keeps_the_chosen_volume_and_settings(app, guided, scan, tmp_path):
    guided.inputs.volume.setCurrentNode(add_volume(small_scan(), "second"))
    guided.settings.rows.controls["vessels.sensitivity"].widget.value = 0.8
    assert app.scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    assert app.scene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    app.process_events()
    assert guided.inputs.volume.currentNode().GetName() == "second"
    assert guided.settings.rows.controls["vessels.sensitivity"].widget.value == 0.8


def test_a_scene_holds_its_format_and_every_setting(app, guided, scan):
    holders = slicer.util.getNodesByClass("vtkMRMLScriptedModuleNode")
    assert [holder.GetParameter("format_version") for holder in holders] == ["2", "2"]
    assert json.loads(Workspace().holder.GetParameter("settings")) == Settings().values()


def test_the_digests_in_saved_scenes_keep_their_meaning():
    """Other values would make every saved result look edited by hand, or out of date."""
    mask = np.zeros(SMALL_GRID.shape, bool)
    mask[2:5, 3:9, 4:6] = True
    assert PackedMask.of(Volume(mask, SMALL_GRID), SMALL_GRID).fingerprint == "252b0b2e262a3202d3a6"
    assert digest(Seeds([(1, 2, 3)], [(4, 5, 6.5)])) == "5b3e8900458b7091ba81"
    method, settings = read_settings(FIRST_RELEASE / "tubes" / "run.json")
    scan = SharedScan.of(Volume(mask.astype(np.int16), SMALL_GRID))
    assert digest(RunConfig(scan, settings, method)) == "6e0eb872a010ee801fd6"
    assert digest(settings.surface) == "68d10248c4428a9a90ef"


def test_a_scene_from_a_newer_version_is_refused_and_left_alone(app, guided, scan):
    holder = Workspace().holder
    holder.SetParameter("format_version", "3")
    holder.SetParameter("settings", json.dumps({"future.knob": 1}))
    guided.refresh_soon()
    assert "saved by a newer VesselSeg" in app.panel_text() and not segment_button(guided).enabled
    assert "future.knob" in holder.GetParameter("settings")


def test_a_reloaded_panel_works_at_once(app, guided, scan):
    app.press("2. Correct")
    reloaded = app.reload_module()
    app.process_events()
    app.type_key("1")
    assert reloaded.correct.tools["vessel"].checked


def test_shortcuts_act_only_while_their_module_is_open(app, guided, scan):
    app.type_key("1")
    assert not guided.correct.tools["vessel"].checked, "the tools are in the next step"
    app.press("2. Correct")
    app.type_key("1")
    assert guided.correct.tools["vessel"].checked
    app.type_key("1")
    assert not guided.correct.tools["vessel"].checked
    app.select_module("VesselSegEnhancement")
    app.type_key("1")
    mode = app.core.application.GetInteractionNode()
    assert mode.GetCurrentInteractionMode() == mode.ViewTransform


def test_missing_packages_are_installed_only_after_asking(app, guided, scan):
    app.missing_packages, app.answers = {"pyamg"}, [False, True]
    app.press("Segment")
    assert "needs the Python packages pyamg" in app.panel_text()
    assert not app.installed and not workers()
    app.press("Segment")
    app.settle()
    assert [need[:5] for need in app.installed] == ["pyamg"] and result_voxels(scan).any()


def test_torch_for_a_gpu_comes_through_the_pytorch_extension(app, guided, scan, monkeypatch):
    app.missing_packages = {"torch"}
    choose_method(app, guided, "unet")
    guided.logic.settings = guided.logic.settings.updated({"unet.device": "cuda"})
    app.press("Segment")
    assert "install the PyTorch extension" in app.panel_text()

    asked = []
    declining = SimpleNamespace(installTorch=lambda **options: asked.append(options))
    extension = SimpleNamespace(PyTorchUtilsLogic=lambda: declining)
    monkeypatch.setitem(sys.modules, "PyTorchUtils", extension)
    app.press("Segment")
    assert asked == [{"askConfirmation": True, "torchVersionRequirement": ">=2.4"}]
    assert "agree to install it" in app.panel_text() and not workers()


def test_with_a_broken_runtime_the_unet_says_what_to_repair_and_the_rest_runs(
    app, scan, tmp_path, monkeypatch
):
    (tmp_path / "openvino.py").write_text("raise OSError('libopenvino.so: cannot open')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    app.select_module("VesselSegUnet")
    app.press("Segment")
    app.settle()
    assert "will not load (libopenvino.so" in app.panel_text()
    app.select_module("VesselSegRandomWalker")
    app.press("Segment")
    app.settle()
    assert result_voxels(scan).any()
