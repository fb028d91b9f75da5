"""Each way of misreporting gives the right total, the same in any order and batching, and the right word."""

import re
from collections import Counter
from datetime import timedelta

import numpy as np
import pytest

from tests.cleaning.misreports import CASES, DAYS, USE
from tests.cleaning.store import Store
from tests.support import MONDAY, START, office
from wfdd_db.maths.cleaning.readings import Meter, Readings
from wfdd_db.maths.cleaning.rules import clean
from wfdd_db.maths.clock import HOUR


def as_sent(case):
    return Readings(START.timestamp() + HOUR * case.hours, case.values), Meter(case.kind, 0.001, **case.settings)


@pytest.mark.parametrize("name", CASES)
def test_total_and_what_is_set_aside(name):
    cleaned = clean(*as_sent(CASES[name]))
    assert 1000 * cleaned.spans.volume.sum() == pytest.approx(CASES[name].total)
    assert Counter(cleaned.reasons[cleaned.reasons != ""]) == CASES[name].set_aside


@pytest.mark.parametrize("name", CASES)
def test_any_order_and_batching(name):
    readings, meter = as_sent(CASES[name])
    rng, rows = np.random.default_rng(0), np.arange(len(readings))
    batches = np.split(rows, np.sort(rng.choice(rows[len(rows) // 2 :], 20, replace=False)))
    for order in (batches, [batches[place] for place in rng.permutation(21)], np.array_split(rng.permutation(rows), 3)):
        store = Store(readings, meter)
        for batch in order:
            store.change(batch)
        store.assert_is_as_if_cleaned_whole()
    for batch in batches[:8:-4]:
        store.change(batch, is_there=False)
        store.assert_is_as_if_cleaned_whole()


# What a meter's state, alarms and warnings say, unless it is watched and has none.
STATES = {
    "two_registers": "mixed_series",
    "second_register_joins": "mixed_series",
    "counts_down": "counts_down",
    "never_counted": "constant",
}
ALARMS = {
    "cubic_feet_became_gallons": [(38, 48, "wrong_scale")],
    "gallons_became_cubic_feet": [(37, 48, "under_reading")],
    "worn": [(37, 48, "under_reading")],
    "second_register_joins": [(36, 47, "no_readings")],
    "blank_weekends": [(5, 6, "no_readings")],
    "spread_evenly": [(42, 44, "stuck_meter")],
    "backwards_for_days": [(37, 39, "reverse_flow")],
}
WARNINGS = {"burst": "burst"}
WORDS = {
    "two_registers": "Two series share its name",
    "second_register_joins": "Two series share its name",
    "counts_down": "counts down",
    "never_counted": "never counted",
    "cubic_feet_became_gallons": "7.48 times too high.*correct_scale",
    "gallons_became_cubic_feet": "7.48 times too low.*correct_scale",
    "worn": "10 times too low.*correct_scale",
    "backwards_for_days": "backwards",
}


def at(hours):
    return START + timedelta(hours=float(hours))


@pytest.mark.slow
def test_what_the_database_says_when_the_days_come_out_of_order(db):
    for name, case in CASES.items():
        unit = "L/h" if case.kind == "rate" else "L"
        db.add_meter(name, case.kind, unit, expected_until=at(case.hours[-1]), **case.settings)
    for first, end in ((0, 38), (41, DAYS + 1), (38, 41)):
        for name, case in CASES.items():
            rows = (case.hours >= 24 * first) & (case.hours < 24 * end)
            db.write(zip(map(at, case.hours[rows]), case.values[rows].tolist(), strict=True), name)
        db.run()

    alarms = {}
    for alarm in db.rows("SELECT * FROM wfdd.fault_alarms ORDER BY first_day"):
        days = (alarm.first_day - MONDAY).days, (alarm.last_day - MONDAY).days
        alarms.setdefault(alarm.meter, []).append((*days, alarm.cause))
    assert alarms == ALARMS
    assert db.column("SELECT meter FROM wfdd.open_alarms WHERE diagnosis <> 'metering_error'") == []
    assert db.rows("TABLE wfdd.daily_losses") == []
    assert dict(db.rows("SELECT meter, state FROM wfdd.meters WHERE state <> 'watching'")) == STATES
    assert dict(db.rows("SELECT meter, kind FROM wfdd.early_warnings")) == WARNINGS
    assert db.health()["misreporting_meters"].finding.endswith("counts_down, second_register_joins, two_registers.")
    for name, case in CASES.items():
        assert 1000 * db.volume(name) == pytest.approx(case.total), name
        assert Counter(row.reason for row in db.set_aside(name)) == case.set_aside, name
    said = dict(
        db.rows(
            "SELECT meter, coalesce(explanation, detail) FROM wfdd.meters LEFT JOIN wfdd.fault_alarms USING (meter)"
        )
    )
    assert [name for name, words in WORDS.items() if not re.search(words, said[name])] == []
    burst = db.value("SELECT excess_volume FROM wfdd.system_alarms WHERE meter = 'huge_burst'")
    assert 1000 * burst == pytest.approx(2 * 2000 * USE.mean(), rel=0.01)


@pytest.mark.parametrize(("before", "after"), [(1, 1000), (1000, 1)])
def test_scale_beyond_belief_is_one_alarm(db, before, after):
    db.watch(office(49) * np.where(np.arange(49) < 28, before, after)[:, None])
    assert [alarm.cause for alarm in db.alarms()] == ["wrong_scale"]


def test_feed_that_dies_before_its_usual_weekend_gap_stays_silent(db):
    hourly = office(46)
    hourly[np.arange(46) % 7 > 4] = hourly[45, 10:] = np.nan  # on a Thursday
    db.watch(hourly)
    for today in (47, 48, 49):
        db.execute("UPDATE wfdd_store.meters SET expected_until = %s", [at(24 * today + 7)])
        db.run()
        assert db.spans()[-1][:2] == (45, today - 1)


def test_outages_over_two_weekends_running_are_both_told(db):
    hourly = office(16)
    hourly[[4, 11], 12:] = hourly[[5, 6, 12, 13]] = np.nan
    db.watch(hourly)
    assert db.spans() == [(4, 6, "metering_error"), (11, 13, "metering_error")]


@pytest.mark.parametrize("method", ["adaptive", "threshold"])
def test_feed_that_leaves_out_weekends_is_silent_only_when_a_working_day_is_missed(db, method):
    hourly = office(47)
    hourly[np.arange(47) % 7 > 4] = np.nan
    db.watch(hourly[:40], method=method)
    db.write_hours(hourly[40:], first_day=40)
    for today, alarms in ((49, [(5, 6)]), (50, [(5, 6), (47, 49)])):
        db.execute("UPDATE wfdd_store.meters SET expected_until = %s", [at(24 * today + 7)])  # time passes
        db.run()
        assert [span[:2] for span in db.spans()] == alarms
