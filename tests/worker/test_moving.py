"""Moving a database between the two ways, with all of its data."""

import subprocess

import pytest

from tests.conftest import fresh_database, make_managed, quiet_server
from tests.sensors import populate
from tests.support import DAY, JOB, OWNER, START, Database, office, program
from wfdd_db.client.database import has_extension
from wfdd_db.client.installation.extension import set_up


def goes_on(db, first_day):
    """Whether a new day is scored, and the open leak with it."""
    db.call("alter_meter", "main", expected_until=START + (first_day + 1) * DAY)
    db.write_hours(office(first_day + 1)[-1] + 0.2, first_day=first_day)
    db.run()
    return db.spans()[-1] == (46, first_day, "continuous_flow")


def test_copy_to_a_managed_server_without_timescale_and_back(full_db, server, wfdd_db):
    with quiet_server("plain") as cloud, fresh_database(server) as home:
        make_managed(cloud, "managed")
        with Database(cloud.dsn("managed")) as managed:
            managed.write(
                full_db.rows("SELECT ts, value FROM wfdd.readings WHERE meter = 'main' ORDER BY ts DESC LIMIT 5")
            )
            copy = ("copy", "--dsn", full_db.dsn, "--to", managed.dsn_of(OWNER))
            wfdd_db(*copy)
            assert "of its own" in wfdd_db(*copy, succeeds=False).stderr
            assert set(managed.rows("TABLE wfdd.readings")) == set(full_db.rows("TABLE wfdd.readings"))
            managed.run()
            assert managed.views() == full_db.views()
            managed.call("acknowledge", "annex")
            assert goes_on(managed, 50)

            wfdd_db("copy", "--dsn", managed.dsn_of(OWNER), "--to", home.dsn)
            assert home.views() == managed.views()
        home.call("train", "main")
        assert goes_on(home, 51)


def test_copy_waits_for_a_run_to_note_dropped_chunks(own_db, server, wfdd_db):
    if not own_db.has_timescale:
        pytest.skip("it needs TimescaleDB")
    own_db.watch(office(70), method="threshold")
    own_db.execute("SELECT drop_chunks('wfdd.readings', older_than => %s::timestamptz)", [START + 50 * DAY])
    with fresh_database(server) as target:
        copy = ("copy", "--dsn", own_db.dsn, "--to", target.dsn)
        assert "wfdd-db run" in wfdd_db(*copy, succeeds=False).stderr
        own_db.run()
        wfdd_db(*copy)
        target.call("alter_meter", "main", max_flow=1000)
        target.run()
        assert target.volume() == pytest.approx(office(70).sum())


def test_install_moves_a_database_in_place(own_db, wfdd_db, server):
    populate(own_db)
    before = own_db.views()
    wfdd_db("install", "--no-extension", "--dsn", own_db.dsn)
    own_db.execute("DROP EXTENSION plpython3u")
    assert own_db.views() == before
    assert goes_on(own_db, 50)
    set_up(own_db.connection)
    assert has_extension(own_db.connection)
    assert goes_on(own_db, 51)
    assert not own_db.has_timescale or len(own_db.rows(JOB)) == 1


def test_a_plain_dump_goes_to_a_managed_server_and_back(full_db, server, managed_template, wfdd_db, tmp_path):
    if full_db.has_timescale:
        pytest.skip("only a superuser can restore a dump of TimescaleDB")

    def restore(source, name, owner):
        subprocess.run([program("pg_dump"), "-Fc", "-f", tmp_path / name, source], check=True)
        admin.execute(f"CREATE DATABASE {name} OWNER {owner}")
        options = ["--no-owner", "--no-privileges", "-d", server.dsn(name, owner), tmp_path / name]
        errors = subprocess.run([program("pg_restore"), *options], capture_output=True, text=True).stderr
        return Database(server.dsn(name)), [line for line in errors.splitlines() if "ERROR" in line]

    with Database(server.dsn("postgres")) as admin:
        managed, errors = restore(full_db.dsn, "there", OWNER)
        with managed:
            assert all("extension" in error for error in errors)
            wfdd_db("install", "--no-extension", "--dsn", managed.dsn_of(OWNER))
            assert managed.views() == full_db.views()
            assert goes_on(managed, 50)
            home, errors = restore(managed.dsn_of(OWNER), "back", "postgres")
        with home:
            set_up(home.connection)
            assert (errors, goes_on(home, 51)) == ([], True)
            assert "lost_triggers" not in home.health()
        for name in ("there", "back"):
            admin.execute(f"DROP DATABASE {name}")
