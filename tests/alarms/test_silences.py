"""When a feed counts as silent, and what is then said of it."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from tests.support import DAY, HOUR, START, office

pytestmark = pytest.mark.usefixtures("one_platform")
MIDNIGHT = datetime.now(timezone.utc).replace(hour=0, minute=0, second=0, microsecond=0)


def send_day(db, days_ago, meter="main"):
    db.write(((MIDNIGHT - days_ago * DAY + hour * HOUR, 0.01 * (1 + hour % 5)) for hour in range(24)), meter)


def silences(db):
    return db.rows("SELECT meter, explanation FROM wfdd.open_alarms WHERE cause = 'no_readings' ORDER BY meter")


def test_stated_delay_is_waited_for_and_no_longer(db):
    for meter, delay in (("late", "4 days"), ("dead", "1 day"), ("prompt", None)):
        db.add_meter(meter, delivery_delay=delay)
        for days_ago in range(10, 4, -1):
            send_day(db, days_ago, meter)
    db.run()
    assert [alarm.meter for alarm in silences(db)] == ["dead", "prompt"]
    assert db.row("SELECT state, delay_seconds FROM wfdd.meters WHERE meter = 'late'") == ("learning", 4 * 86400)
    db.call("alter_meter", "late", reset=["delivery_delay"])
    db.run()
    assert len(silences(db)) == 3


@pytest.mark.parametrize(
    ("arrivals", "is_silent"),
    [
        pytest.param({7: 3, 6: 2, 5: 1, 4: 0}, False, id="a portal that is three days behind"),
        pytest.param({14: 10, 13: 9, 12: 8, 11: 7}, True, id="the same, a week after it died"),
        pytest.param({12: 11, 11: 10, 10: 5, 5: 4}, True, id="a prompt feed that has had an outage"),
    ],
)
def test_usual_delay_is_learned_from_when_readings_arrive(db, arrivals, is_silent):
    """`arrivals` gives, in days ago, when each day's readings came."""
    db.add_meter()
    send_day(db, max(arrivals) + 1)
    db.run()
    for day_read, came in arrivals.items():
        send_day(db, day_read)
        db.execute("UPDATE wfdd_store.changes SET noted_at = %s", [MIDNIGHT - came * DAY + 6 * HOUR])
        db.run()
    assert bool(silences(db)) == is_silent


@pytest.mark.parametrize(("days_ago", "is_silent"), [(10, False), (15, True)])
def test_weekly_reading_is_overdue_only_after_its_longest_usual_gap(db, days_ago, is_silent):
    db.add_meter(kind="counter", on_change=True)
    ages = days_ago + np.append(0, np.resize([5, 9, 7], 12).cumsum())
    db.write((MIDNIGHT - timedelta(int(age)) + 10 * HOUR, 900.0 - 2 * age) for age in ages)
    db.run()
    assert db.column("SELECT explanation FROM wfdd.all_alarms") == is_silent * [
        "A reading is overdue: read the meter, or check whatever sends its readings."
    ]
    assert "about 7 days apart" in db.value("SELECT detail FROM wfdd.meters")


def test_readings_that_arrive_and_do_not_count_are_not_put_down_to_power(db):
    hours = [MIDNIGHT - hour * HOUR for hour in range(10 * 24, 0, -1)]
    for meter, sent in {
        "clock": lambda time, value: (time.replace(year=time.year + 28).isoformat(), str(value)),
        "signed": lambda time, value: (time.isoformat(), str(value - 65_536)),
        "words": lambda time, _: (time.isoformat(), "unavailable"),
    }.items():
        db.add_meter(meter, "counter", "L")
        rows = [(time.isoformat(), str(30_000 + row * 10 + row % 7)) for row, time in enumerate(hours)]
        rows[120:] = [sent(time, int(value)) for time, (_, value) in zip(hours[120:], rows[120:], strict=True)]
        db.execute(
            "INSERT INTO wfdd.text_inbox (meter, ts, value) SELECT %s, unnest(%s::text[]), unnest(%s::text[])",
            [meter, *map(list, zip(*rows, strict=True))],
        )
    db.run()
    said, details = dict(silences(db)), dict(db.rows("SELECT meter, detail FROM wfdd.meters"))
    assert said == {meter: f"3 meters of the site failed together. {detail}" for meter, detail in details.items()}
    assert all(text.startswith("Readings arrive, but are set aside.") for text in details.values())
    assert ("clock" in said["clock"], "wraps_at" in said["signed"], "not numbers" in said["words"]) == (True,) * 3


def test_patchy_radio_is_told_once(db):
    hourly = office(40)
    for first in (10, 20, 30):
        hourly[first : first + 5, 8:18] = np.nan
    db.watch(hourly)
    assert [alarm.priority for alarm in db.alarms()] == ["normal", "low", "low"]
    assert db.alarms()[0].explanation.startswith("Only some of its readings arrived")


def test_repair_between_two_weekly_readings_is_not_called_failed(db):
    use = np.where((np.arange(140) >= 84) & (np.arange(140) < 116), 6.0, 2.0)
    db.add_meter(kind="counter", expected_until=START + 140 * DAY)
    db.write((START + number * DAY, use[:number].sum()) for number in range(0, 141, 7))
    db.run()
    (alarm,) = db.alarms()
    db.call("resolve", "main", alarm_id=alarm.alarm_id, mended_at=START + 115.5 * DAY)
    assert (alarm.cause, db.alarms()[0].repair) == ("extra_use", "confirmed")
