"""Each algorithm's own module, through its panel."""

import csv
import importlib
import json
import re

import numpy as np
import pytest
import slicer

import vesselseg
from extension.desktop.application import MODULE_FOLDER
from extension.desktop.views import SliceView
from extension.scans import (
    ON_STRAY,
    STRAY,
    add_roi,
    add_segment,
    add_transform,
    add_volume,
    paint,
    result_node,
    result_voxels,
    share_found,
    small_scan,
    voxels_of,
)
from support.data import PROJECT
from support.shapes import SMALL_GRID, Y, tube_mask
from vesselseg.methods import METHODS
from vesselseg.methods.unet.training.folders import find_pairs
from vesselseg.volume import Volume
from VesselSegLib.logic import compare
from VesselSegLib.scene.state import Workspace
from VesselSegLib.scene.volumes import shared_scan

pytestmark = pytest.mark.usefixtures("lasting_child")
TRUTH = tube_mask([*Y, STRAY]).array


def run(app, text):
    app.press(text)
    app.settle()
    panel = app.widgets[app.selected]
    assert not panel.message_is_error, panel.message


def on_scan_grid(name):
    return shared_scan(slicer.util.getNode(name)).volume.on_grid(SMALL_GRID).array


def column(table, heading):
    cells = table.GetTable().GetColumnByName(heading)
    return [cells.GetValue(row) for row in range(table.GetNumberOfRows())]


def test_preprocessing_adds_the_corrected_scan_and_the_brain_once(app, scan):
    app.select_module("VesselSegPreprocessing")
    run(app, "Apply")
    run(app, "Apply")
    assert np.median(on_scan_grid("tof corrected")) == pytest.approx(1, abs=0.05)
    assert on_scan_grid("tof brain")[TRUTH].all()
    assert len(slicer.util.getNodesByClass("vtkMRMLVolumeNode")) == 3


def test_enhancement_gives_all_four_filters_and_a_preview_that_follows(app, scan):
    panel = app.select_module("VesselSegEnhancement")
    run(app, "All four filters")
    responses = [on_scan_grid(f"tof {name}") for name in ("frangi", "yang", "tangent", "jerman")]
    assert all(each[TRUTH].mean() > 10 * each[~TRUTH].mean() for each in responses)
    assert len({each.tobytes() for each in responses}) == 4

    assert "To preview, choose a box" in app.panel_text()
    panel.preview.roi.widget.setCurrentNode(add_roi(ON_STRAY, (12, 8, 8)))
    run(app, "Preview")
    first = slicer.util.arrayFromVolume(slicer.util.getNode("tof preview")).copy()
    assert first.size < TRUTH.size / 20 and on_scan_grid("tof preview")[12, 54, 30] > 0.1
    panel.settings.rows.controls["enhance.filter"].widget.currentText = "Jerman"
    app.settle()
    assert not np.array_equal(
        slicer.util.arrayFromVolume(slicer.util.getNode("tof preview")), first
    )


def test_gmm_mrf_shows_its_histogram_and_exports_it(app, scan, tmp_path):
    panel = app.select_module("VesselSegGmmMrf")
    assert not panel.result.figure.widget.visible
    run(app, "Segment")
    expected = vesselseg.segment(small_scan(), "gmm-mrf").mask.array
    assert (result_voxels(scan, "GMM-MRF") == expected).all() and expected.any()
    assert panel.result.figure.widget.visible and panel.result.figure.widget.pixmap.width() == 400
    panel.logic.export(scan, tmp_path / "out").wait()
    assert (tmp_path / "out" / "histogram.png").exists()
    assert not (tmp_path / "out" / "seeds.mrk.json").exists()


def test_shape_prior_cleans_up_any_segment_and_leaves_it_as_it_was(app, scan):
    rough = small_scan().array > 128
    node, _ = add_segment(rough, scan, "threshold")
    panel = app.select_module("VesselSegShapePrior")
    chooser = panel.settings.inputs.choosers["initial_mask"]
    chooser.widget.currentText = "threshold in threshold segmentation"
    run(app, "Segment")
    expected = vesselseg.segment(
        small_scan(), "shape-prior", initial_mask=Volume(rough, SMALL_GRID)
    )
    cleaned = result_voxels(scan, "Shape prior")
    assert (cleaned == expected.mask.array).all() and share_found(cleaned, Y) > 0.9
    assert cleaned.sum() < rough.sum() and (voxels_of(node, scan, "threshold") == rough).all()


def test_the_unet_segments_and_its_corrected_case_joins_a_training_folder(app, scan, tmp_path):
    panel = app.select_module("VesselSegUnet")
    run(app, "Segment")
    assert share_found(result_voxels(scan, "U-Net"), Y) > 0.9
    corrected = paint(result_node(scan, method="U-Net"), scan, np.s_[40:44, 4:8, 50:54])
    app.expand("Training folder")
    panel.training.folder.widget.currentPath = str(tmp_path / "größe 血管")
    assert "Give the case a name" in app.panel_text()
    panel.training.name.text = "case 1"
    run(app, "Add this case")
    (pair,) = find_pairs(tmp_path / "größe 血管")
    assert (vesselseg.read_volume(pair.label).array == corrected).all()

    panel.settings.method.currentText = "U-Net with random walker"
    run(app, "Segment")
    node = panel.logic.remove_vessel(scan, ON_STRAY).wait()
    assert share_found(voxels_of(node, scan), [STRAY]) == 0


def test_compare_gives_a_segment_each_their_vote_and_a_scored_table(app, scan):
    add_segment(TRUTH, scan, "truth")
    panel = app.select_module("VesselSegCompare")
    ticked = [name for name, box in panel.methods.boxes.items() if box.checked]
    assert ticked == [name for name, method in METHODS.items() if not method.is_slow]
    for name in set(ticked) - {"random-walker", "shape-prior", "gmm-mrf"}:
        app.press(METHODS[name].title)
    panel.methods.reference.widget.currentIndex = 1
    run(app, "Compare")
    node, table = slicer.util.getNode("tof comparison"), panel.comparison.table.mrmlTableNode()
    segments = [node.GetSegmentation().GetNthSegment(number).GetName() for number in range(5)]
    *masks, vote, disagreement = (voxels_of(node, scan, name) for name in segments)
    assert (masks[0] == vesselseg.segment(small_scan()).mask.array).all()
    votes = np.sum(masks, axis=0)
    assert (vote == (votes >= 2)).all() and (disagreement == np.isin(votes, (1, 2))).all()
    dice = 2 * (vote & TRUTH).sum() / (vote.sum() + TRUTH.sum())
    assert column(table, "Dice")[-1] == pytest.approx(dice, abs=1e-3)

    panel.comparison.shown.currentIndex = 2
    app.settle()
    assert slicer.util.getNode("tof compared surface").GetPolyData().GetNumberOfPolys()
    for title in ("Shape prior", "GMM-MRF"):
        app.press(title)
    assert "at least two methods" in app.panel_text()


def test_compare_ignores_a_ticked_method_that_is_not_installed(app, scan):
    Workspace().set_value("compared", ["random-walker", "removed", "gmm-mrf"])
    assert app.select_module("VesselSegCompare").run.actions.buttons["Compare"].enabled


def test_more_compared_methods_than_fixed_colours_all_differ():
    assert len({compare._colour(number) for number in range(12)}) == 12


@pytest.fixture
def measuring(app):
    """The Measurements panel, on a tube that narrows from 4 to 2 mm and a separate one."""
    wide, narrow = 2.0, 1.0
    ends = [(12.0, 10.0, x) for x in (2.0, 11.0, 20.0, 29.0)]
    tubes = [(*ends[:2], wide), (*ends[1:3], narrow), (*ends[2:], wide), STRAY]
    scan = add_volume(small_scan())
    add_segment(tube_mask(tubes).array, scan)
    panel = app.select_module("VesselSegMeasurements")
    assert "Choose a vessel segment" in app.panel_text()
    panel.source.segment.widget.currentIndex = 1
    return panel


def test_measuring_colours_the_surface_and_its_rows_jump_to_their_branch(app, measuring, tmp_path):
    shift = add_transform(0, (0, 0, 100))
    slicer.util.getNode("mine segmentation").SetAndObserveTransformNodeID(shift.GetID())
    view = SliceView(app)
    run(app, "Measure")
    model, table = slicer.util.getNode("Vessel radius"), measuring.branches.table
    radii = slicer.util.arrayFromModelPointData(model, "Radius")
    assert radii.min() < 1.2 and radii.max() > 1.8
    assert model.GetDisplayNode().GetScalarVisibility() and model.GetDisplayNode().GetColorNode()
    assert table.mrmlTableNode().GetNumberOfRows() == 2

    heights = []
    for row in range(2):
        table.selectRow(row)
        heights.append(view.node.GetSliceOffset())
    assert sorted(heights) == pytest.approx([106, 112], abs=0.3)

    app.answers = [tmp_path / "out"]
    run(app, "Export…")
    with (tmp_path / "out" / "branches.csv").open() as file:
        lengths = [float(row["length_mm"]) for row in csv.DictReader(file)]
    assert lengths == pytest.approx(column(table.mrmlTableNode(), "Length (mm)"), abs=0.01)
    assert (tmp_path / "out" / "report.html").exists()


def test_two_clicks_give_the_path_its_plot_and_the_narrowing(app, measuring, tmp_path):
    view = SliceView(app)
    view.show(slicer.util.getNode("tof"), (0, 0, 12))
    assert "TOF" in app.panel_text()
    app.press("Place two points")
    view.click((-3, -10, 12))
    view.click((-28, -10, 12))
    app.settle()
    assert slicer.util.getNode("Vessel path").GetCurveLengthWorld() == pytest.approx(25, abs=1.5)
    figures = measuring.logic.trace_path(
        Workspace().segment("measured"), slicer.util.getNode("Path ends")
    ).wait()
    assert figures["percent_of_reference"] == pytest.approx(50, abs=10)
    assert f"{figures['percent_of_reference']:.0f}% of the reference" in app.panel_text()
    mark = slicer.util.getNode("Narrowest place")
    assert mark.GetNthControlPointLabel(0).endswith(f"{figures['stenosis_percent']:.0f}% narrowing")
    assert -20 < mark.GetNthControlPointPosition(0)[0] < -11
    (chart,) = slicer.util.getNodesByClass("vtkMRMLPlotChartNode")
    diameters = column(chart.GetPlotSeriesNode().GetTableNode(), "Diameter (mm)")
    assert max(diameters) == pytest.approx(4, abs=0.4)
    folder = measuring.logic.export(Workspace().segment("measured"), tmp_path / "out").wait()
    exported = json.loads((folder / "path.json").read_text())
    assert exported["stenosis_percent"] == pytest.approx(figures["stenosis_percent"], abs=1e-3)

    slicer.util.getNode("Path ends").SetNthControlPointPosition(1, *ON_STRAY)
    measuring.refresh_soon()
    app.settle()
    assert (
        "connect" in measuring.message and "% of the reference" not in measuring.path.figures.text
    )
    assert not slicer.util.getNodesByClass("vtkMRMLMarkupsCurveNode")


def test_an_empty_segment_gives_an_empty_table_and_a_notice(app, scan):
    segment = add_segment(np.zeros(SMALL_GRID.shape), scan)
    segment[0].RemoveAllDisplayNodeIDs()
    panel = app.select_module("VesselSegMeasurements")
    assert panel.logic.measure(segment).wait().GetNumberOfRows() == 0
    assert "empty" in app.panel_text()


def test_the_live_and_the_measured_surface_take_turns(app, segmented, scan):
    app.expand("More")
    app.press("Measure")
    run(app, "Measure")
    surfaces = result_node(scan, "surface"), slicer.util.getNode("Vessel radius")
    for module, shown in (("VesselSegModule", [1, 0]), ("VesselSegMeasurements", [0, 1])):
        app.select_module(module)
        assert [surface.GetDisplayVisibility() for surface in surfaces] == shown


def test_the_documented_console_example_runs_with_no_panel(app, tmp_path, monkeypatch):
    page = (PROJECT / "docs" / "slicer.md").read_text(encoding="utf-8")
    scan = add_volume(small_scan(), "SimulatedTOF")
    monkeypatch.chdir(tmp_path)
    exec(page.partition("```python")[2].partition("```")[0], {"slicer": slicer})
    assert (vesselseg.read_volume("out/mask.nii.gz").array == result_voxels(scan)).all()


def test_the_documented_logic_api_is_all_that_is_public():
    page = (PROJECT / "docs" / "slicer.md").read_text(encoding="utf-8")
    public = {
        name
        for path in MODULE_FOLDER.glob("*.py")
        for name in dir(getattr(importlib.import_module(path.stem), f"{path.stem}Logic"))
        if not name.startswith("_")
    }
    table = page.partition("| Logic of |")[2].partition("\n\n")[0]
    members = " ".join(line.split("|")[2] for line in table.splitlines()[1:])
    assert public == set(re.findall(r"`(\w+)", members))


def test_every_label_that_the_docs_name_is_in_a_panel(app, scan):
    slicers_own = {
        "Add DICOM Data",
        "Additional module paths",
        "Reload and Test",
        "Sample Data",
        "SimulatedTOF",
    }
    labels = set()
    for path in MODULE_FOLDER.glob("*.py"):
        labels.add(app.load_module(path.stem).title)
        app.select_module(path.stem)
        labels |= app.panel_labels()
    pages = [(PROJECT / "docs" / name).read_text("utf-8") for name in ("slicer.md", "tutorial.md")]
    # Bold text that opens a list item is a heading, and text with ">" is a menu's.
    named = set(re.findall(r"\*\*(.+?)\*\*", re.sub(r"(?m)^(- )?\*\*.+?\*\*", "", "".join(pages))))
    assert len(named) > 20
    assert {name for name in named if ">" not in name} - labels == slicers_own
