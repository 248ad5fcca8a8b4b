import os

import pytest

from extension.desktop.application import Application, install_facade
from extension.scans import add_volume, small_scan
from support.data import PROJECT

install_facade()


@pytest.fixture
def app(tmp_path, monkeypatch):
    # The child unpickles the stand-in tasks of these tests.
    monkeypatch.setenv("PYTHONPATH", str(PROJECT / "Testing"), prepend=os.pathsep)
    application = Application(tmp_path)
    yield application
    application.shut_down()


@pytest.fixture(scope="session")
def spare_children():
    children = []
    yield children
    for child in filter(None, children):
        child.stop()


@pytest.fixture
def lasting_child(app, spare_children):
    """One child process for all tests that use this; starting one takes longer than most tests."""
    from VesselSegLib.jobs.runner import RUNNER

    RUNNER._child = spare_children.pop() if spare_children else None
    yield
    app.settle()
    spare_children.append(RUNNER._child)
    RUNNER._child = None


@pytest.fixture
def guided(app):
    return app.select_module("VesselSegModule")


@pytest.fixture
def scan(app):
    node = add_volume(small_scan())
    app.process_events()
    return node


@pytest.fixture
def segmented(app, guided, scan):
    """The guided panel, with a result for `scan`."""
    guided.watch(guided.logic.segment(scan))
    app.settle()
    assert not guided.message
    return guided
