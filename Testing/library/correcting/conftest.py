import pytest

from support.missed_vessels import new_session


@pytest.fixture(scope="module")
def session():
    return new_session()


@pytest.fixture(scope="module")
def first(session):
    return session.solve()
