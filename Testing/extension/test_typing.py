"""What is typed into a control is what is stored, or else the panel says that it was not."""

import itertools
from pathlib import Path

import pytest
from PySide6 import QtCore, QtWidgets

from extension.desktop import ctk_widgets
from extension.desktop.application import MODULE_FOLDER
from extension.desktop.pythonqt import unwrapped
from extension.scans import add_segment, small_scan
from vesselseg.config import SPECS, Settings
from vesselseg.methods import METHOD_INPUTS
from VesselSegLib.jobs.job import Job
from VesselSegLib.logic.inputs import role_of
from VesselSegLib.scene.case import Case
from VesselSegLib.scene.flow import SceneFlow
from VesselSegLib.scene.measurements import SceneMeasurements
from VesselSegLib.scene.results import SceneResult, new_surface
from VesselSegLib.scene.state import Workspace

MODULES = sorted(path.stem for path in MODULE_FOLDER.glob("*.py"))
TYPED_INTO = ctk_widgets.ctkSliderWidget | ctk_widgets.ctkPathLineEdit | QtWidgets.QAbstractSpinBox


def control(panel, key):
    return panel.settings.rows.controls[key].widget


def shown_text(widget):
    return unwrapped(widget).findChild(QtWidgets.QLineEdit).text()


def stored(panel, key):
    return panel.logic.settings.values()[key]


def give_a_surface(panel, scan):
    """Enough of a result to enable its controls, with nothing computed."""
    surface = new_surface("surface", (1, 1, 1))
    if hasattr(panel, "branches"):
        Workspace().set_node("measurements.surface", surface)
        assert SceneMeasurements(Workspace()).node("surface") is surface
    elif hasattr(panel, "flow"):
        Workspace().set_segment("named", add_segment(small_scan().array > 200, scan))
    elif hasattr(panel.logic, "methods"):
        segment = add_segment(small_scan().array > 200, scan)
        panel.result.follow_up = lambda: None
        panel.logic.segment = lambda _: None
        for method in panel.logic.methods:
            panel.case.set_segment(f"{method}.segment", segment)
            panel.case.set_node(f"{method}.surface", surface)
            assert SceneResult(panel.case, method).surface is surface
    return surface


def boxes_of(frame):
    """Every numeric and path control, found among the widgets so that none can be left out."""
    boxes = [each for each in frame.findChildren(QtWidgets.QWidget) if isinstance(each, TYPED_INTO)]
    return [
        box
        for box in boxes
        if not any(other.isAncestorOf(box) for other in boxes if other is not box)
    ]


def near_default(spec):
    """With more decimals than its box shows at first, and no clash with another setting."""
    if isinstance(spec.default, int):
        return spec.default + (1 if spec.default < spec.limits[1] else -1)
    step = 0.0125 if spec.default + 0.0125 <= spec.limits[1] else -0.0125
    return round(spec.default + step, 6)


@pytest.mark.parametrize("name", MODULES)
def test_every_numeric_and_path_control_stores_what_is_typed(app, scan, name):
    panel = app.select_module(name)
    app.process_events()
    surface, frame = give_a_surface(panel, scan), app.window.currentWidget()
    for group in frame.findChildren(QtWidgets.QWidget):
        if hasattr(group, "collapsed"):
            group.collapsed = False
    paths = {"The output": "batch_folder", "The case": "training_folder"}
    paths |= {extra.help: role_of(extra) for extra in METHOD_INPUTS.values()}
    Workspace().set_value("compared", ["random-walker", "gmm-mrf", "shape-prior", "unet"])
    left, typed = boxes_of(frame), []
    steps = ("1. Segment", "2. Correct", "5. Export") if name == "VesselSegModule" else (None,)
    for step, method in itertools.product(steps, getattr(panel.logic, "methods", [None])):
        if step:
            app.press(step)
        if method:
            panel.logic.method = method
        app.process_events()
        for box in [box for box in left if box.isVisible()]:
            left.remove(box)
            typed.append(box)
            key = box.toolTip().partition("Key: ")[2]
            if isinstance(box, ctk_widgets.ctkPathLineEdit):
                (role,) = (role for start, role in paths.items() if box.toolTip().startswith(start))
                for text in ("größe 血/a.npz", ""):
                    app.type_into(box, text)
                    assert Workspace().value(role) == box.currentPath == text
            elif key:
                wanted = near_default(SPECS[key])
                app.type_into(box, str(wanted), end="Tab" if len(typed) % 2 else "Return")
                assert stored(panel, key) == wanted, key
                assert shown_text(box).split()[0] == str(wanted), key
            elif name == "VesselSegNames":
                app.type_into(box, "1.5")
                (option,) = (n for n, each in panel.flow.numbers.items() if each == box)
                assert SceneFlow(Case(scan)).value(option) == 1.5
            else:
                app.type_into(box, "0.75")
                assert surface.GetDisplayNode().GetOpacity() == 0.75
    assert typed or name == "VesselSegPreprocessing"
    # Only the guided module offers every method, and so brings every control into view.
    assert not left or name != "VesselSegModule"


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("vessels.largest_mm", "7.5", 7.5),
        ("vessels.largest_mm", "7,5", 7.5),
        ("vessels.largest_mm", " 12.25 mm", 12.25),
        ("vessels.smallest_mm", "1.5", 1.5),
        ("vessels.smallest_mm", ".85", 0.85),
        ("vessels.sensitivity", "0.75", 0.75),
        ("walker.gamma", "1,5", 1.5),
        ("walker.beta", "1e3", 1000),
    ],
)
@pytest.mark.parametrize("locale", ["en_US", "de_DE"])
def test_a_number_is_read_as_the_command_line_reads_it(app, key, text, value, locale):
    app.window.setLocale(QtCore.QLocale(locale))
    panel = app.select_module("VesselSegRandomWalker")
    app.type_into(control(panel, key), text)
    assert stored(panel, key) == control(panel, key).value == value


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("vessels.largest_mm", "25", "from 0.5 to 20 mm"),
        ("vessels.smallest_mm", "0.05", "from 0.1 to 10 mm"),
        ("vessels.smallest_mm", "7.5", "wider than the largest"),
        ("vessels.sensitivity", "-0.5", "from 0 to 1"),
        ("vessels.sensitivity", "", "from 0 to 1"),
        ("seeds.most", "120.5", "a whole number"),
        ("seeds.most", "1,500", "ambiguous"),
    ],
)
def test_a_number_that_is_invalid_is_refused_until_the_next_one(app, key, text, words):
    panel = app.select_module("VesselSegRandomWalker")
    app.type_into(control(panel, key), text, end="Tab")
    # Pressing Segment is what usually ends the typing, and that clears the last message.
    panel.show_message("")
    assert words in app.panel_text() and panel.logic.settings == Settings()
    assert float(shown_text(control(panel, key)).split()[0]) == SPECS[key].default
    app.type_into(control(panel, "vessels.sensitivity"), "0.6")
    assert words not in app.panel_text()


def test_a_refresh_between_two_keys_leaves_the_typing_alone(app, guided, scan):
    surface = give_a_surface(guided, scan)
    app.press("1. Segment")
    app.expand("Method and settings")
    app.expand("Advanced")
    for key, text in (("vessels.largest_mm", "12.5"), ("walker.beta", "2500.5")):
        app.type_into(control(guided, key), text, between=guided.refresh_soon)
        assert stored(guided, key) == float(text)
    app.press("2. Correct")
    app.type_into(guided.result.opacity, "0.25", between=guided.refresh_soon)
    assert surface.GetDisplayNode().GetOpacity() == 0.25


def test_no_part_of_a_number_is_stored_on_the_way(app, guided):
    seen = set()
    app.expand("Method and settings")
    app.type_into(
        control(guided, "vessels.largest_mm"),
        "12.5",
        between=lambda: seen.add(stored(guided, "vessels.largest_mm")),
    )
    assert seen == {SPECS["vessels.largest_mm"].default}


def test_a_number_counts_without_return_once_a_button_is_pressed_or_the_module_left(
    app, guided, scan, monkeypatch
):
    """Buttons do not take the focus on every system."""
    used = []
    app.expand("Method and settings")
    never_run = Job("Segmenting", print, print)
    monkeypatch.setattr(
        guided.logic, "segment", lambda _: used.append(guided.logic.settings) or never_run
    )
    app.type_into(control(guided, "vessels.largest_mm"), "7,5", end="")
    app.press("Segment")
    assert used[0].vessels.largest_mm == 7.5
    app.type_into(control(guided, "vessels.sensitivity"), "0.75", end="")
    app.select_module("VesselSegEnhancement")
    assert stored(guided, "vessels.sensitivity") == 0.75
    assert stored(guided, "vessels.largest_mm") == 7.5


def test_a_refused_opacity_is_named(app, guided, scan):
    surface = give_a_surface(guided, scan)
    app.press("2. Correct")
    app.type_into(guided.result.opacity, "50")
    assert "Opacity" in guided.refused_value and "from 0 to 1" in app.panel_text()
    assert surface.GetDisplayNode().GetOpacity() == guided.result.opacity.value == 1


def test_a_slider_stores_the_number_that_it_shows(app, guided):
    unwrapped(control(guided, "vessels.largest_mm")).findChild(QtWidgets.QSlider).setValue(71)
    assert stored(guided, "vessels.largest_mm") == 7.1


def test_clearing_the_weights_brings_back_the_shipped_ones(app, scan):
    panel = app.select_module("VesselSegUnet")
    for text, enabled in (("/none", False), ("", True)):
        app.type_into(panel.settings.inputs.choosers["weights"].widget, text, end="")
        assert panel.run.actions.buttons["Segment"].enabled == enabled


@pytest.mark.parametrize(
    ("text", "path"), [('"/a b/c" ', "/a b/c"), ("~/cases", str(Path.home() / "cases")), (" ", "")]
)
def test_a_path_may_be_quoted_or_start_at_home(app, text, path):
    folder = app.select_module("VesselSegUnet").training.folder
    app.expand("Training folder")
    app.type_into(folder.widget, text)
    assert folder.path == path and folder.widget.currentPath == text
