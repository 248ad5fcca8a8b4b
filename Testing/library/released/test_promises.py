"""What was written against a release, or stored with it, still works."""

import inspect
import json
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

import vesselseg
from support.shapes import dice, tube_mask, tube_scan
from vesselseg.cli.main import main
from vesselseg.cohort.cases import Case
from vesselseg.cohort.job import BatchOptions, Job, fingerprint
from vesselseg.cohort.records import batch_cases, read_outcome
from vesselseg.config.files import read_settings
from vesselseg.methods import METHODS

RELEASES = [path.parent for path in sorted(Path(__file__).parent.glob("*/public.json"))]


@pytest.fixture(params=RELEASES, ids=attrgetter("name"))
def release(request):
    return request.param


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_commands_keep_their_options(release, capsys):
    for command, options in stored(release / "public.json")["commands"].items():
        assert main([command, "--help"]) == 0
        assert set(options.split()) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_methods_and_presets_keep_their_names(release):
    public = stored(release / "public.json")
    assert set(public["methods"].split()) <= set(METHODS)
    assert all(map(vesselseg.Settings.preset, public["presets"].split()))


def test_calls_keep_their_arguments_in_order(release):
    for name, arguments in stored(release / "public.json")["calls"].items():
        now = [*inspect.signature(attrgetter(name)(vesselseg)).parameters]
        assert now[: len(arguments.split())] == arguments.split(), name


def test_objects_keep_their_attributes(release):
    session = vesselseg.Session(tube_scan())
    result = session.solve()
    objects = {"vesselseg": vesselseg, "Session": session, "Result": result}
    objects |= {"Volume": result.mask, "Seeds": result.seeds}
    objects["measured"] = vesselseg.measure(result.mask)
    for name, attributes in stored(release / "public.json")["attributes"].items():
        assert len(attrgetter(*attributes.split())(objects[name])) == len(attributes.split())


def test_a_stored_run_opens_with_every_setting_and_its_seeds(release):
    record = stored(release / "tubes" / "run.json")
    method, settings = read_settings(release / "tubes" / "run.json")
    assert method == record["method"]
    assert record["settings"].items() <= settings.values().items()
    result = vesselseg.segment(tube_scan(), method, settings, release / "tubes" / "seeds.mrk.json")
    vessel, _ = stored(release / "tubes" / "seeds.mrk.json")["markups"]
    assert np.array_equal(result.seeds.vessel, [at["position"] for at in vessel["controlPoints"]])
    assert dice(result.mask.array, tube_mask().array) > 0.9


def test_weights_that_release_1_0_trained_still_segment():
    """They are of a tiny network, which learned tubes in a few seconds."""
    result = vesselseg.segment(
        tube_scan(), "unet", weights=RELEASES[0].with_name("1.0-weights.npz")
    )
    assert dice(result.mask.array, tube_mask().array) > 0.85


def test_a_stored_batch_opens_with_its_outcomes(release):
    [case] = batch_cases(release)
    assert (case.name, case.finished) == ("tubes", True)
    assert case.outcome == read_outcome(case.folder)
    assert (
        stored(release / "batch.json")["cases"][0]["outcome"].items() <= vars(case.outcome).items()
    )


def test_a_finished_case_keeps_its_fingerprint(tmp_path):
    """With another value, resuming a stored batch would take its inputs for changed."""
    (tmp_path / "scan.nii").write_bytes(b"voxels")
    options = BatchOptions(*read_settings(RELEASES[0] / "tubes" / "run.json"))
    job = Job(Case(tmp_path / "scan.nii"), options, tmp_path)
    assert fingerprint(job) == "80dd227e0d0c8618836b2e10b9fc4bfc6217887afe0129ef273bc64545a3fce7"
