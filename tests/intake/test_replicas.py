"""Readings that come with triggers off, or by logical replication."""

import re

import pytest

from tests.support import HOUR, ROOT, START, Database, blocks, office, restart_with, wait_for
from wfdd_db.client.installation.sandbox import temporary_sandbox


@pytest.mark.both_ways
def test_a_session_that_acts_as_a_replica_loses_nothing(db):
    db.add_meter(method="threshold")
    db.execute("SET session_replication_role = replica")
    for statement, total in (
        ("INSERT INTO wfdd.inbox SELECT 'main', %s + n * interval '1 hour', 1 FROM generate_series(0, 23) n", 24),
        ("INSERT INTO wfdd.readings VALUES ('main', %s + interval '24 hours', 1)", 25),
        ("UPDATE wfdd.readings SET value = 2 WHERE ts = %s", 26),
        ("DELETE FROM wfdd.readings WHERE ts = %s", 24),
        ("INSERT INTO wfdd.text_inbox VALUES ('main', %s::timestamptz, 3)", 27),
    ):
        db.execute(statement, [START])
        with Database(db.dsn) as job:
            job.run()
        assert db.volume() == total


@pytest.mark.parametrize("trigger", ["queue_inserts ON wfdd.readings", "receive ON wfdd_store.received"])
def test_health_notices_a_lost_trigger_and_setup_restores_it(own_db, trigger):
    own_db.watch(office(2))
    own_db.compress()
    own_db.execute(f"DROP TRIGGER {trigger}")
    assert own_db.health()["lost_triggers"].status == "critical"
    own_db.execute("CALL wfdd.setup()")
    assert "lost_triggers" not in own_db.health()


def test_no_script_writes_to_the_catalog():
    scripts = "".join(path.read_text() for path in (*ROOT.glob("sql/*/*.sql"), *ROOT.glob("migrations/*/*.py")))
    assert re.findall(r"(?:UPDATE|INTO|DELETE FROM) pg_\w+", scripts) == []


def test_logical_replication_directly_and_as_the_manual_says(own_db):
    db, (script,) = own_db, [code for _, code in blocks("docs/bms.md") if "SUBSCRIPTION" in code]
    db.add_meter(method="threshold")
    db.add_meter("followed", method="threshold")
    with temporary_sandbox(plain=True) as bms_server:
        restart_with(bms_server, wal_level="logical")
        with Database(bms_server.dsn()) as bms:
            bms.execute("CREATE TABLE public.meter_log (LIKE wfdd.readings INCLUDING INDEXES)")
            bms.execute("CREATE PUBLICATION readings FOR TABLE wfdd.readings")
            bms.execute("CREATE PUBLICATION meters FOR TABLE meter_log")
            source = f"host={bms_server.home} dbname=wfdd user=postgres"
            db.execute(f"CREATE SUBSCRIPTION direct CONNECTION '{source}' PUBLICATION readings")
            for statement in script.replace("host=bms.example.com dbname=bms user=replicator", source).split(";")[:-1]:
                db.execute(statement)
            wait_for(lambda: db.value("SELECT bool_and(srsubstate IN ('s', 'r')) FROM pg_subscription_rel"))
            for table, meter in (("wfdd.readings", "main"), ("meter_log", "followed")):
                rows = [(meter, START + hour * HOUR) for hour in range(24)]
                bms.connection.cursor().executemany(f"INSERT INTO {table} VALUES (%s, %s, 1)", rows)
            try:
                wait_for(lambda: db.run() or [db.volume(), db.volume("followed")] == pytest.approx([24, 24]))
                assert ("replication" in db.health()) == db.has_timescale
                assert db.value("SELECT count(*) FROM wfdd.readings") == 48
            finally:
                for name in db.column("SELECT subname FROM pg_subscription"):
                    db.execute(f"DROP SUBSCRIPTION {name}")
