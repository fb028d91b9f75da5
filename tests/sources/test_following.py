"""What runs take from a source, and what a source in trouble cannot stop."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timezone

import psycopg
import pytest

from tests.support import DAY, HOUR, START, Database, wait_for
from wfdd_db.client import pipeline


def follow(db, columns="ts timestamptz, value text", **settings):
    db.execute(f"CREATE TABLE trend (meter text, {columns})")
    db.call("add_source", "bms", relation="trend", **settings)


def log(db, *rows):
    for hours, value in rows:
        db.execute("INSERT INTO trend VALUES ('main', %s, %s)", [START + hours * HOUR, value])


def stored(db):
    return [((ts - START) / HOUR, value) for ts, value in db.rows("SELECT ts, value FROM wfdd.readings ORDER BY ts")]


def state(db):
    return db.value("SELECT state FROM wfdd.sources WHERE source = 'bms'")


def test_new_late_and_revised_rows_are_taken(bms):
    follow(bms)
    bms.add_meter()
    log(bms, (0, "1"), (100, "2"), (1e6, "9"))  # the last from a clock that is far ahead
    bms.run()
    assert bms.row("SELECT state, newest_row FROM wfdd.sources") == ("following", START + 100 * HOUR)
    bms.execute("UPDATE trend SET value = '5' WHERE value = '2'")
    log(bms, (1, "3"), (60, "4"), (101, "6"))
    bms.run()
    assert stored(bms) == [(0, 1), (1, 3), (60, 4), (100, 5), (101, 6)]
    assert bms.column("SELECT reason FROM wfdd_store.rejected_readings") == ["implausible_time"]
    assert bms.volume() == pytest.approx(19)

    versions = bms.rows("SELECT flows_version FROM wfdd_store.work_queue")
    bms.run()
    assert bms.rows("SELECT flows_version FROM wfdd_store.work_queue") == versions
    bms.execute("TRUNCATE wfdd.readings")
    bms.call("alter_source", "bms", reread=True)
    bms.run()
    assert bms.volume() == pytest.approx(19)

    bms.call("remove_source", "bms")
    log(bms, (102, "7"))
    bms.run()
    assert bms.volume() == pytest.approx(19)


def test_what_is_no_reading_is_listed_once_and_fails_nothing(bms):
    follow(bms)
    log(bms, (0, " 1.5e1 "), (1, "unavailable"), (2, None), (3, "1e999"), (4, "1,5"), (5, "2"), (5, "2"), (5, "1"))
    bms.execute("INSERT INTO trend VALUES (NULL, %s, '1'), ('main', 'infinity', '8'), ('main', NULL, '1')", [START])
    for _ in range(2):
        bms.run()
    assert stored(bms) == [(0, 15), (5, 2)]
    not_numbers = [(text, "not_a_number") for text in ("unavailable", None, "1e999", "1,5")]
    assert bms.set_aside() == [*not_numbers, ("1", "conflicting_value"), ("8", "no_time")]
    assert bms.value("SELECT count(*) FROM wfdd_store.rejected_readings") == 7
    bms.execute("UPDATE trend SET value = '3' WHERE value = 'unavailable'")
    bms.run()
    assert (stored(bms)[1], bms.set_aside()[0]) == ((1, 3), (None, "not_a_number"))


@pytest.mark.parametrize(
    ("ts", "written"),
    [
        ("timestamp", "at AT TIME ZONE 'UTC'"),
        ("integer", "extract(epoch FROM at)"),
        ("float8", "extract(epoch FROM at)"),
        ("bigint", "1000 * extract(epoch FROM at)"),
        ("numeric", "1000 * extract(epoch FROM at)"),
    ],
)
def test_times_of_any_type_in_any_session(bms, ts, written):
    follow(bms, f"ts {ts}, value real")
    bms.execute("SET TimeZone = 'Asia/Kathmandu'; SET extra_float_digits = -10")
    for hours in (100, 60, 40):
        bms.execute(f"INSERT INTO trend SELECT 'main', {written}, 0.1 FROM (SELECT %s AS at) t", [START + hours * HOUR])
        bms.run()
    assert stored(bms) == [(40, 0.1), (60, 0.1), (100, 0.1)]


def log_minutes(db, meters, first_day, days):
    db.execute(
        "INSERT INTO trend SELECT m, %s + n * interval '1 minute', 1 "
        "FROM unnest(%s::text[]) m, generate_series(0, %s::int * 1440 - 1) n",
        [START + first_day * DAY, meters, days],
    )


def rows_read_by_a_run(db):
    count = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'trend'"
    with db.connection.transaction():
        before = db.value(count)
        while name := db.value("SELECT wfdd_internal.claim_source(now())"):
            assert not db.value("SELECT wfdd_internal.follow_source(%s)", [name])
        return db.value(count) - before


@pytest.mark.slow
@pytest.mark.usefixtures("one_platform")
def test_long_history_is_read_in_turns_and_no_late_row_is_lost(bms):
    follow(bms, "ts timestamptz, value float8")
    log_minutes(bms, list("abcd"), 0, 30)
    log_minutes(bms, ["logger"], 0, 24)
    bms.execute("CREATE INDEX ON trend (ts); ANALYZE trend")
    bms.run()
    assert bms.row("SELECT count(*), count(DISTINCT xmin::text) AS commits FROM wfdd.readings") == (207_360, 5)
    assert rows_read_by_a_run(bms) < 160_000

    log_minutes(bms, ["logger"], 24, 6)  # six days at once
    log_minutes(bms, ["portal"], 26, 1)  # new, and three days behind
    bms.run()
    assert bms.value("SELECT (SELECT count(*) FROM trend) - count(*) FROM wfdd.readings") == 0
    log_minutes(bms, ["ancient"], -400, 1)
    wait_for(lambda: bms.run() or bms.rows("SELECT 1 FROM wfdd.readings WHERE meter = 'ancient'"))


def test_meter_that_always_lags_is_read_each_day(bms):
    follow(bms)
    for today in range(3, 8):
        bms.execute("INSERT INTO trend VALUES ('prompt', %s, '1')", [START + today * DAY])
        bms.run()
        log(bms, (24 * (today - 3), "2"))
        bms.run()
        assert bms.value("SELECT count(*) FROM wfdd.readings WHERE meter = 'main'") == today - 2


def test_value_that_is_later_marked_bad_stops_counting(bms):
    follow(bms)
    bms.add_meter()
    log(bms, (0, "1"), (1, "70"), (2, "1"), (200, "1"))
    bms.run()
    bms.execute("UPDATE trend SET value = 'quality 0' WHERE value = '70'")
    bms.run()
    assert (bms.volume(), bms.set_aside()) == (pytest.approx(3), [("quality 0", "not_a_number")])
    bms.write([(START + HOUR, 2)])
    log(bms, (3, "1"))
    bms.run()
    assert bms.volume() == pytest.approx(6)


@pytest.mark.both_ways
def test_operators_corrections_stand(bms):
    bms.execute("SET ROLE engineer")
    follow(bms)
    bms.add_meter()
    log(bms, (0, "1"), (1, "20"), (2, "30"), (3, "40"))
    bms.run()
    bms.execute(
        "UPDATE wfdd.readings SET value = 2 WHERE value IN (20, 40); DELETE FROM wfdd.readings WHERE value = 30"
    )
    bms.execute("UPDATE trend SET value = 'bad' WHERE value = '40'; UPDATE trend SET value = '5' WHERE value = '1'")
    for reread in (False, True):
        bms.call("alter_source", "bms", reread=reread)
        bms.run()
        assert stored(bms) == [(0, 5), (1, 2), (3, 2)]
        assert bms.set_aside() == [("20", "conflicting_value"), ("30", "conflicting_value"), ("bad", "not_a_number")]
    bms.call("forget_corrections", "main")
    bms.call("alter_source", "bms", reread=True)
    bms.run()
    assert (stored(bms)[:3], bms.set_aside()) == ([(0, 5), (1, 20), (2, 30)], [("bad", "not_a_number")])


def test_history_under_a_meters_old_name_is_not_copied_again(bms):
    follow(bms)
    bms.add_meter()
    log(bms, (0, "1"))
    bms.run()
    bms.call("rename_meter", "main", new_name="east")
    bms.execute("INSERT INTO trend VALUES ('east', %s, '1')", [START + HOUR])
    bms.run()
    assert bms.column("SELECT meter FROM wfdd.readings") == ["east", "east"]


def test_local_times_keep_the_hour_that_is_repeated(bms):
    follow(bms, "ts timestamp, value text", time_zone="Europe/Berlin")
    midnight = datetime(2024, 10, 26, 22, tzinfo=timezone.utc)
    for value, hour in enumerate((1, 2, 2, 3), start=1):
        bms.execute("INSERT INTO trend VALUES ('main', %s, %s)", [f"2024-10-27 {hour}:00", value])
        bms.run()
    assert bms.rows("SELECT ts, value FROM wfdd.readings ORDER BY ts") == [
        (midnight + n * HOUR, n) for n in range(1, 5)
    ]
    assert bms.value("SHOW TimeZone") != "Europe/Berlin"
    with pytest.raises(psycopg.Error, match="would be stored twice"):
        bms.call("alter_source", "bms", time_zone="Europe/London")


def test_foreign_table(bms):
    server = {
        name: bms.value(f"SHOW {setting}") for name, setting in (("host", "unix_socket_directories"), ("port", "port"))
    }
    bms.execute("CREATE EXTENSION postgres_fdw; CREATE TABLE trend (meter text, ts timestamptz, value text)")
    bms.execute(
        f"""CREATE SERVER far FOREIGN DATA WRAPPER postgres_fdw
            OPTIONS (host '{server["host"]}', port '{server["port"]}', dbname '{bms.connection.info.dbname}');
        CREATE USER MAPPING FOR CURRENT_USER SERVER far;
        CREATE FOREIGN TABLE remote (meter text, ts timestamptz, value text) SERVER far OPTIONS (table_name 'trend')"""
    )
    bms.call("add_source", "bms", relation="remote")
    for hours in (0, 1):
        log(bms, (hours, "5"))
        bms.run()
    assert stored(bms) == [(0, 5), (1, 5)]
    bms.execute("SELECT postgres_fdw_disconnect_all()")


@pytest.mark.parametrize(
    ("trouble", "detail"), [("LOCK bms.trend", "is locked"), ("ALTER TABLE bms.trend RENAME TO old; COMMIT", "is gone")]
)
def test_source_that_is_locked_or_gone_stops_nothing_and_catches_up(bms, trouble, detail):
    follow(bms)
    log(bms, (0, "1"))
    bms.execute("CREATE VIEW other AS SELECT 'main' AS meter, timestamptz '2024-01-02Z' AS ts, 2 AS value")
    bms.call("add_source", "other", relation="other")
    bms.add_meter(expected_until=START + DAY)
    with Database(bms.dsn) as vendor:
        vendor.execute(f"BEGIN; {trouble}")
        bms.run()
        vendor.execute("ROLLBACK; ALTER TABLE IF EXISTS bms.old RENAME TO trend")
    assert (bms.volume(), state(bms)) == (2, "failing")
    assert detail in bms.value("SELECT detail FROM wfdd.sources WHERE source = 'bms'")
    assert bms.health()["sources"].finding.endswith(": bms.")
    bms.run()
    assert (bms.volume(), state(bms), "sources" in bms.health()) == (pytest.approx(3), "following", False)


def follow_what_hangs(db, **settings):
    db.execute("CREATE VIEW stuck AS SELECT 'main' AS meter, now() AS ts, 1 AS value FROM pg_sleep(600)")
    db.call("add_source", "bms", relation="stuck", **settings)


def test_source_that_hangs_is_cut_short_and_rests(bms):
    follow_what_hangs(bms, time_limit="0.5 seconds")
    bms.add_meter()
    bms.write([(START, 4)])
    with Database(bms.dsn) as watcher, ThreadPoolExecutor() as pool:
        run = pool.submit(bms.run)
        wait_for(lambda: state(watcher) == "slow")
        assert watcher.volume() == 4
        assert watcher.value("SELECT wfdd.cancel_slow_reads()") == 1
        run.result()
    assert (state(bms), "sources" in bms.health()) == ("slow", True)
    assert bms.value("SELECT rests_until - read_at > '4 seconds' FROM wfdd_store.sources")
    if bms.has_timescale:
        job = bms.value("SELECT job_id FROM timescaledb_information.jobs WHERE proc_name = 'watch_job'")
        bms.execute("CALL public.run_job(%s)", [job])


def test_cancelled_run_stops_and_the_next_passes_the_source_by(bms):
    follow_what_hangs(bms, time_limit="1 hour")
    with Database(bms.dsn) as watcher, ThreadPoolExecutor() as pool:
        run = pool.submit(bms.run)
        wait_for(lambda: watcher.rows("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"))
        assert watcher.value("SELECT wfdd.cancel_slow_reads()") == 0
        bms.connection.cancel_safe()
        assert isinstance(run.exception(), psycopg.errors.QueryCanceled)
    bms.run()
    assert bms.value("SELECT read_at FROM wfdd.sources") is None


@pytest.mark.parametrize(
    ("relation", "settings", "problem"),
    [
        ("VIEW r AS SELECT 1 AS meter, now() AS ts", {}, "has no column value"),
        ("VIEW r AS SELECT 1 AS meter, 'today' AS ts, 1 AS value", {}, "ts of bms.r has the type text"),
        ("TEMP TABLE r (meter text, ts bigint, value text)", {}, "no lasting table"),
        ("VIEW r AS TABLE wfdd.readings", {"overlap": -HOUR}, "overlap must be"),
        ("VIEW r AS TABLE wfdd.readings", {"run_as": "nobody"}, "no role nobody"),
    ],
)
def test_unfit_source_is_refused_with_a_hint(bms, relation, settings, problem):
    with pytest.raises(psycopg.Error, match=problem) as refusal, bms.connection.transaction():  # noqa: PT012
        bms.execute(f"CREATE {relation}")
        bms.call("add_source", "bms", relation="r", **settings)
    assert refusal.value.diag.message_hint


def test_commands(bms, wfdd_db, monkeypatch):
    def source(*arguments, **expected):
        return wfdd_db("source", *arguments, "--dsn", bms.dsn, **expected)

    bms.execute("""CREATE VIEW "it's %s" AS SELECT 'main' AS meter, now() AS ts, 1 AS value FROM pg_sleep(600)""")
    source("add", "a'b", '''bms."it's %s"''', "--overlap", "1 hour")
    source("alter", "a'b", "--time-limit", "0.1 seconds")
    monkeypatch.setattr(pipeline, "WATCH_SECONDS", 0.1)
    wfdd_db("run", "--dsn", bms.dsn)
    (listed,) = json.loads(source("list", "--format", "json").stdout)
    assert (listed["source"], listed["state"], listed["overlap_seconds"]) == ("a'b", "slow", 3600)
    source("remove", "a'b")
    assert "wfdd-db source list" in source("remove", "a'b", succeeds=False).output
