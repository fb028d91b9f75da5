"""The schema that `wfdd.setup()` makes, its public face, and who may use it."""

import ast
import subprocess
import sys

import psycopg
import pytest

from tests.support import JOB, ROOT, office
from wfdd_db.client.importer.vocabulary import RATE_UNITS, UNITS


def test_platform_gets_its_own_kind_of_tables(db, platform):
    assert db.has_timescale == (platform == "timescale")
    if db.has_timescale:
        assert set(db.column("SELECT hypertable_name FROM timescaledb_information.hypertables")) == {
            "readings",
            "hourly",
        }
        assert db.column("SELECT materialized_only FROM timescaledb_information.continuous_aggregates") == [True]


def test_setup_can_be_repeated(own_db):
    own_db.watch(office(25))
    own_db.execute("CREATE VIEW mine AS TABLE wfdd.daily_scores")
    before = own_db.rows("TABLE mine")
    own_db.execute("CALL wfdd.setup()")
    assert own_db.rows("TABLE mine") == before != []
    assert not own_db.has_timescale or len(own_db.rows(JOB)) == 1


def test_setup_refuses_a_newer_schema(own_db):
    own_db.execute("UPDATE wfdd_store.schema_version SET version_num = '9999'")
    with pytest.raises(psycopg.errors.ObjectNotInPrerequisiteState, match="newer than the installed wfdd"):
        own_db.execute("CALL wfdd.setup()")


def test_readings_and_views_outlive_the_extension(own_db):
    own_db.watch(office(2))
    own_db.execute("DROP EXTENSION wfdd")
    own_db.execute("INSERT INTO wfdd.inbox VALUES ('main', '2024-01-03Z', 100)")
    assert own_db.volume() == pytest.approx(office(2).sum())
    assert own_db.health()["extension"].status == "critical"
    own_db.execute("CREATE EXTENSION wfdd")
    own_db.execute("CALL wfdd.setup()")
    own_db.run()
    assert own_db.volume() == pytest.approx(office(2).sum() + 100)


def test_importer_and_server_know_the_same_units(db):
    assert dict(db.rows("SELECT unit, is_rate FROM wfdd.units")) == dict.fromkeys(UNITS, False) | dict.fromkeys(
        RATE_UNITS, True
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("add_site('site')", "exists already"),
        ("add_site('')", "needs a name"),
        ("add_site('b', time_zone => 'CET')", "not a time zone's full name"),
        ("add_site('b', min_fault_days => 0)", "from 1 to 60"),
        ("add_site('b', period_starts => '{0, 9, 6, 12, 15, 18, 21}')", "in clock order"),
        ("add_site('b', period_starts => '{0, 6}')", "seven different hours"),
        ("add_site('b', weekend_days => '{0}')", "from 1 to 7"),
        ("add_site('b', country => 'XX')", "no public holidays"),
        ("alter_site('site', tariff => 'NaN')", "must be a price"),
        ("add_meter('main', 'site', 'volume', 'L')", "exists already"),
        ("add_meter('b', 'nowhere', 'volume', 'L')", "no site 'nowhere'"),
        ("add_meter('b', 'site', 'pulse', 'L')", "no kind 'pulse'"),
        ("add_meter('b', 'site', 'rate', 'L')", "not a unit for a rate meter"),
        ("add_meter('b', 'site', 'volume')", "not a unit for a volume meter"),
        ("add_meter('b', 'site', 'volume', 'L', scale => 'NaN')", "positive number"),
        ("add_meter('b', 'site', 'volume', 'L', wraps_at => 9)", "for a counter"),
        ("alter_meter('main', stamp => 'middle')", "start or end"),
        ("alter_meter('b', unit => 'L')", "no meter 'b'"),
        ("add_event('site', '2024-01-02', '2024-01-01')", "must not be after"),
        ("add_expected_use('site', 3, 25)", "on the clock"),
        ("add_closure('site', '20240-01-01')", "from 1900 to 2999"),
        ("add_event('site', 'infinity')", "from 1900 to 2999"),
        ("add_expected_use('site', 3, 5, weekdays => '{}')", "is empty"),
        ("mark_delivered(wfdd.subscribe('me')::text, 9)", "no event '9' yet"),
        ("deploy('main', 7)", "no model of version 7"),
        ("backtest('main')", "no complete day"),
    ],
)
def test_bad_settings_get_a_cause_and_a_cure(db, call, message):
    db.add_meter()
    with pytest.raises(psycopg.Error, match=message) as refusal:
        db.execute(f"SELECT wfdd.{call}")
    assert refusal.value.diag.message_hint


def test_alembic_prints_the_tables():
    printed = subprocess.check_output(
        [sys.executable, "-m", "alembic", "upgrade", "head", "--sql"], cwd=ROOT, text=True
    )
    assert "CREATE TABLE wfdd.readings" in printed
    assert "CREATE TABLE wfdd_store.labels" in printed


@pytest.mark.parametrize(
    ("layer", "forbidden"),
    [
        ("maths", ("wfdd_db.server", "wfdd_db.client", "plpy", "psycopg")),
        ("server", ("wfdd_db.client", "psycopg")),
        ("client", ("wfdd_db.server", "plpy")),
    ],
)
def test_layers_stay_apart(layer, forbidden):
    nodes = (
        node for path in (ROOT / "wfdd_db" / layer).rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))
    )
    imported = {
        node.module if isinstance(node, ast.ImportFrom) else node.names[0].name
        for node in nodes
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert imported
    assert [name for name in imported if name.startswith(forbidden)] == []
