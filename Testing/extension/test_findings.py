"""Vessel Findings, through its panel and the views."""

import csv

import numpy as np
import pytest
import slicer

import vesselseg
from extension.desktop.views import SliceView, ThreeDView
from extension.heads import (
    ON_LEFT_M1,
    SAC,
    STENOSIS,
    VOXEL_MM,
    add_head,
    check_the_command_agrees,
    colour_near,
    reopen,
    true_labels,
)
from extension.scans import ON_STRAY, add_transform, paint, small_scan, voxels_of
from extension.stand_in_tasks import MissingEverySac
from vesselseg.anatomy.findings.decisions import Decision
from vesselseg.cli.main import main
from vesselseg.io.results.review import read_review, write_decisions
from vesselseg.io.results.segmentation import SAC_COLOUR
from vesselseg.io.volumes.write import write_volume
from vesselseg.volume import flip_lps_ras
from VesselSegLib.logic.review import has_unsaved_corrections

pytestmark = pytest.mark.usefixtures("lasting_child")
YELLOW = tuple(round(255 * part) for part in SAC_COLOUR)


@pytest.fixture
def found(app):
    """The panel, reached from Artery Names."""
    _, segment = add_head()
    app.select_module("VesselSegNames").logic.name(segment).wait()
    app.press("Continue")
    app.settle()
    assert app.selected == "VesselSegFindings" and not app.widgets[app.selected].message
    return app.widgets[app.selected]


def cells(panel, heading):
    table = panel.shown.table
    column = table.GetColumnIndex(heading)
    return [table.GetCellText(row, column) for row in range(table.GetNumberOfRows())]


def row_at(panel, ras):
    distances = np.linalg.norm(flip_lps_ras(panel.shown.case.points("findings")) - ras, axis=1)
    assert distances.min() < 4
    return int(distances.argmin())


def test_a_row_centres_the_views_and_shows_the_sac_or_the_plot(app, found):
    expected = vesselseg.measure(true_labels()).findings
    assert [*map(float, cells(found, "Size (mm)"))] == [
        round(row["size_mm"], 1) for row in expected
    ]
    assert "not a diagnosis" in app.panel_text() and found.shown.chosen == 0
    slices, view = SliceView(app), ThreeDView(app)
    turn = add_transform(20, (5, 0, 30))
    for node in (slicer.util.getNode("head"), found.segment.node):
        node.SetAndObserveTransformNodeID(turn.GetID())
    view.look_at(found.shown.labels.surface)

    for place, kind in ((STENOSIS, "stenosis"), (SAC, "aneurysm")):
        found.candidates.table.selectRow(row := row_at(found, place))
        assert cells(found, "Kind")[row] == kind
        assert cells(found, "Stenosis (%)")[row].isdigit() == (kind == "stenosis")
        assert expected[row]["description"] in app.panel_text()
        centre = slicer.util.arrayFromVTKMatrix(slices.node.GetSliceToRAS())[:3, 3]
        assert centre == pytest.approx(turn.GetTransformToParent().TransformPoint(place), abs=2.5)
        assert view.renderer.GetActiveCamera().GetFocalPoint() == pytest.approx(centre, abs=0.01)
        assert found.chosen.chart.widget.visible == (kind == "stenosis")
    assert "Neck" in app.panel_text()
    red, green, blue = np.moveaxis(np.asarray(view.picture(), int)[150:250, 150:250], 2, 0)
    assert ((green > blue + 60) & (green > 0.8 * red)).mean() > 0.1, "the sac, yellow and near"
    scan, name = slicer.util.getNode("head"), f"Sac {row + 1} (R-M1)"
    volume_mm3 = voxels_of(found.shown.labels.segmentation, scan, name).sum() * VOXEL_MM**3
    assert volume_mm3 == pytest.approx(expected[row]["volume_mm3"], rel=0.1)


def test_keys_decide_and_decisions_outlive_a_scene_a_new_mask_and_the_export(app, found, tmp_path):
    sac, stenosis = row_at(found, SAC), row_at(found, STENOSIS)
    wanted = {sac: "rejected", stenosis: "accepted"}
    for row in range(max(wanted) + 1):
        # The second key replaces the first, and a key pressed twice takes its decision back.
        for key in (
            "3" * bool(row) + {"rejected": "12", "accepted": "21", "": "11"}[wanted.get(row, "")]
        ):
            app.type_key(key)
    app.settle()
    decisions = [wanted.get(row, "") for row in range(len(found.shown.rows))]
    assert cells(found, "Decision") == decisions and len(found.shown.decisions) == 2
    assert colour_near(found.shown.labels.surface, np.add(SAC, (0, 0, 3.5))) != YELLOW

    reopen(app, tmp_path / "scene.mrb")
    assert found.is_current and "2 of" in app.panel_text() and found.shown.chosen == max(wanted)
    app.answers = [folder := tmp_path / "out"]
    app.press("Export…")
    app.settle()
    with (folder / "findings.csv").open(encoding="utf-8-sig") as file:
        assert [row["decision"] for row in csv.DictReader(file)] == decisions
    check_the_command_agrees(folder, "--decisions", folder / "decisions.json")

    limit = found.settings.rows.controls["findings.stenosis_percent"].widget
    limit.value = 95
    app.settle()
    assert "stenosis" not in cells(found, "Kind") and "is kept" in app.panel_text()
    limit.value = 50
    scan, (node, _) = slicer.util.getNode("head"), found.segment
    paint(node, scan, np.s_[:3, :3, :3], "mine")
    shift = add_transform(0, (0, 0, 30))
    for each in (scan, node):
        each.SetAndObserveTransformNodeID(shift.GetID())
    for each in (scan, node):
        each.HardenTransform()
    found.logic.find(found.segment).wait()
    for place, verdict in ((SAC, "rejected"), (STENOSIS, "accepted")):
        assert cells(found, "Decision")[row_at(found, np.add(place, (0, 0, 30)))] == verdict


def test_one_click_measures_a_sac_that_is_not_listed(app, found, monkeypatch):
    scan, view = slicer.util.getNode("head"), SliceView(app)

    def click(ras):
        view.show(scan, ras)
        app.type_key("4")
        view.click(ras)
        app.settle()
        assert not found.candidates.add_sac.checked

    click(np.add(ON_LEFT_M1, (0, 0, 25)))
    assert found.message_is_error and "sac" in found.message
    click(SAC)
    assert found.shown.chosen == row_at(found, SAC) and not found.shown.decisions

    monkeypatch.setattr("VesselSegLib.logic.findings.FindCandidates", MissingEverySac)
    found.logic.find(found.segment).wait()
    app.settle()
    count = len(found.shown.rows)
    assert "aneurysm" not in cells(found, "Kind") and found.shown.chosen is None
    click(np.add(SAC, (1, 0, 2)))
    assert cells(found, "Decision")[count] == "added" and found.shown.chosen == count
    assert float(cells(found, "Size (mm)")[count]) == pytest.approx(7.5, abs=1)
    assert colour_near(found.shown.labels.surface, np.add(SAC, (0, 0, 3.5))) == YELLOW
    app.press("Reject")
    app.settle()
    assert len(found.shown.rows) == count and not found.shown.decisions


def test_a_batch_case_opens_with_its_review_and_saves_it_back(app, guided, tmp_path):
    write_volume(small_scan(), tmp_path / "scans" / "a.nrrd")
    command = ["batch", str(tmp_path / "scans"), "-o", str(batch := tmp_path / "batch")]
    assert main(command) == 0
    earlier = (Decision("gap", (1.0, 2.0, 3.0), "rejected"),)
    write_decisions(earlier, batch / "a" / "decisions.json")
    guided.logic.open_case(batch, "a").wait()
    app.press("Continue")
    app.settle()
    names = app.widgets["VesselSegNames"]
    app.press("Continue")
    app.settle()
    assert "No candidate was found" in app.panel_text() and "rejected gap" in app.panel_text()
    assert not has_unsaved_corrections()

    names.logic.place_name(names.segment, "BA", ON_STRAY)
    assert has_unsaved_corrections()
    guided.logic.save_case().wait()
    assert main(command) == 0
    review = read_review(batch / "a")
    assert review.decisions == earlier and [seed.name for seed in review.name_seeds] == ["BA"]

    app.select_module("VesselSegModule").logic.open_case(batch, "a").wait()
    assert len(slicer.util.getNodesByClass("vtkMRMLSegmentationNode")) == 1
    app.press("3. Name")
    app.settle()
    assert names.shown.value("names")[0] == "BA" and not has_unsaved_corrections()
