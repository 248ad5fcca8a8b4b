"""Name seeds and decisions, as we, Slicer and people write them."""

import json

import pytest

from support.reviewed_tree import NAME_SEEDS
from vesselseg import InputError
from vesselseg.anatomy.findings.decisions import Decision
from vesselseg.anatomy.names import NAMES, NameSeed, name_in
from vesselseg.io.results.review import Review, read_decisions, read_review, write_review
from vesselseg.io.seeds.name_seeds import read_name_seeds, write_name_seeds

DECISION = {"kind": "aneurysm", "lps": [1, 2, 3], "verdict": "added"}


def test_every_name_is_read_as_itself():
    assert [name_in(name) for name in NAMES] == list(NAMES)


@pytest.mark.parametrize(
    ("label", "name"),
    [
        (" l m1 ", "L-M1"),
        ("Right_PCOMM", "R-PComm"),
        ("L-M1-2", "L-M1"),
        ("R-P2+_1", "R-P2+"),
        ("L-M2", "L-M2+"),
        ("M1", "M1"),
        ("L-M12", "L-M12"),
        ("L-M-1", "L-M-1"),
        ("L-A-2", "L-A-2"),
    ],
)
def test_a_label_is_read_as_typed_but_never_guessed(label, name):
    assert name_in(label) == name


def test_a_table_gives_name_seeds_in_lps(tmp_path):
    (tmp_path / "seeds.csv").write_text("Artery;R;A;S\nleft ica;1,5;2;3\n;0;0;0\n")
    assert read_name_seeds(tmp_path / "seeds.csv") == (
        NameSeed("L-ICA", (-1.5, -2, 3)),
        NameSeed("line 3", (0, 0, 0)),
    )


def test_seeds_that_slicer_saves_again_keep_their_names_and_doubts(tmp_path):
    slicer = pytest.importorskip("slicer")
    write_name_seeds(NAME_SEEDS, tmp_path / "names.mrk.json")
    scene = pytest.importorskip("support.slicer_scene").SlicerScene(tmp_path)
    [points] = scene.load_point_lists(tmp_path / "names.mrk.json")
    for storage, name in (
        (slicer.vtkMRMLMarkupsJsonStorageNode(), "saved.mrk.json"),
        (slicer.vtkMRMLMarkupsFiducialStorageNode(), "saved.fcsv"),
    ):
        storage.SetFileName(str(tmp_path / name))
        assert storage.WriteData(points)
        assert read_name_seeds(tmp_path / name) == NAME_SEEDS


def test_automatic_seeds_become_a_review_when_they_are_edited(tmp_path):
    path = tmp_path / "names.mrk.json"
    write_name_seeds(NAME_SEEDS, path, are_automatic=True)
    assert read_review(tmp_path).name_seeds is None
    path.write_text(path.read_text().replace('"other"', '"L-VA"'))
    assert read_review(tmp_path).name_seeds[-1].name == "L-VA"


@pytest.mark.parametrize("seeds", [None, (), NAME_SEEDS])
def test_a_review_is_read_as_it_was_written(tmp_path, seeds):
    review = Review(seeds, (Decision("gap", (1.5, 2.0, 3.0), "rejected"),))
    write_review(review, tmp_path)
    assert vars(read_review(tmp_path)) == vars(review)


def test_a_point_with_a_mistyped_status_is_not_left_out_silently(tmp_path):
    path = tmp_path / "names.mrk.json"
    write_name_seeds(NAME_SEEDS, path)
    path.write_text(path.read_text().replace('"defined"', '"defned"', 1))
    with pytest.raises(InputError, match="'defned' at list 1, point 1"):
        read_name_seeds(path)


def test_newer_name_seeds_are_refused(tmp_path):
    (tmp_path / "names.mrk.json").write_text('{"vesselsegNamesVersion": 2, "markups": []}')
    with pytest.raises(InputError, match="update VesselSeg"):
        read_name_seeds(tmp_path / "names.mrk.json")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"format_version": 2, "decisions": []}, "update VesselSeg"),
        ({"format_version": 1}, 'needs a list "decisions"'),
        ({"decisions": [DECISION | {"lps": [1, 2]}]}, "three numbers"),
        ({"decisions": [DECISION | {"lps": "123"}]}, "three numbers"),
        ({"decisions": [DECISION | {"verdict": "maybe"}]}, "mine.json cannot be used.*'maybe'"),
    ],
)
def test_bad_decisions_are_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "mine.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        read_decisions(tmp_path / "mine.json")
