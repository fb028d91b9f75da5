"""An alarm's course as it was known on each day, and the rule that raises it."""

import numpy as np
import pytest

from tests.recent import DAYS, Lately, kinds, leaking
from tests.support import DAY, START, add_flow, comparable, day, office


def course(db):
    return db.rows("SELECT change, priority FROM wfdd.alarm_history ORDER BY day")


def test_steps_of_one_leak_are_one_alarm_and_a_slow_rise_is_not_news_each_day(db, one_platform):
    steps, slope = office(100), office(100)
    for first, flow in ((40, 0.12), (55, 0.18), (70, 0.4)):
        steps[first:] += flow
    slope[40:] += np.geomspace(0.1, 3, 60)[:, None]
    db.watch(steps, "steps")
    db.watch(slope, "slope")
    flows = "SELECT extra_flow FROM wfdd.alarm_history WHERE meter = %s ORDER BY day"
    assert [alarm.meter for alarm in db.rows("SELECT meter FROM wfdd.all_alarms ORDER BY meter")] == ["slope", "steps"]
    assert db.column(flows, ["steps"]) == pytest.approx([0.12, 0.3, 0.7], rel=0.05)
    assert 4 <= len(db.column(flows, ["slope"])) <= 8


def test_a_leak_that_grows_and_is_mended_has_a_row_for_each_step(db):
    hourly = leaking(slice(28, 47), 0.06, night=0)
    hourly[32:47] += 0.06
    hourly[42:47] -= 0.08
    db.watch(hourly)
    assert course(db) == [("raised", "normal"), ("worse", "high"), ("better", "normal"), ("ended", "normal")]


@pytest.mark.parametrize("method", ["adaptive", "threshold"])
def test_people_are_told_when_a_fault_gets_clearly_worse(db, one_platform, method):
    hourly = leaking(slice(43, None), 0.5)
    hourly[46:] += 2
    site = Lately(db, main=hourly)
    db.call("alter_meter", "main", method=method)
    site.send_until(46).send_until(DAYS)
    assert kinds(db) == ["opened", "changed"]
    assert db.value("SELECT message FROM wfdd.events WHERE kind = 'changed'").startswith("It is larger than")


def test_a_priority_does_not_flip_at_a_boundary(db, one_platform):
    db.watch(office(80, night=0) + (0.083 + 0.015 * np.sin(np.arange(80) / 3 - 1))[:, None], method="threshold")
    standing = "SELECT change, h.priority FROM wfdd.alarm_history h JOIN wfdd.open_alarms USING (alarm_id) ORDER BY day"
    assert db.rows(standing) == [("raised", "normal"), ("worse", "high")]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["adaptive", "threshold"])
def test_a_backfill_gives_the_history_that_living_through_it_gave(db, one_platform, method):
    hourly = office(75, night=0) + 0.1
    add_flow(hourly, 24 * 30 + 10, 30, 1)
    hourly[36:40], hourly[44:50] = np.nan, 0
    hourly[53:70] += 0.05
    hourly[60:66, 1:4] += 0.8
    db.add_meter(method=method)
    rows = "SELECT alarm_id, day, change, priority, extra_flow FROM wfdd.alarm_history"
    as_it_came = []
    for number in range(len(hourly)):
        db.write_hours(hourly[number], first_day=number)
        db.call("alter_meter", "main", expected_until=START + (number + 1) * DAY)
        db.run()
        as_it_came += db.rows(f"{rows} WHERE day = %s", [day(number - 1)])  # a silence is known an hour into the next
    assert comparable(db.rows(rows)) == comparable(as_it_came)
    db.empty()
    db.watch(hourly, method=method)
    assert comparable(db.rows(rows)) == comparable(as_it_came)
    assert len({row.alarm_id for row in as_it_came}) >= 4


@pytest.mark.parametrize(("days", "raised_on"), [((43, 44), [44]), ((43, 45), []), ((43, 45, 46), [46])])
def test_only_days_in_a_row_raise_an_alarm(db, one_platform, days, raised_on):
    hourly = office(52)
    hourly[list(days), 1:21] += 1.5
    db.watch(hourly)
    assert db.column("SELECT day FROM wfdd.system_alarms ORDER BY day") == [*map(day, days)]
    assert [alarm.raised_on for alarm in db.alarms()] == list(map(day, raised_on))


def test_a_day_without_readings_is_passed_over(db, one_platform):
    db.call("add_site", "site", min_fault_days=4)
    hourly = leaking(slice(42, None))
    hourly[45] = np.nan
    db.watch(hourly)
    assert [(alarm.first_day, alarm.raised_on) for alarm in db.alarms()] == [(day(42), day(46))]


def test_use_that_rests_with_the_building_is_in_a_row_across_a_weekend(db, one_platform):
    hourly = office(55)
    hourly[[46, 49, 50, 51], 1:4] += 0.5
    db.watch(hourly)
    assert [(alarm.first_day, alarm.raised_on) for alarm in db.alarms()] == [(day(46), day(49))]
