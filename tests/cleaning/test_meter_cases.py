"""Readings as meters really send them. Each result must be the same however they arrive."""

import random
from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.support import DAY, HOUR, QUARTER, START, day, office

NOON = START + 12 * HOUR


@pytest.fixture
def deliver(db, one_platform):
    """Sends the readings to three meters: together, in order run by run, and shuffled. Returns main's days."""

    def deliver(readings, kind="counter", unit="L", **settings):
        readings = list(readings)
        orders = {"in_order": readings, "shuffled": random.Random(1).sample(readings, len(readings))}
        for meter in ("main", *orders):
            db.add_meter(meter, kind, unit, expected_until=max(readings)[0], **settings)
        db.write(readings)
        size = -(-len(readings) // 7)
        for start in range(0, len(readings), size):
            for meter, order in orders.items():
                db.write(order[start : start + size], meter)
            db.run()
        flows = "SELECT ts, volume, coverage FROM wfdd.hourly_flows WHERE meter = %s ORDER BY ts"
        for meter in orders:
            assert db.rows(flows, [meter]) == db.rows(flows, ["main"])
            assert db.set_aside(meter) == db.set_aside()
            assert db.spans(meter) == db.spans()
        return db.rows("SELECT * FROM wfdd.daily_features WHERE meter = 'main' ORDER BY day")

    return deliver


def every(step, values, start=NOON):
    return [(start + index * step, float(value)) for index, value in enumerate(values) if value == value]


def litres(days):
    return pytest.approx([1000 * row.volume for row in days])


@pytest.mark.parametrize(
    ("register", "settings", "expected", "known_quarters", "set_aside"),
    [
        ([5000, 0, 5002], {}, 2, 2, [("0", "glitch")]),
        ([5000, 0, 0, 3, 5002], {}, 2, 4, [("0", "glitch"), ("0", "glitch"), ("3", "glitch")]),
        ([0, 5000, 5002, 5005, 5006], {}, 6, 3, [("0", "glitch")]),
        ([7410, 107410, 7410, 7420], {}, 10, 3, [("107410", "glitch")]),
        ([7410, 107410, 0, 7420], {}, 10, 3, [("107410", "glitch"), ("0", "glitch")]),
        ([1000.0, 999.9, 1000.0, 999.9, 1001.0], {}, 1, 4, [("999.9", "glitch")] * 2),
        ([999930, 50, 60], {"wraps_at": 1e6}, 130, 2, []),
        ([999930, 500000, 50, 60], {"wraps_at": 1e6}, 130, 3, [("500000", "glitch")]),
        ([999930, 50, 60], {}, 10, 1, [("50", "register_reset")]),
        ([84000, 84010, 350, 360], {}, 20, 2, [("350", "register_reset")]),
        ([840000, 840010, 350, 360], {"wraps_at": 1e6}, 20, 2, [("350", "register_reset")]),
        ([350, 360, 84000, 84010], {"max_flow": 5}, 20, 2, [("84000", "above_max_flow")]),
        ([65534, 4294967295, 65535], {}, 1, 2, [("4294967295", "error_code")]),
        ([65534, 65535, -9999], {}, 1, 1, [("-9999", "negative")]),
        ([2000000.01, 2000000.04], {}, 0.03, 1, []),
        ([5, 7, 8], {"scale": 10}, 30, 2, []),
    ],
)
def test_register(db, deliver, register, settings, expected, known_quarters, set_aside):
    (row,) = deliver(every(QUARTER, register), **settings)
    assert 1000 * row.volume == pytest.approx(expected)
    assert row.coverage == pytest.approx(known_quarters / 96)
    assert db.set_aside() == set_aside


def test_hourly_register(db, deliver):
    deliver(every(HOUR, [0, 10, 20, 30]))
    assert db.rows("SELECT hour, volume FROM wfdd.hourly_flows WHERE meter = 'main' ORDER BY ts") == [
        (hour, pytest.approx(0.01)) for hour in (12, 13, 14)
    ]


@pytest.mark.parametrize("step", [QUARTER, HOUR])
def test_register_that_restarts_at_midnight_sometimes_late(db, deliver, step):
    per_day = DAY // step
    uses = np.zeros((5, per_day))
    uses[:, per_day // 3] = [50, 5, 700, 700, 20]  # all of a day's use at once, after an idle night
    register = np.column_stack([np.zeros(5), uses.cumsum(axis=1)[:, :-1]])
    register[[2, 4], 0] = [5, 700]
    assert litres(deliver(every(step, register.ravel(), START))) == [50, 5, 700, 700, 20]
    assert db.set_aside() == []


def test_glitch_at_midnight_is_no_restart(deliver):
    register = 10.0 * np.arange(193)
    register[[96]] = 0
    assert litres(deliver(every(QUARTER, register, START))) == [960, 960]


@pytest.mark.parametrize(
    ("kind", "meanwhile", "length"),
    [("counter", "nothing", 3), ("counter", "stale", 3), ("volume", "nothing", 14), ("volume", "stale", 3)],
)
@pytest.mark.slow
def test_silence_then_the_whole_total_is_a_metering_error(db, deliver, kind, meanwhile, length):
    uses = 1000 * office(60).ravel()
    total, gap = uses.sum(), slice(35 * 24, (35 + length) * 24 - 1)
    uses[gap.stop] += uses[gap].sum()
    uses[gap] = 0
    values = uses if kind == "volume" else np.append(5000, 5000 + uses.cumsum())
    if meanwhile == "nothing":
        values[gap.start + (kind == "counter") : gap.stop + (kind == "counter")] = np.nan
    deliver(every(HOUR, values, START), kind)
    assert 1000 * db.volume() == pytest.approx(total)
    assert db.spans() == [(35, 34 + length, "metering_error")]


def test_gap_in_a_polled_rate_is_unknown(deliver):
    minute = timedelta(minutes=1)
    (row,) = deliver(every(minute, [0, 0, 0] + [np.nan] * 50 + [20]), "rate", "L/min")
    assert 1000 * row.volume == pytest.approx(20)
    assert row.coverage == pytest.approx(4 / 1440)


def test_error_codes_in_interval_volumes(db, deliver):
    assert litres(deliver(every(QUARTER, [5, 65535, 99999, -1, 3.4e38, 7]), "volume")) == [12]
    assert [row.reason for row in db.set_aside()] == ["error_code", "error_code", "negative", "error_code"]


@pytest.mark.parametrize(
    ("values", "total"),
    [
        ([8200, 9100, 9999, 10400, 7000], 44699),
        ([9999, 9100, 8000], 27099),
        ([80, 90, 9999, 100], 270),
        ([8200, 9999, 9999, 9999, 7000], 15200),
    ],
)
def test_a_use_that_happens_to_be_an_error_code_counts(deliver, values, total):
    assert litres(deliver(every(QUARTER, values), "volume")) == [total]


def test_on_change_rate_holds_its_value(deliver):
    readings = [(START, 0), (START + 6 * HOUR, 10), (START + timedelta(hours=6, minutes=5), 0)]
    (row,) = deliver(readings, "rate", "L/min", on_change=True)
    assert (1000 * row.volume, row.night_flow) == pytest.approx((50, 0))


def test_end_stamp_at_midnight_belongs_to_the_day_before(deliver):
    (row,) = deliver([(START + DAY, 15)], "volume", stamp="end")
    assert (row.day, row.volume) == (day(0), pytest.approx(0.015))


@pytest.mark.parametrize(("when", "expected"), [(date(2025, 11, 2), 1500), (date(2025, 3, 9), 1380)])
def test_day_on_which_the_clocks_change(deliver, when, expected):
    midnight = datetime(when.year, when.month, when.day, tzinfo=ZoneInfo("America/New_York")).astimezone(timezone.utc)
    (row,) = deliver(every(QUARTER, [1] * (expected // 15), midnight), "rate", "L/min", zone="America/New_York")
    assert (row.day, row.day_start, row.coverage) == (when, midnight, 1)
    assert (1000 * row.volume, row.daily_flow, row.night_flow) == pytest.approx((expected, 0.06, 0.06))


def test_midnight_in_kathmandu(deliver):
    midnight = datetime(2024, 1, 2, tzinfo=ZoneInfo("Asia/Kathmandu"))
    assert litres(deliver([(midnight - QUARTER, 5), (midnight, 7)], "volume", zone="Asia/Kathmandu")) == [5, 7]


@pytest.mark.slow
def test_correction_and_deletion_90_days_later(db):
    hourly = office(140)
    db.watch(hourly)
    old = "ts >= '2024-02-06Z' AND ts < '2024-02-09Z'"
    db.execute(f"UPDATE wfdd.readings SET value = value + 0.2 WHERE {old}")
    db.run()
    assert db.volume() == pytest.approx(hourly.sum() + 72 * 0.2)
    assert db.spans() == [(36, 38, "continuous_flow")]
    db.execute(f"DELETE FROM wfdd.readings WHERE {old}")
    db.run()
    assert db.volume() == pytest.approx(hourly.sum() - hourly[36:39].sum())
    assert db.spans() == [(36, 38, "metering_error")]


@pytest.mark.parametrize("sent", ["volumes", "register steps", "register value"])
def test_dated_scale_correction(db, sent):
    uses, wrong = np.full(96, 2.0), np.where(np.arange(97) >= 48, 10, 1)
    values = {
        "volumes": uses * wrong[:-1],
        "register steps": 9000 + np.append(0, (uses * wrong[:-1]).cumsum()),
        "register value": (9000 + np.append(0, uses.cumsum())) * wrong,
    }[sent]
    db.add_meter(kind="volume" if sent == "volumes" else "counter")
    db.write(every(HOUR, values, START))
    db.run()
    assert db.volume() > 1000
    db.call("correct_scale", "main", from_ts=START + 2 * DAY, scale=0.1)
    db.run()
    assert db.column("SELECT volume FROM wfdd.daily_features ORDER BY day") == pytest.approx([48] * 4)


def test_one_repeated_value_is_a_metering_error(db):
    hourly = office(60)
    hourly[40:46] = 0.3
    db.watch(hourly)
    assert db.spans() == [(40, 45, "metering_error")]


def test_meter_that_stops_sending_is_one_alarm_and_no_rows(db):
    db.watch(office(30), expected_until=None)
    (alarm,) = db.alarms()
    assert (alarm.first_day, alarm.raised_on, alarm.diagnosis, alarm.status) == (
        day(30),
        day(31),
        "metering_error",
        "open",
    )
    assert alarm.last_day == db.value("SELECT ((now() - interval '1 hour') AT TIME ZONE 'UTC')::date - 1")
    assert db.value("SELECT max(day) FROM wfdd_store.scores") == day(29)
    assert db.value("SELECT state FROM wfdd.meters") == "silent"

    db.write_hours(office(7), first_day=700)
    db.run()
    assert db.spans()[0] == (30, 699, "metering_error")
    assert (db.alarms()[0].days, db.alarms()[0].status) == (670, "ended")
    assert db.value("SELECT count(*) FROM wfdd_store.scores") < 140


@pytest.mark.parametrize("coarse", ["daily readings", "large steps"])
def test_coarse_meter_is_watched_by_its_daily_totals(db, coarse):
    hourly = office(70)
    hourly[56:61] += 0.4
    if coarse == "daily readings":
        readings = every(DAY, np.append(0, hourly.sum(axis=1).cumsum()), START)
    else:
        readings = every(HOUR, np.append(0, hourly.cumsum()).astype(int), START)
    db.add_meter(kind="counter", expected_until=START + 70 * DAY)
    db.write(readings)
    db.run()
    meter = db.row("SELECT * FROM wfdd.meters")
    assert (meter.state, meter.judges_periods, meter.coverage) == ("watching", False, 1)
    assert "periods cannot be judged" in meter.detail
    ((first, last, _),) = db.spans()
    assert first <= 56 < last == 60


def test_readings_wait_for_their_meter(db):
    db.write(every(HOUR, [1, 2, 3]))
    db.run()
    assert db.rows("SELECT * FROM wfdd.unknown_meters") == [("main", NOON, NOON + 2 * HOUR)]
    db.add_meter()
    db.run()
    assert db.volume() == 6
    assert db.rows("SELECT * FROM wfdd.unknown_meters") == []


def test_vanishingly_small_value_stops_nothing(deliver):
    assert litres(deliver(every(HOUR, [5e-324] + [0] * 23, START), "volume", "m3")) == [0]


def test_second_catch_up_is_a_metering_error_too(db):
    register = 5000 + np.append(0, office(60).cumsum())
    for first in (35, 43):
        register[24 * first : 24 * (first + 3)] = register[24 * first]
    db.add_meter(kind="counter", expected_until=START + 60 * DAY)
    db.write(every(HOUR, register, START))
    db.run()
    assert db.spans() == [(35, 37, "metering_error"), (43, 45, "metering_error")]


def test_on_change_rate_that_never_reports_a_stop_goes_on_flowing(db):
    db.add_meter(kind="rate", unit="m3/h", on_change=True, expected_until=START + DAY)
    db.write([(START, 0), (NOON, 2)])
    db.run()
    assert db.volume() == pytest.approx(24)
    db.execute("UPDATE wfdd_store.meters SET expected_until = expected_until + interval '1 day'")  # time passes
    db.run()
    assert db.volume() == pytest.approx(72)


def test_meter_that_never_completes_a_day_is_a_metering_error(db):
    db.watch(office(1)[0, :12], expected_until=START + 5 * DAY)
    assert db.spans() == [(1, 3, "metering_error")]


def test_daily_meter_that_sticks_or_has_a_declared_event(db):
    totals = office(70).sum(axis=1).round(2)
    totals[35:37] += 10
    totals[49:60] = 3.3
    db.add_meter(expected_until=START + 70 * DAY)
    db.call("add_event", "site", first_day=day(35), last_day=day(36))
    db.write(every(DAY, totals, START))
    db.run()
    assert db.spans() == [(51, 59, "metering_error")]


def test_day_with_two_midnights(deliver):
    midnight = datetime(2025, 10, 25, tzinfo=timezone.utc)
    days = deliver(every(HOUR, [1] * 49, midnight), "volume", zone="Atlantic/Azores")
    assert [(row.day_start, row.coverage) for row in days] == [(midnight, 1), (midnight + DAY, 1)]


@pytest.mark.both_ways
def test_meter_stays_calm_until_a_reading_is_in_doubt(db):
    hourly, calm = office(32), []
    hourly[31, 12] = 1000
    db.watch(hourly[:29])
    for hour in range(24 * 29, 24 * 32, 4):
        db.write((START + each * HOUR, hourly.flat[each]) for each in range(hour, hour + 4))
        db.run()
        calm.append(db.value("SELECT is_calm FROM wfdd_store.reading_facts"))
    assert calm == [True] * 15 + [False] * 3
    bit_by_bit = db.views()
    db.call("alter_meter", "main")
    db.run()
    assert db.views()["hourly_flows"] == bit_by_bit["hourly_flows"]
    assert db.set_aside() == [("1000", "jump")]


def test_readings_that_came_early_count_once_the_next_one_comes(db):
    db.watch(office(20))
    db.write_hours(office(10), first_day=20)
    db.execute("TRUNCATE wfdd_store.changes")  # as if a run had set them aside, while they lay in the future
    db.write([(START + 30 * DAY, 0.02)])
    db.run()
    assert db.volume() == pytest.approx(office(20).sum() + office(10).sum() + 0.02)
