"""What a run records as news."""

from datetime import datetime, timezone

import numpy as np
import pytest

from tests.recent import DAYS, Lately, kinds, lately, leaking, send, start_leak
from tests.sensors import add_monitor, pressures, readings_of, write
from tests.support import DAY, HOUR, START, TODAY, office


def events(db):
    return db.rows("SELECT kind, diagnosis FROM wfdd.events ORDER BY event_id")


def test_alarm_opens_changes_and_ends_once_however_it_is_rescored(db):
    hourly = lately(db, 200)
    for first in (40, 80, 120, 160):
        hourly[first : first + 4] += 0.2
    hourly[195:198] += 0.2
    db.add_meter(expected_until=START + (TODAY - 2) * DAY)
    db.execute("LISTEN wfdd_events")
    for first in range(0, 162, 81):  # history, in parts that end inside leaks
        send(db, hourly[first : first + 81], 200 - first)
    assert events(db) == []
    assert list(db.connection.notifies(timeout=0)) == []

    send(db, hourly[162:198], 38)
    assert events(db) == [("opened", "continuous_flow")]
    assert [n.payload for n in db.connection.notifies(timeout=0)] == db.column("SELECT event_id::text FROM wfdd.events")
    db.execute("UNLISTEN *")
    assert "Lost so far: 14" in db.value("SELECT message FROM wfdd.events")
    db.call("train", "main", to_day=START.date() + (TODAY - 165) * DAY)
    db.call("alter_meter", "main", stamp="start")
    db.call("acknowledge", "main")
    db.run()
    db.call("relabel", "main", diagnosis="excess_usage")
    db.run()
    send(db, hourly[198:], 2)
    db.run()
    assert events(db) == [("opened", "continuous_flow"), ("changed", "excess_usage"), ("ended", "excess_usage")]


def test_warning_is_told_once(db):
    now = datetime.now(timezone.utc)
    hours = (now - START) // HOUR
    hourly = office(30, daytime=0).ravel()
    hourly[-3:] += 20
    db.add_meter(zone=f"Etc/GMT{now.hour - 12:+}")  # where it is noon
    readings = [(START + (hours - len(hourly) + hour) * HOUR, value) for hour, value in enumerate(hourly.tolist())]
    for part in (readings[:-1], readings[-1:]):
        db.write(part)
        db.run()
    assert [event for event in events(db) if event.kind == "warning"] == [("warning", "burst")]


def test_silence_and_episodes_are_told(db):
    db.add_meter(method="threshold")
    send(db, office(3), 6)
    add_monitor(db, options={"components": 1})
    shift = (TODAY - 5) * DAY
    write(db, [(meter, ts + shift, value) for meter, ts, value in readings_of(pressures(400, slice(390, 400)))])
    db.call("train_monitor", "node", to_ts=START + shift + 3 * DAY)
    db.run()
    db.call("resolve", "node")
    db.run()
    assert db.rows("SELECT kind, monitor, meter, diagnosis FROM wfdd.events ORDER BY event_id") == [
        ("opened", None, "main", "metering_error"),
        ("opened", "node", "c", "non_routine"),
    ]
    write(db, [(meter, ts + shift, value) for meter, ts, value in readings_of(pressures(450))[1600:]])
    db.run()
    assert db.rows("SELECT kind, monitor FROM wfdd.events ORDER BY event_id")[2:] == [("ended", "node")]


def test_old_files_are_no_news(db):
    start_leak(db, days_ago=400)
    db.watch(np.ones((3, 24)), "gone", expected_until=None)
    assert len(db.rows("TABLE wfdd.open_alarms")) == 2
    assert events(db) == []


def test_new_alarm_during_an_unresolved_leak_is_told_once(db):
    hourly = lately(db, 200)
    hourly[50:] += 0.1
    hourly[-4:, 8:18] += 1
    db.add_meter()
    send(db, hourly[:-4], 200)
    send(db, hourly[-4:], 4)
    for _ in range(2):
        db.run()
    assert [event for event in events(db) if event.diagnosis != "metering_error"] == [
        ("opened", "continuous_flow"),
        ("opened", "excess_usage"),
    ]


@pytest.mark.parametrize(
    "removal", ["TRUNCATE wfdd.readings", "DELETE FROM wfdd.readings", "SELECT wfdd.remove_meter('main')"]
)
def test_removing_a_running_leaks_readings_is_not_told_as_its_end(db, removal):
    start_leak(db)
    db.run()
    db.execute(removal)
    db.run()
    assert db.column("SELECT kind FROM wfdd.events ORDER BY event_id") == ["opened", "withdrawn"]


def test_undoing_a_resolve_or_changing_the_rule_leaves_the_last_message_true(db, one_platform):
    Lately(db, main=leaking(slice(45, None))).send_until(DAYS)
    (before,) = db.alarms()
    review = db.call("resolve", "main")
    db.run()
    db.call("undo_review", review)
    for minimum in (2, 10, 2):
        db.call("alter_site", "site", min_fault_days=minimum)
        db.run()
    assert (kinds(db), db.alarms()) == (["opened", "withdrawn", "opened"], [before])


def test_a_weekly_meter_that_is_no_longer_read_is_told(db, one_platform):
    db.add_meter(kind="counter")
    db.write((START + (TODAY - 12 - 7 * weeks) * DAY, 100.0 - weeks) for weeks in range(12))
    for _ in range(2):
        db.run()
    assert db.rows("SELECT kind, cause FROM wfdd.events") == [("opened", "no_readings")]


def test_an_open_leak_is_told_at_the_site_that_its_meter_moves_to(db, one_platform):
    Lately(db, main=leaking(slice(45, None))).send_until(DAYS)
    db.call("add_site", "other", weekend_days=db.value("SELECT weekend_days FROM wfdd_store.sites"))
    db.call("alter_meter", "main", site="other")
    for _ in range(2):
        db.run()
    told = db.rows("SELECT site, kind FROM wfdd.events WHERE kind <> 'warning' ORDER BY event_id")
    assert told == [("site", "opened"), ("site", "withdrawn"), ("other", "opened")]
