import json

import numpy as np
import pytest

from support.flow import Written
from support.named_head import drawn, head_tubes, mask_of
from support.vessel_shapes import tube, voxelised
from vesselseg.cli.main import main
from vesselseg.errors import InputError
from vesselseg.flow.choice import arteries_in, read_region
from vesselseg.io.volumes.write import write_volume


@pytest.fixture(scope="module")
def masks(tmp_path_factory):
    folder, straight = tmp_path_factory.mktemp("masks"), voxelised(tube(1.5))[0]
    write_volume(mask_of(drawn(head_tubes(without=["other"]), 0.8)), folder / "head.nrrd")
    write_volume(straight, folder / "tube.nrrd")
    write_volume(straight.with_array(straight.array & False), folder / "empty.nrrd")
    return folder


def flow(mask, folder, options=""):
    return main(["flow", str(mask), "-o", str(folder), *options.split()])


def test_the_proximal_end_of_the_first_chosen_artery_is_the_inlet(masks, tmp_path, capsys):
    assert (
        flow(masks / "head.nrrd", tmp_path, "--arteries left m1,L-M2 --box 0 -40 -9 70 5 20") == 0
    )
    written = Written(tmp_path)
    written.check()
    assert written.inlets == {"inlet_L_M1"} and "outlet_L_M2_2" in capsys.readouterr().out
    assert written.patches["inlet_L_M1"]["normal"][0] < -0.8
    assert written.record["format_version"] == 1
    assert written.record["choice"]["arteries"] == ["L-M1", "L-M2+"]


def test_branches_that_are_not_chosen_become_short_ends(masks, tmp_path):
    assert flow(masks / "head.nrrd", tmp_path, "--arteries BA P1") == 0
    written = Written(tmp_path)
    outlets = {f"outlet_{s}_{kind}" for s in "LR" for kind in ("PComm", "P2", "cerebellar")}
    assert written.inlets == {"inlet_L_VA", "inlet_R_VA"}
    assert written.patches.keys() - written.inlets == outlets
    assert np.ptp(written.corners[..., 0]) < 32


def test_results_are_replaced_only_on_request_and_are_the_same_again(masks, tmp_path, capsys):
    assert flow(masks / "tube.nrrd", tmp_path) == 0
    first = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    assert first.keys() == {"flow.vtp", "flow.stl", "flow.json"}
    assert flow(masks / "tube.nrrd", tmp_path, "--extension 2") == 2
    assert "--overwrite" in capsys.readouterr().err
    assert flow(masks / "tube.nrrd", tmp_path, "--overwrite") == 0
    assert first == {file.name: file.read_bytes() for file in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("mask", "options", "words"),
    [
        ("tube", "--arteries aorta", "no artery 'aorta'; choose from circle, BA"),
        ("tube", "--arteries BA", "Without names, choose the vessels with a box"),
        ("tube", "--arteries=", "--arteries names no artery"),
        ("tube", "--box 0 0 0 9 9 0", "no volume"),
        ("tube", "--box 0 0 0 9 9 nan", "no volume"),
        ("tube", "--box -9 -9 0 -1 -1 50", "they span x "),
        ("tube", "--min-diameter 5", "no place for both an inlet and an outlet of at least 5 mm"),
        ("tube", "--extension -1", "from 0 to 20 diameters"),
        ("tube", "--roi none.mrk.json", "does not exist"),
        ("empty", "", "The mask is empty"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(masks, tmp_path, capsys, mask, options, words):
    assert flow(masks / f"{mask}.nrrd", tmp_path / "flow", options) == 2
    assert words in capsys.readouterr().err and not any(tmp_path.iterdir())


def test_a_name_without_a_side_is_both_and_circle_is_twelve():
    assert arteries_in("ica, r-m2; Left A1 acomm") == ("AComm", "L-ICA", "R-ICA", "R-M2+", "L-A1")
    assert len(arteries_in("Circle")) == 12 and arteries_in(" ") == ()


def test_a_turned_roi_is_read_in_ras_and_a_point_list_is_refused(tmp_path):
    roi = {"type": "ROI", "coordinateSystem": "RAS", "center": [5, 0, 0], "size": [20, 2, 2]}
    roi["orientation"] = [0.6, -0.8, 0, 0.8, 0.6, 0, 0, 0, 1]
    (tmp_path / "roi.json").write_text(json.dumps({"markups": [roi]}))
    points = np.array([(-10.4, -7.2, 0), (-10.4, 7.2, 0), (10.4, 7.2, 0)])
    assert read_region(tmp_path / "roi.json").holds(points).tolist() == [True, False, False]
    (tmp_path / "roi.json").write_text(json.dumps({"markups": [{"type": "Fiducial"}]}))
    with pytest.raises(InputError, match="exactly one ROI"):
        read_region(tmp_path / "roi.json")


@pytest.mark.parametrize("unit", ["um", ["um", "UCUM", "micrometer"]], ids=["plain", "coded"])
def test_a_roi_in_another_unit_is_refused(tmp_path, unit):
    roi = {"type": "ROI", "coordinateUnits": unit, "center": [5e3, 0, 0], "size": [2e3] * 3}
    (tmp_path / "roi.json").write_text(json.dumps({"markups": [roi]}))
    with pytest.raises(InputError, match="in 'um'; save it in mm"):
        read_region(tmp_path / "roi.json")
