"""Results arrive whole or not at all."""

import json
from pathlib import Path

import pytest

from vesselseg import InputError
from vesselseg.io.atomic import atomic_path
from vesselseg.io.staging import refuse_existing, staged_folder


def save(folder, *names, mark="old", overwrite=True, record="run.json"):
    with staged_folder(folder, overwrite, record) as staging:
        for name in (*names, record):
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(json.dumps({"mark": mark}))


def marks(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {
        file.relative_to(folder).as_posix(): json.loads(file.read_text())["mark"] for file in files
    }


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "mask.nii.gz").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "mask.nii.gz") as partial:
        assert partial.name.endswith(".nii.gz")
        partial.write_text("ne")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_failed_run_leaves_the_old_result_and_no_new_folder(tmp_path):
    save(tmp_path / "old", "mask")
    for folder in (tmp_path / "old", tmp_path / "new" / "deep"):
        with pytest.raises(MemoryError), staged_folder(folder, True) as staging:
            (staging / "mask").write_text("half")
            raise MemoryError
    assert marks(tmp_path) == {"old/mask": "old", "old/run.json": "old"}
    assert not (tmp_path / "new").exists()


def test_a_new_result_removes_our_stale_files_and_no_others(tmp_path):
    save(tmp_path, "mask", "seeds", "unet/mask")
    save(tmp_path, "branches", mark="measured", record="measurements.json", overwrite=False)
    (tmp_path / "notes").write_text('{"mark": "user"}')
    save(tmp_path, "mask", mark="new")
    assert marks(tmp_path) == {
        "mask": "new",
        "run.json": "new",
        "branches": "measured",
        "measurements.json": "measured",
        "notes": "user",
    }
    assert not (tmp_path / "unet").exists()


def test_a_record_cannot_have_files_outside_its_folder_removed(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "scan").touch()
    listed = ["../scan", str(tmp_path / "scan"), "."]
    (tmp_path / "out" / "run.json").write_text(json.dumps({"files": listed}))
    save(tmp_path / "out", "mask")
    assert (tmp_path / "scan").exists()


@pytest.mark.parametrize("moves", range(1, 4))
def test_a_stop_between_any_two_moves_leaves_no_record(tmp_path, monkeypatch, moves):
    save(tmp_path, "a", "z")
    replace, arrivals = Path.replace, []

    def stopping(source, target):
        arrivals.extend([target] if target.parent == tmp_path else [])
        if len(arrivals) == moves:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", stopping)
    with pytest.raises(KeyboardInterrupt):
        save(tmp_path, "a", "z", mark="new")
    assert "run.json" not in marks(tmp_path)


def test_nothing_is_replaced_without_overwrite(tmp_path):
    (tmp_path / "mask.nii.gz").write_text('{"mark": "user"}')
    with pytest.raises(InputError, match="--overwrite"):
        refuse_existing(tmp_path, False)
    with pytest.raises(InputError, match="--overwrite"):
        save(tmp_path, "a", "mask.nii.gz", overwrite=False)
    assert marks(tmp_path) == {"mask.nii.gz": "user"}
    with pytest.raises(InputError, match="is not a folder"):
        refuse_existing(tmp_path / "mask.nii.gz" / "out", True)
