"""Warnings about the day in progress."""

import pytest

from tests.support import DAY, HOUR, START, office


def warnings_after(db, flows, first_hour=0):
    db.write((START + 42 * DAY + hour * HOUR, flow) for hour, flow in enumerate(flows, first_hour))
    db.call("alter_meter", "main", expected_until=START + 42 * DAY + (first_hour + len(flows)) * HOUR)
    db.run()
    return db.rows("SELECT kind, since, flow FROM wfdd.early_warnings")


def test_night_flow_is_known_by_seven(db):
    db.watch(office(42))
    night = office(1, seed=5)[0, :6] + 0.05
    assert warnings_after(db, night[:3]) == []
    assert warnings_after(db, night[3:], 3) == [("night_flow", START + 42 * DAY, pytest.approx(0.07, abs=0.01))]


def test_burst_is_known_within_two_hours_and_clears_when_it_stops(db):
    db.watch(office(42))
    assert warnings_after(db, office(1, seed=5)[0, :13]) == []
    assert warnings_after(db, [2.5, 2.6], 13) == [("burst", START + 42 * DAY + 13 * HOUR, 2.6)]
    assert warnings_after(db, [0.5], 15) == []


def test_night_flow_is_hushed_once_its_leak_has_an_alarm(db):
    hourly = office(46)
    hourly[42:] += 0.2
    db.watch(hourly[:42])
    for first, end, is_hushed in ((0, 7, False), (7, 79, True)):
        warnings_after(db, hourly[42:].ravel()[first:end], first)
        assert db.rows("SELECT kind, is_hushed FROM wfdd.early_warnings") == [("night_flow", is_hushed)]
