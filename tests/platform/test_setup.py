"""The schema that `wfdd.setup()` makes, its public face, and who may use it."""

import subprocess
import sys

import psycopg
import pytest

from tests.support import JOB, ROOT, Database, office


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


def test_a_session_that_was_open_before_setup_goes_on_working(own_db):
    hourly = office(34)
    hourly[28:] += 0.3
    own_db.watch(hourly[:32])
    own_db.call("acknowledge", "main")
    with Database(own_db.dsn) as other:
        other.execute("CALL wfdd.setup()")
    own_db.write_hours(hourly[32:], first_day=32)
    own_db.run()
    own_db.call("accept_level", "main")
    assert [alarm.status for alarm in own_db.alarms() if alarm.cause != "no_readings"] == ["accepted"]


def test_setup_refuses_a_newer_schema(own_db):
    own_db.execute("UPDATE wfdd_store.schema_version SET version_num = '9999'")
    with pytest.raises(psycopg.errors.ObjectNotInPrerequisiteState, match="newer than the installed wfdd"):
        own_db.execute("CALL wfdd.setup()")


def test_readings_and_views_outlive_the_extension(own_db):
    own_db.watch(office(2))
    own_db.execute("DROP EXTENSION wfdd")
    own_db.execute("INSERT INTO wfdd.inbox VALUES ('main', '2024-01-03Z', 1)")
    assert own_db.volume() == pytest.approx(office(2).sum())
    assert own_db.health()["extension"].status == "critical"
    own_db.execute("CREATE EXTENSION wfdd")
    own_db.execute("CALL wfdd.setup()")
    own_db.run()
    assert own_db.volume() == pytest.approx(office(2).sum() + 1)


def test_alembic_prints_the_tables():
    printed = subprocess.check_output(
        [sys.executable, "-m", "alembic", "upgrade", "head", "--sql"], cwd=ROOT, text=True
    )
    assert "CREATE TABLE wfdd.readings" in printed
    assert "CREATE TABLE wfdd_store.labels" in printed


def test_setup_names_a_view_that_rests_on_a_private_one(own_db):
    own_db.execute("CREATE VIEW prying AS TABLE wfdd_store.found_days")
    with pytest.raises(psycopg.errors.DependentObjectsStillExist, match="prying") as refusal:
        own_db.execute("CALL wfdd.setup()")
    assert "schema wfdd," in refusal.value.diag.message_hint


def test_tables_refuse_an_unknown_kind_and_take_a_new_symptom(db):
    db.watch(office(30), method="threshold")
    assert db.execute("UPDATE wfdd_store.scores SET symptom = 'backwards'").rowcount == 30
    for change in (
        "meters SET kind = 'pulse'",
        "scores SET diagnosis = 'leak'",
        "alarm_state SET untrained_state = ''",
    ):
        with pytest.raises(psycopg.errors.CheckViolation):
            db.execute(f"UPDATE wfdd_store.{change}")


def test_unfit_timescale_is_refused_before_anything_changes(spare_server, platform):
    if platform == "plain":
        pytest.skip("it needs TimescaleDB")
    with Database(spare_server.dsn()) as db:
        db.execute("CREATE DATABASE new")
        db.execute("GRANT CREATE ON SCHEMA public TO PUBLIC")
        with pytest.raises(psycopg.errors.InsufficientPrivilege, match="anyone can create") as refusal:
            db.execute("CALL wfdd.setup()")
        assert "REVOKE CREATE ON SCHEMA public FROM PUBLIC" in refusal.value.diag.message_hint

    with Database(spare_server.dsn("new")) as db:
        db.execute("GRANT CREATE ON SCHEMA public TO PUBLIC")
        with pytest.raises(psycopg.errors.InsufficientPrivilege, match="anyone can create"):
            db.execute("CREATE EXTENSION wfdd CASCADE")
        db.execute("REVOKE CREATE ON SCHEMA public FROM PUBLIC")

        db.execute(
            """SET allow_system_table_mods = on;  -- to feign an older version
            ALTER VIEW pg_available_extensions RENAME TO really_available;
            CREATE VIEW pg_catalog.pg_available_extensions AS
            SELECT name, '2.20.3' AS default_version FROM really_available"""
        )
        with pytest.raises(psycopg.errors.FeatureNotSupported, match=r"TimescaleDB 2\.21 or later, and this is 2\.20"):
            db.execute("CREATE EXTENSION wfdd CASCADE")
        assert db.column("SELECT extname FROM pg_extension") == ["plpgsql"]
        assert db.rows("SELECT FROM pg_namespace WHERE nspname LIKE 'wfdd%'") == []
