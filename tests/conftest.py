"""Real servers for the tests: one sandbox for each platform, and a fresh database for each test."""

import itertools
import os
from contextlib import contextmanager

import psycopg
import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from tests.sensors import populate
from tests.support import Database
from wfdd_db.client.cli import cli
from wfdd_db.client.installation.postgres import find_installation
from wfdd_db.client.installation.sandbox import temporary_sandbox

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Servers install the newest libraries, and nobody would see their warnings before they became errors.
REFUSE_DEPRECATED_CALLS = """DO LANGUAGE plpython3u $$
import warnings; warnings.filterwarnings("error", category=DeprecationWarning, module="wfdd_db")$$"""

_numbers = itertools.count()


def pytest_configure():
    for name in list(os.environ):
        if name.startswith("PG") or name == "WFDD_DSN":
            del os.environ[name]  # no test may find the developer's own database


def pytest_terminal_summary(terminalreporter):
    if not find_installation().has_timescale:
        terminalreporter.write_sep("!", "TIMESCALEDB IS NOT INSTALLED", red=True, bold=True)
        terminalreporter.write_line(
            "Ran on plain PostgreSQL only. NOT TESTED: hypertables, the continuous aggregate, the job."
        )


@pytest.fixture(scope="session", params=["timescale", "plain"])
def platform(request):
    if request.param == "timescale" and not find_installation().has_timescale:
        pytest.skip("TimescaleDB is not installed")
    return request.param


@pytest.fixture(scope="session")
def server(platform):
    with temporary_sandbox(plain=platform == "plain") as sandbox:
        yield sandbox


@pytest.fixture
def spare_server(platform):
    """For tests that stop or crash their server."""
    with temporary_sandbox(plain=platform == "plain") as sandbox:
        with Database(sandbox.dsn()) as database:
            database.stop_jobs()
        yield sandbox


@contextmanager
def fresh_database(server):
    name = f"test_{next(_numbers)}"
    with psycopg.connect(server.dsn("postgres"), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name}")
        admin.execute(f"ALTER DATABASE {name} SET lock_timeout = '60s'")  # a stuck test fails instead of hanging
        with Database(server.dsn(name)) as database:
            database.execute("CREATE EXTENSION wfdd CASCADE")
            database.execute("CALL wfdd.setup()")
            database.stop_jobs()
            yield database
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def own_db(server):
    """For tests that change the schema or need their own sessions."""
    with fresh_database(server) as database:
        yield database


@pytest.fixture(scope="session")
def kept_db(server):
    """Kept between tests, since each new backend spends seconds importing scikit-learn."""
    with fresh_database(server) as database:
        database.execute(REFUSE_DEPRECATED_CALLS)
        yield database


@pytest.fixture(scope="session")
def full_db(server):
    """Some of everything, for tests that only read."""
    with fresh_database(server) as database:
        populate(database)
        yield database


@pytest.fixture
def db(kept_db):
    """An empty wfdd database."""
    kept_db.empty()
    return kept_db


@pytest.fixture
def wfdd_db():
    """Runs the command line, and checks its exit code and that it ended without a traceback."""

    def run(*arguments, succeeds=True, stdin=None):
        result = CliRunner().invoke(cli, list(map(str, arguments)), input=stdin, catch_exceptions=False)
        assert (result.exit_code == 0) == succeeds, result.output
        return result

    return run
