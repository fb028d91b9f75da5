"""A folder to work in, and the simulated estate that the report and the dashboards are tested on."""

import pytest

from tests.client.estate import load_estate
from tests.conftest import fresh_database
from wfdd_db.client.installation.postgres import find_installation


def pytest_collection_modifyitems(items):
    spare = "plain" if find_installation().has_timescale else "timescale"
    items[:] = [
        item for item in items if "one_platform" not in item.fixturenames or item.callspec.params["platform"] != spare
    ]


@pytest.fixture(autouse=True)
def working_folder(tmp_path_factory, monkeypatch):
    """Commands leave their report in the current folder, which must not be the checkout."""
    folder = tmp_path_factory.mktemp("work")
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture(scope="session")
def one_platform(platform):
    """For tests of the client's own work, which reaches the server only by views and functions tested on both."""


@pytest.fixture(scope="session")
def estate(server, one_platform):
    """Loaded once, so a test must leave it as it found it."""
    with fresh_database(server) as database:
        load_estate(database)
        yield database
