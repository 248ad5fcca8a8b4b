"""Artery Names, through its panel and the views."""

import math

import numpy as np
import pytest
import slicer

import vesselseg
from extension.desktop.views import SliceView, ThreeDView
from extension.heads import (
    ON_LEFT_M1,
    ON_LEFT_M2,
    ON_VEIN,
    add_head,
    check_the_command_agrees,
    colour_near,
    labels_of,
    name_at,
    reopen,
    shown_name,
    true_labels,
)
from extension.scans import (
    ON_STRAY,
    STRAY,
    add_segment,
    add_transform,
    paint,
    result_node,
    share_found,
)
from support.shapes import SMALL_GRID, Y
from vesselseg.anatomy.names import NAMES, NameSeed
from vesselseg.io.results.segmentation import terminology_of
from vesselseg.io.volumes.write import write_volume
from vesselseg.measuring import Analyser
from vesselseg.volume import flip_lps_ras
from VesselSegLib.worker.name_seeds import NameSeeds

pytestmark = pytest.mark.usefixtures("lasting_child")
ON_Y = (-14.5, -15.5, 6.0)


@pytest.fixture
def named(app):
    add_head()
    panel = app.select_module("VesselSegNames")
    assert "Choose a vessel segment" in app.panel_text()
    panel.source.segment.widget.currentIndex = 1
    app.press("Name arteries")
    app.settle()
    assert not panel.message
    return panel


def index_of(seeds, label):
    labels = map(seeds.GetNthControlPointLabel, range(seeds.GetNumberOfControlPoints()))
    return list(labels).index(label)


def place(app, panel, name, view, ras):
    panel.seeds.name.currentIndex = list(NAMES).index(name)
    app.type_key("1")
    view.click(ras)
    app.settle()
    app.type_key("Esc")


def test_each_name_is_a_segment_with_its_colour_and_terminology(app, named):
    node = slicer.util.getNode("head arteries")
    labels, expected = labels_of(node), vesselseg.measure(true_labels())
    assert (labels == expected.label_map.array).all() and name_at(labels, ON_LEFT_M1) == "L-M1"
    for name in (row["artery"] for row in expected.arteries):
        segment = node.GetSegmentation().GetSegment(name)
        assert np.multiply(segment.GetColor(), 255) == pytest.approx(NAMES[name].colour)
        assert (segment.GetName(), segment.GetTerminology()) == (name, terminology_of(name))
    assert "86117002" in node.GetSegmentation().GetSegment("L-ICA").GetTerminology()
    assert not named.segment.node.GetDisplayVisibility()

    view, surface = ThreeDView(app), slicer.util.getNode("head surface with arteries")
    view.look_at(surface, zoom=1.5)
    red, green, blue = np.moveaxis(np.asarray(view.picture(), int), 2, 0)
    assert ((green > red + 60) & (green > blue + 60)).sum() > 100, "the M1s"
    assert ((red > green + 40) & (green > blue + 40)).sum() > 100, "the carotids"
    assert colour_near(surface, ON_LEFT_M1) == NAMES["L-M1"].colour
    assert named.result.diagram.widget.visible and named.result.diagram.widget.pixmap.height() > 300

    slices = SliceView(app)
    app.expand("Figures by name")
    named.figures.table.selectRow([row["artery"] for row in expected.arteries].index("L-ICA"))
    centre = slicer.util.arrayFromVTKMatrix(slices.node.GetSliceToRAS())[:3, 3]
    assert name_at(labels, centre) == "L-ICA"


def test_names_follow_a_click_a_drag_and_a_new_label_with_undo(app, named):
    scan, seeds = slicer.util.getNode("head"), named.logic.name_seeds(named.segment)
    before = labels_of(slicer.util.getNode("head arteries"))
    view = SliceView(app)
    view.show(scan, ON_LEFT_M2)
    place(app, named, "other", view, ON_LEFT_M2)
    assert shown_name(ON_LEFT_M2) == "other" and "1 your own" in app.panel_text()
    surface = slicer.util.getNode("head surface with arteries")
    assert colour_near(surface, ON_LEFT_M2) == NAMES["other"].colour

    own = seeds.GetNumberOfControlPoints() - 1
    seeds.SetNthControlPointLabel(own, "left oa")
    app.settle()
    assert shown_name(ON_LEFT_M2) == "L-OA"
    view.drag(ON_LEFT_M2, np.add(ON_LEFT_M2, (0, 30, 0)))
    app.settle()
    assert shown_name(ON_LEFT_M2) != "L-OA" and 'L-OA" ' in named.result.warnings.text

    app.type_key("Ctrl+Z")
    app.settle()
    assert shown_name(ON_LEFT_M2) == "L-OA" and 'L-OA" ' not in named.result.warnings.text
    for key in ("Ctrl+Y", "Ctrl+Z"):
        assert named.seeds.redo.enabled == (key == "Ctrl+Y")
        app.type_key(key)
    app.expand("Name seeds")
    app.press("Reset")
    app.settle()
    assert (labels_of(slicer.util.getNode("head arteries")) == before).all()
    app.type_key("Ctrl+Z")
    app.settle()
    assert shown_name(ON_LEFT_M2) == "L-OA"


def test_bad_seeds_are_reported_by_label_and_the_others_are_used(app, named, tmp_path):
    rows = [("Willis", *ON_VEIN), ("BA", 200, 0, 0), ("R-VA", *ON_LEFT_M1)]
    lines = ["label,r,a,s", *(",".join(map(str, row)) for row in rows)]
    (tmp_path / "seeds.csv").write_text("\n".join(lines))
    app.answers = [tmp_path / "seeds.csv", tmp_path / "missing.csv"]
    app.expand("Name seeds")
    app.press("Load seeds…")
    app.settle()
    warnings = named.result.warnings.text
    assert '"Willis"' in warnings and '"BA"' in warnings and shown_name(ON_LEFT_M1) == "R-VA"
    app.press("Load seeds…")
    assert "missing.csv" in named.message and "3 seeds" in app.panel_text()
    with pytest.raises(vesselseg.InputError, match="no artery 'M9'"):
        named.logic.place_name(named.segment, "M9", ON_LEFT_M1)


def test_corrections_outlive_a_saved_scene_a_hardened_transform_and_a_new_mask(
    app, named, tmp_path
):
    seeds = named.logic.name_seeds(named.segment)
    renamed = index_of(seeds, "L-M1")
    spot = seeds.GetNthControlPointPosition(renamed)
    seeds.SetNthControlPointLabel(renamed, "L-OA")
    app.settle()
    counts, diagram = named.seeds.counts.text, named.shown.value("diagram")

    reopen(app, tmp_path / "scene.mrb")
    assert named.is_current and named.seeds.counts.text == counts and "1 your own" in counts
    assert named.shown.value("diagram") == diagram and not named.shown.labels.is_edited
    surface = slicer.util.getNode("head surface with arteries")
    assert colour_near(surface, spot) == NAMES["L-OA"].colour

    scan, (node, _) = slicer.util.getNode("head"), named.segment
    app.select_module("Transforms")
    shift = add_transform(0, (6, -12, 30))
    for each in (scan, node):
        each.SetAndObserveTransformNodeID(shift.GetID())
    for each in (scan, node):
        each.HardenTransform()
    # A block at the far corner changes the mask, and a cut moves the automatic seeds.
    mask = paint(node, scan, np.s_[:3, :3, :3], "mine")
    mask[:12] = False
    slicer.util.updateSegmentBinaryLabelmapFromArray(mask.view(np.uint8), *named.segment, scan)
    app.select_module("VesselSegNames")
    app.settle()
    labels = labels_of(slicer.util.getNode("head arteries"))
    assert ((labels != 0) == mask).all() and name_at(labels, spot) == "L-OA"
    assert "1 your own" in app.panel_text() and name_at(labels, ON_LEFT_M2) == "L-M2+"


def test_a_correction_under_a_new_automatic_seed_does_not_spread():
    analyser = Analyser(true_labels())
    automatic = analyser.namer.automatic_seeds
    new = next(seed for seed in automatic if seed.name == "L-ICA")
    elsewhere = max([(27, 6, -34), (13, -16, -16)], key=lambda lps: math.dist(lps, new.lps))
    earlier = tuple(NameSeed(new.name, elsewhere) if seed is new else seed for seed in automatic)
    carried = NameSeeds((*earlier, NameSeed("other", new.lps)), earlier).carried_to(analyser)
    labels = analyser.namer.named(carried.seeds).labels.array
    assert name_at(labels, flip_lps_ras(new.lps)) == "other"
    assert name_at(labels, flip_lps_ras(elsewhere)) == "L-ICA"


def test_other_can_be_left_out_and_the_export_is_the_commands(app, named, tmp_path):
    named.logic.place_name(named.segment, "other", ON_VEIN)
    named.logic.place_name(named.segment, "L-OA", ON_LEFT_M2)
    app.press("Arteries only")
    app.settle()
    assert shown_name(ON_VEIN) == "" and shown_name(ON_LEFT_M2) == "L-OA"
    points = slicer.util.arrayFromModelPoints(slicer.util.getNode("head surface with arteries"))
    assert np.linalg.norm(points - ON_VEIN, axis=1).min() > 5

    app.answers = [folder := tmp_path / "out"]
    app.press("Export…")
    app.settle()
    exported = vesselseg.read_volume(folder / "arteries.nii.gz").array
    assert (exported == labels_of(slicer.util.getNode("head arteries"))).all()
    seeds = folder / "names.mrk.json"
    check_the_command_agrees(folder, "--name-seeds", seeds, "--set", "output.arteries_only=true")


def test_hand_edits_of_the_named_segments_are_kept_and_a_part_is_refused(app, named):
    node, scan = slicer.util.getNode("head arteries"), slicer.util.getNode("head")
    paint(node, scan, np.s_[:3, :3, :3], "BA")
    named.logic.place_name(named.segment, "other", ON_LEFT_M2)
    app.settle()
    assert f'kept, hidden, as "{node.GetName()}"' in app.panel_text()
    assert labels_of(node)[0, 0, 0] == NAMES["BA"].value and not node.GetDisplayVisibility()
    with pytest.raises(vesselseg.InputError, match="only a part of the tree"):
        named.logic.name((named.shown.labels.segmentation, "BA"))


def test_another_scan_has_its_own_seeds_and_an_empty_segment_says_so(app, named, scan):
    head, slices = named.segment, SliceView(app)
    named.logic.place_name(head, "other", ON_LEFT_M2)
    app.settle()
    surface = named.shown.labels.surface
    app.press("Place name")
    empty = add_segment(np.zeros(SMALL_GRID.shape), scan, "empty")
    app.process_events()
    named.source.segment.widget.currentText = "empty in empty segmentation"
    assert "No names yet" in app.panel_text() and not surface.GetDisplayVisibility()
    assert slices.logic.GetSliceCompositeNode().GetBackgroundVolumeID() == scan.GetID()
    assert not named.seeds.place.checked
    app.press("Name arteries")
    app.settle()
    assert "mask is empty" in app.panel_text() and "0 your own" in app.panel_text()
    app.press("Continue")
    app.settle()
    assert "No candidate was found" in app.panel_text() and "mask is empty" in app.panel_text()

    app.scene.RemoveNode(empty[0])
    app.select_module("VesselSegNames").source.segment.widget.currentIndex = 1
    assert "1 your own" in app.panel_text() and surface.GetDisplayVisibility()


def test_a_mask_that_was_loaded_alone_is_named_where_it_lies(app, tmp_path):
    write_volume(true_labels().with_array(true_labels().array > 0), tmp_path / "mask.nrrd")
    node = app.core.load_segmentation(tmp_path / "mask.nrrd")
    segment = node, node.GetSegmentation().GetNthSegmentID(0)
    panel = app.select_module("VesselSegNames")
    panel.logic.place_name(segment, "L-OA", ON_LEFT_M2)
    panel.logic.name(segment).wait()
    assert panel.task().mask.grid.matches(true_labels().grid), "or the scan's edge would be lost"
    node.SetAndObserveTransformNodeID(add_transform(0, (0, 0, 50)).GetID())
    node.HardenTransform()
    panel.logic.name(segment).wait()
    surface, lift = panel.shown.labels.surface, (0, 0, 50)
    assert colour_near(surface, np.add(ON_LEFT_M1, lift)) == NAMES["L-M1"].colour
    assert colour_near(surface, np.add(ON_LEFT_M2, lift)) == NAMES["L-OA"].colour
    assert "1 your own" in app.panel_text()


def test_the_guided_module_leads_to_names_and_its_surface_and_export_follow_them(
    app, segmented, scan, tmp_path
):
    app.press("5. Export")
    app.press("Arteries only")
    app.settle()
    assert "No vessel was left out" in app.panel_text()
    app.press("Arteries only")
    app.press("3. Name")
    app.settle()
    panel = app.widgets["VesselSegNames"]
    assert "No names" in app.panel_text() and "were not named" in app.panel_text()
    assert not panel.result.diagram.widget.visible
    assert not panel.shown.labels.segmentation.GetSegmentation().GetNumberOfSegments()

    view = ThreeDView(app)
    view.look_at(panel.shown.labels.surface, direction=(0, -1, 0))
    place(app, panel, "other", view, ON_STRAY)
    panel.logic.place_name(panel.segment, "BA", ON_Y)
    app.settle()
    assert "2 names" in app.panel_text() and "Check left and right" in app.panel_text()

    app.select_module("VesselSegModule")
    surface = result_node(scan, "surface")
    assert surface.GetDisplayVisibility() and not panel.shown.labels.surface.GetDisplayVisibility()
    for wanted in (False, True, False):
        app.press("Arteries only")
        app.settle()
        points = slicer.util.arrayFromModelPoints(surface)
        assert (np.linalg.norm(points - ON_STRAY, axis=1).min() < 2) == wanted
    assert "out of date" not in app.panel_text()
    folder = segmented.logic.export(scan, tmp_path / "out").wait()
    mask = vesselseg.read_volume(folder / "mask.nii.gz").array != 0
    assert share_found(mask, [STRAY]) == 0 and share_found(mask, Y) > 0.9
