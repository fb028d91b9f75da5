"""New releases of wfdd and of its libraries, and moving to TimescaleDB."""

import os
import re
import shutil
import subprocess
import sys

import psycopg
import pytest

from tests.sensors import populate, pressures, readings_of, write
from tests.support import JOB, ROOT, Database, office, program, restart_with
from wfdd_db import __version__
from wfdd_db.client.installation.sandbox import temporary_sandbox

NEXT_REVISION = """
from alembic import op
revision, down_revision = "9000", "{head}"
def upgrade():
    op.execute("ALTER TABLE wfdd_store.sites ADD address text")
"""
INSTALL = """
import sys; from pathlib import Path
from wfdd_db.client.installation.postgres import find_installation
from wfdd_db.client.installation.sandbox import Sandbox
Sandbox(Path(sys.argv[1])).install_files(find_installation())
"""


def install_next_release(server, folder):
    """This source with a later version, a migration, a view's new column, and a private function renamed."""
    for name in ("wfdd_db", "sql", "migrations"):
        shutil.copytree(ROOT / name, folder / name)
    head = max(path.name[:4] for path in (folder / "migrations/versions").glob("0*.py"))
    (folder / "migrations/versions/9000_next.py").write_text(NEXT_REVISION.format(head=head))
    for path, old, new in (
        ("wfdd_db/__init__.py", __version__, "99.0.0"),
        ("sql/settings/views.sql", "energy_tariff, currency\n", "energy_tariff, currency, address\n"),
        ("sql/running/health.sql", "wfdd_internal.listed", "wfdd_internal.first_few"),
    ):
        text = (folder / path).read_text()
        assert old in text
        (folder / path).write_text(text.replace(old, new))
    subprocess.run(
        [sys.executable, "-c", INSTALL, server.folder],
        env=os.environ | {"PYTHONPATH": str(folder)},
        cwd=folder,
        check=True,
    )


def definitions(db):
    dump = subprocess.run(
        [program("pg_dump"), "--schema-only", "--schema=wfdd*", db.dsn], capture_output=True, text=True, check=True
    )
    routines = """
        SELECT pg_get_functiondef(oid), proacl::text, obj_description(oid, 'pg_proc') FROM pg_proc
        WHERE pronamespace::regnamespace::text LIKE 'wfdd%' ORDER BY oid::regprocedure::text
    """
    return re.sub(r"^\\(un)?restrict .*", "", dump.stdout, flags=re.MULTILINE).splitlines(), db.rows(routines)


def fresh(server):
    with Database(server.dsn("postgres")) as admin:
        admin.execute("CREATE DATABASE fresh")
    db = Database(server.dsn("fresh"))
    db.execute("CREATE EXTENSION wfdd CASCADE")
    db.execute("CALL wfdd.setup()")
    return db


def test_upgraded_database_equals_a_fresh_one(spare_server, tmp_path):
    with Database(spare_server.dsn()) as old:
        populate(old)
        old.compress()
        old.execute("CREATE VIEW mine AS SELECT time_zone, a.* FROM wfdd.sites JOIN wfdd.fault_alarms a USING (site)")
        old.execute("CREATE VIEW my_trial AS SELECT * FROM wfdd.backtest('main')")
        before = old.views(without=["sites"])
        install_next_release(spare_server, tmp_path)
        assert "ALTER EXTENSION" in old.health()["extension"].remedy
        with Database(spare_server.dsn()) as db:
            assert db.value("SELECT wfdd.check_runtime()")  # the old release goes on working meanwhile

        old.execute("ALTER EXTENSION wfdd UPDATE")
        with pytest.raises(psycopg.Error, match="not set up for wfdd 99"):
            old.run()
        old.execute("CALL wfdd.setup()")  # in the session that has the old code loaded
        assert old.views(without=["sites"]) == before
        assert len(old.rows("TABLE mine")) == len(before["fault_alarms"])
        old.write_hours(office(1) + 0.2, first_day=50)
        old.run()
        assert (46, 50, "continuous_flow") in old.spans()
        with fresh(spare_server) as new:
            for upgraded, expected in zip(definitions(old), definitions(new), strict=True):
                assert set(upgraded) == set(expected)

    with Database(spare_server.dsn("fresh")) as db:
        db.execute(f"DROP EXTENSION wfdd; CREATE EXTENSION wfdd VERSION '{__version__}'")
        for call in ("CALL wfdd.setup()", "CALL wfdd.run()", "SELECT wfdd.train('main')"):
            with pytest.raises(psycopg.errors.ObjectNotInPrerequisiteState, match="newer than the installed wfdd"):
                db.execute(call)


def test_models_of_other_libraries_are_refitted_and_score_the_same(db):
    populate(db)
    db.write_hours(office(1) + 0.2, first_day=50)
    write(db, readings_of(pressures(410))[1600:])
    db.run()
    before = db.views()
    db.execute(
        """
        UPDATE wfdd_store.models SET libraries = libraries || '{"scikit-learn": "0.24"}', model = ''
        WHERE model_id IN (SELECT model_id FROM wfdd_store.deployed)
        """
    )
    db.execute("SELECT wfdd_internal.rescore(subject) FROM wfdd_store.deployed")
    db.run()
    assert db.views() == before


def test_plain_database_moves_to_timescale(platform):
    if platform == "plain":
        pytest.skip("the move ends on TimescaleDB")
    with temporary_sandbox(plain=True) as server:
        with Database(server.dsn()) as db:
            populate(db)
            db.execute("CREATE VIEW mine AS TABLE wfdd.daily_features")
            before = db.views()
        restart_with(server, shared_preload_libraries="timescaledb", **{"timescaledb.telemetry_level": "off"})
        with Database(server.dsn()) as db, fresh(server) as new:
            db.execute("CALL wfdd.setup()")
            assert not db.has_timescale  # not until the DBA asks
            db.execute("CREATE EXTENSION timescaledb")
            assert "CALL wfdd.setup()" in db.health()["platform"].remedy
            db.execute("CALL wfdd.setup()")
            db.stop_jobs()
            assert len(db.rows(JOB)) == 1
            assert db.views() == before
            db.run()
            db.compress()
            assert db.views() == before
            assert db.value("SELECT count(*) FROM wfdd_store.daily_aggregate") == len(db.rows("TABLE mine"))
            db.write_hours(office(1) + 0.2, first_day=50)
            db.run()
            assert (46, 50, "continuous_flow") in db.spans()
            assert sorted(definitions(db)[0]) == sorted(definitions(new)[0])
