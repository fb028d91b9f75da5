"""The flow that never stops: how it is measured, when it is told, and what accepting it means."""

import numpy as np
import pytest

from tests.support import DAY, START, day, office, residence
from wfdd_db.maths.alarms.base_flow import newest_base_flows


def base_of(hourly):
    found = newest_base_flows(hourly, np.ones(len(hourly), bool), np.array([len(hourly) - 1]), np.array([0]))
    return found.flow[0], found.least_flow[0]


def in_steps(hourly, step):
    return np.diff(np.floor(hourly.cumsum() / step), prepend=0).reshape(hourly.shape) * step


def standing(db):
    return db.rows("SELECT * FROM wfdd.open_alarms WHERE cause = 'standing_flow' AND priority <> 'low'")


@pytest.mark.parametrize("step", [0.001, 0.1, 0.35])
def test_steps_and_a_tanks_refills_hide_no_base_flow_and_make_none(step):
    for seed in range(5):
        assert base_of(in_steps(office(10, seed, night=0), step)) == (0, 0)
        assert base_of(in_steps(office(10, seed, night=0) + 0.08, step))[0] == pytest.approx(0.08, rel=0.25)


def test_residents_are_no_standing_flow_and_a_leak_among_them_is():
    hourly = residence(np.ones(10))
    (flow, least), (with_leak, least_with_leak) = base_of(hourly), base_of(hourly + 0.15)
    assert least == 0
    assert with_leak - flow == pytest.approx(0.15)
    assert least_with_leak > 0.05


def test_a_steady_flow_is_sure_however_short_the_night():
    hourly = office(7, night=0) + 0.2
    hourly[:, [6, 7, 18, 19, 20, 21, 22]] += 1
    assert base_of(hourly) == pytest.approx((0.2, 0.2), rel=0.05)


def test_one_wet_night_is_no_base_flow():
    hourly = office(7, night=0)
    hourly[3] += 0.5
    assert base_of(hourly)[1] == 0


def test_it_is_told_from_the_third_whole_day(db):
    db.call("add_site", "site", tariff=3.5)
    hourly = office(3, night=0) + 0.1
    db.watch(hourly[:2], expected_until=START + 3 * DAY)
    assert db.row("SELECT flow, certainty FROM wfdd.base_flows") == (None, "unknown")
    db.write_hours(hourly[2:], first_day=2)
    db.run()
    base, (alarm,) = db.row("TABLE wfdd.base_flows"), standing(db)
    assert (base.flow, base.yearly_cost) == pytest.approx((0.1, 876 * 3.5)) == (alarm.extra_flow, alarm.yearly_cost)
    assert (base.share_of_use, base.certainty) == (pytest.approx(0.1 / hourly.mean()), "sure")
    assert (alarm.first_day, alarm.excess_volume) == (day(0), pytest.approx(7.2))
    assert db.alarms() == []


def test_a_trickle_is_listed_but_not_told_and_gas_has_no_base_flow(db):
    db.watch(office(15)[5:])  # from a Saturday
    db.watch(office(10) + 1, "boiler", medium="gas")
    assert db.rows("SELECT meter, flow FROM wfdd.base_flows") == [("main", pytest.approx(0.02, rel=0.15))]
    assert db.rows("TABLE wfdd.open_alarms") == []


@pytest.mark.parametrize("method", ["adaptive", "threshold"])
def test_it_and_a_leak_never_count_the_same_water(db, method):
    hourly = office(70, night=0) + 0.1
    hourly[40:] += 0.6
    db.watch(hourly, method=method)
    flows = db.column("SELECT extra_flow FROM wfdd.open_alarms")
    assert flows == pytest.approx([0.6, 0.1], rel=0.2)
    assert db.value("SELECT flow FROM wfdd.base_flows") == pytest.approx(0.7)
    assert db.value("SELECT sum(volume) FROM wfdd.daily_losses") == pytest.approx(24 * (7 + 18), rel=0.08)


def test_accepting_keeps_the_level_so_that_a_rise_is_told(db):
    hourly = office(20, night=0) + 0.1
    hourly[12:] += 0.08
    db.watch(hourly[:6], expected_until=START + 6 * DAY)
    db.call("accept_level", "main")
    db.write_hours(hourly[6:12], first_day=6)
    db.call("alter_meter", "main", expected_until=START + 12 * DAY)
    db.run()
    assert standing(db) == db.rows("TABLE wfdd.daily_losses") == []
    db.write_hours(hourly[12:], first_day=12)
    db.call("alter_meter", "main", expected_until=START + 20 * DAY)
    db.run()
    (rise,) = standing(db)
    assert rise.extra_flow == pytest.approx(0.08)
    assert "above the accepted 100 L" in rise.explanation
    db.call("acknowledge", "main")
    assert standing(db)[0].extra_flow == pytest.approx(0.08)


def test_it_outlasts_a_filled_outage_and_ends_when_the_flow_stops(db):
    hourly = office(45, night=0)
    hourly[:35] += 0.1
    hourly[10:22] = hourly.mean()
    db.watch(hourly[:35], expected_until=START + 45 * DAY)
    assert [(alarm.first_day, alarm.extra_flow) for alarm in standing(db)] == [(day(0), pytest.approx(0.1))]
    db.write_hours(hourly[35:], first_day=35)
    db.run()
    assert standing(db) == []
    assert db.value("SELECT max(day) FROM wfdd.daily_losses") == day(34)


def test_a_steady_flow_counts_on_days_when_the_building_is_empty(db):
    hourly = office(21, night=0)
    hourly[np.arange(21) % 7 >= 5] = 0
    db.watch(hourly + 0.08)
    assert db.value("SELECT sum(volume) FROM wfdd.daily_losses") == pytest.approx(0.08 * 24 * 21)


def test_pump_that_reports_100_litres_an_hour_while_idle_is_one_alarm(db, one_platform):
    hourly = np.full((40, 24), 0.1)
    hourly[:, [6, 19]] = np.random.default_rng(0).normal(0.9, 0.04, (40, 2)).round(3)
    db.watch(hourly)
    assert db.column("SELECT cause FROM wfdd.all_alarms WHERE priority <> 'low'") == ["standing_flow"]
