"""`wfdd-db worker`, as a process that is left running."""

import signal

import pytest

from tests.conftest import make_managed
from tests.support import DAY, OWNER, START, WORKER, Database, in_background, office, pooler, wait_for
from wfdd_db.client.database import connect
from wfdd_db.client.importer.mapping import Mapping
from wfdd_db.client.web.uploads import Choices, Upload
from wfdd_db.client.worker.driver import drive_run

pytestmark = [pytest.mark.as_worker, pytest.mark.usefixtures("one_platform")]
BLOCKED = "SELECT FROM pg_stat_activity WHERE usename = %s AND wait_event_type = 'Lock'"


def send_a_day(db, number):
    """And wait for a worker to notice."""
    db.write_hours(office(1), first_day=number)
    wait_for(lambda: db.value("SELECT count(*) FROM wfdd.daily_features") == number + 1)


def worker_check(db):
    return db.row("SELECT status, finding FROM wfdd.health WHERE subject = 'worker'")


def test_it_wakes_reconnects_shows_in_health_and_stops_on_a_signal_with_nothing_lost(db):
    db.add_meter(method="threshold")
    db.execute("UPDATE wfdd_store.state SET run_finished_at = NULL")
    assert worker_check(db) == ("warning", "No worker is running.")
    with in_background("worker", "--dsn", db.dsn_of(WORKER)) as worker, Database(db.dsn) as holder:
        send_a_day(db, 0)
        assert f"(pid {worker.pid})" in worker_check(db).finding
        db.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = %s", [WORKER])
        send_a_day(db, 1)
        with holder.connection.transaction():
            holder.execute("SELECT wfdd_internal.mark(wfdd_internal.take('{main}'))")  # as another run would
            db.write_hours(office(1), first_day=2)
            wait_for(lambda: db.execute(BLOCKED, [WORKER]).rowcount)
            worker.send_signal(signal.SIGTERM)
            assert worker.wait(60) == 0
    assert (worker_check(db).status, "stopped at" in worker_check(db).finding) == ("warning", True)
    db.run()
    assert db.volume() == pytest.approx(3 * office(1).sum())


def test_several_share_the_work_behind_a_pooler_and_one_may_be_killed(db, server):
    hourly = office(40)
    hourly[33:36] += 0.5
    for number in range(60):
        db.add_meter(f"meter {number}", method="threshold", expected_until=START + 40 * DAY)
    with (
        pooler(server, db, WORKER) as dsn,
        in_background("worker", "--dsn", dsn) as doomed,
        in_background("worker", "--dsn", dsn) as other,
    ):
        wait_for(lambda: all(f"(pid {it.pid})" in worker_check(db).finding for it in (doomed, other)))
        with Database(db.dsn) as holder, holder.connection.transaction():
            holder.execute("LOCK wfdd_store.scores")
            with db.connection.transaction():
                for number in range(60):
                    db.write_hours(hourly, f"meter {number}")
            wait_for(lambda: db.execute(BLOCKED, [WORKER]).rowcount == 2)  # each holds a batch
            doomed.kill()
        wait_for(lambda: db.value("SELECT count(DISTINCT meter) FROM wfdd.fault_alarms") == 60)
    assert db.value("SELECT count(*) FROM wfdd.models") == 60


@pytest.mark.usefixtures("way")
def test_it_follows_a_failover(spare_server, standby):
    make_managed(spare_server, "managed")
    with (
        in_background("worker", "--dsn", f"host={standby.home},{spare_server.home} dbname=managed user={WORKER}"),
        Database(spare_server.dsn("managed")) as primary,
    ):
        primary.add_meter(method="threshold")
        send_a_day(primary, 0)
        spare_server.stop()
        standby.pg_ctl("promote")
        with Database(standby.dsn("managed")) as promoted:
            send_a_day(promoted, 1)


def test_a_woken_run_leaves_sources_alone_and_no_time_limit_of_the_role_stops_it(db):
    db.add_meter(method="threshold")
    with Database(db.dsn_of(OWNER)) as owner, Database(db.dsn_of(WORKER)) as worker:
        owner.call("add_source", "own", relation="wfdd.readings")
        owner.write_hours(office(200))
        worker.execute("SET statement_timeout = '20ms'")
        drive_run(worker.connection, is_brief=True)
        assert owner.volume() == pytest.approx(office(200).sum())
        assert owner.value("SELECT read_at FROM wfdd.sources") is None


def test_it_ends_the_read_of_a_source_that_hangs(db, wfdd_db, monkeypatch):
    monkeypatch.setattr("wfdd_db.client.pipeline.WATCH_SECONDS", 0.2)
    with Database(db.dsn_of(OWNER)) as owner:
        owner.execute(
            "CREATE OR REPLACE VIEW hanging AS SELECT 'main' AS meter, now() AS ts, pg_sleep(0)::text AS value"
        )
        owner.call("add_source", "bms", relation="hanging", time_limit="100 ms")
        owner.execute(
            "CREATE OR REPLACE VIEW hanging AS SELECT 'main' AS meter, now() AS ts, pg_sleep(600)::text AS value"
        )
        wfdd_db("worker", "--once", "--dsn", db.dsn_of(WORKER))
        assert owner.value("SELECT state FROM wfdd.sources") == "slow"


def test_an_operators_upload_shows_no_result_until_a_worker_has_scored_it(db):
    db.execute("DROP ROLE IF EXISTS ursula; CREATE ROLE ursula LOGIN IN ROLE wfdd_operator")
    upload = Upload("water.csv", choices=Choices(Mapping(time_zone="UTC"), True, None, None))
    upload.path.write_text("time,main (L)\n" + "".join(f"2024-01-13 {hour:02}:00,{hour % 5}\n" for hour in range(24)))
    upload.start("importing", lambda: connect(db.dsn_of("ursula")))
    wait_for(lambda: upload.task == "Looking for faults")
    assert upload.is_busy
    db.run()
    wait_for(lambda: not upload.is_busy)
    assert (upload.stage, upload.problem) == ("done", None)
