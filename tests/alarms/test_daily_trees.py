"""A simulated block of flats, in daily totals."""

import numpy as np
import pytest

from tests.support import DAY, START, comparable, day

DAYS = 70
pytestmark = pytest.mark.usefixtures("one_platform")


def flats(count=4):
    return {f"flat {number}": np.random.default_rng(number).gamma(9, 0.06, DAYS).round(2) for number in range(count)}


def set_up(db, meters):
    for meter in meters:
        db.add_meter(meter, parent=None if meter == "main" else "main", expected_until=START + DAYS * DAY)


def send(db, meters, days=range(DAYS)):
    for meter, totals in meters.items():
        db.write(((START + number * DAY, totals[number]) for number in days if np.isfinite(totals[number])), meter)
    db.run()


def load(db, main, children):
    set_up(db, meters := {"main": main} | children)
    send(db, meters)


def told(db):
    return db.rows("SELECT meter, cause FROM wfdd.all_alarms WHERE priority <> 'low' ORDER BY meter, cause")


@pytest.mark.parametrize("share", [0, 0.6])
def test_main_that_counts_less_than_its_flats(db, share):
    main = sum((children := flats()).values())
    main[30], main[:30] = main[30] + (1 - share) * main[:30].sum() * (share == 0), share * main[:30]
    load(db, main, children)
    (alarm,) = (found for found in db.alarms() if found.priority != "low" and found.diagnosis == "metering_error")
    assert (alarm.cause, alarm.first_day, alarm.seen_through, alarm.cost) == ("under_reading", day(0), day(29), None)
    assert "more than it did" in alarm.explanation


@pytest.mark.both_ways
def test_empty_flat_is_no_fault_and_hides_no_loss(db):
    children = flats()
    children["flat 0"][30:] = 0
    meters = {"main": 1.02 * sum(children.values()) + 1.2 * (np.arange(DAYS) >= 50)} | children
    set_up(db, meters)
    for days in (range(40), range(40, 66), range(66, DAYS)):
        send(db, meters, days)
    assert told(db) == [("main", "unmetered_flow")]
    assert "idle" in db.alarms("flat 0")[-1].explanation
    (loss,) = db.rows("SELECT * FROM wfdd.fault_alarms WHERE cause = 'unmetered_flow'")
    assert (loss.excess_volume, "night" in loss.explanation) == (pytest.approx(24, rel=0.15), False)
    balance = db.rows("SELECT day, unmetered_volume, margin FROM wfdd.water_balance ORDER BY day")
    assert np.mean([row.unmetered_volume is not None for row in balance]) == 1
    assert (balance[0].margin, balance[-1].margin) == (0, pytest.approx(0.54, rel=0.2))

    db.call("alter_meter", "main")
    db.run()
    assert comparable(db.rows("SELECT day, unmetered_volume, margin FROM wfdd.water_balance")) == comparable(balance)


@pytest.mark.parametrize(("shown", "cause"), [(0, "stopped_meter"), (np.nan, "no_readings")])
def test_flat_whose_meter_fails_is_told_and_its_use_is_no_loss(db, shown, cause):
    main = sum((children := flats(8)).values())
    children["flat 0"][40:] = shown
    load(db, main, children)
    assert [alarm for alarm in told(db) if alarm.cause != "extra_use"] == [("flat 0", cause)]
    assert db.value("SELECT count(unmetered_volume) FROM wfdd.water_balance") >= 0.9 * DAYS


def test_main_that_is_read_fortnightly_is_set_against_the_same_days(db):
    children = {meter: totals * np.where(np.arange(DAYS) // 7 % 2, 0.4, 1) for meter, totals in flats().items()}
    db.add_meter(kind="counter", expected_until=START + DAYS * DAY)
    db.write((START + number * DAY, sum(children.values())[:number].sum()) for number in range(0, DAYS + 1, 14))
    set_up(db, children)
    send(db, children)
    assert db.rows("SELECT cause FROM wfdd.all_alarms WHERE meter = 'main'") == []
