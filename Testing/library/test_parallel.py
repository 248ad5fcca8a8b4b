import sys
import threading

import pytest

from vesselseg.parallel import import_later, map_threads, using_spare_core


@pytest.mark.parametrize(
    ("threads", "items", "is_here"), [(1, 3, True), (2, 1, True), (2, 3, False)]
)
def test_threads_start_only_for_work_that_they_can_share(monkeypatch, threads, items, is_here):
    monkeypatch.setenv("VESSELSEG_THREADS", str(threads))
    here, fractions = threading.get_ident(), []
    found = map_threads(
        lambda n: (n, threading.get_ident() == here), range(items), fractions.append
    )
    assert found == [(n, is_here) for n in range(items)]
    assert fractions == [(n + 1) / items for n in range(items)]


def test_modules_wanted_later_are_imported_when_a_core_is_spare(monkeypatch, tmp_path):
    monkeypatch.setenv("VESSELSEG_THREADS", "2")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "wanted_later.py").touch()
    import_later(["no_such_module", "wanted_later"])
    assert "wanted_later" not in sys.modules
    with using_spare_core():
        pass
    assert sys.modules.pop("wanted_later")
