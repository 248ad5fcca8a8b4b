"""An export of release 1.1, with every kind of correction and review, replays to the same files."""

import json

import pytest

from support.reviewed import STORED, check_corrections, stored_scan
from support.reviewed_tree import rows_of
from support.shapes import dice
from vesselseg import read_volume
from vesselseg.cli.main import main
from vesselseg.io.volumes.write import write_volume

EXPORT = STORED / "export"
OPTIONS = {
    "--settings": "run.json",
    "--seeds": "seeds.mrk.json",
    "--name-seeds": "names.mrk.json",
    "--decisions": "decisions.json",
}


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replayed")
    write_volume(stored_scan(), folder / "scan.nrrd")
    stored = [f"{option}={EXPORT / name}" for option, name in OPTIONS.items()]
    command = ["segment", str(folder / "scan.nrrd"), "-o", str(folder / "out"), "--report"]
    assert main(command + stored) == 0
    return folder / "out"


def test_the_corrections_names_and_decisions_hold(replayed):
    mask = read_volume(replayed / "mask.nii.gz").array
    check_corrections(mask)
    assert dice(mask, read_volume(EXPORT / "mask.nii.gz").array) > 0.95
    decided = {row["decision"]: row["artery"] for row in rows_of(replayed / "findings.csv")}
    assert (decided["accepted"], decided["rejected"]) == ("L-P1", "R-P1")


def test_files_columns_and_label_values_stay(replayed):
    public = json.loads((STORED.with_name("1.1") / "public.json").read_text(encoding="utf-8"))
    assert set(public["files"].split()) <= {path.name for path in replayed.iterdir()}
    for name, columns in public["columns"].items():
        assert " ".join(rows_of(replayed / name)[0]).startswith(columns)
    labels = json.loads((replayed / "measurements.json").read_text(encoding="utf-8"))["labels"]
    assert public["labels"].items() <= labels.items()
