"""What is worth telling follows a meter's size, unless its site says otherwise."""

import numpy as np
import pytest

from tests.recent import DAYS, Lately, leaking
from tests.support import HOUR, as_days, day, office
from wfdd_db.maths.alarms.listing import Rule, alarms_in
from wfdd_db.maths.detection import method_named
from wfdd_db.maths.detection.judging import judge
from wfdd_db.maths.detection.method import Scores, self_training_days

HOME = {"night": 0, "daytime": 0.05}  # about 0.37 m³ a day
DRIP = 0.003  # m³ an hour, or 72 L a day


def priorities(db):
    return dict(db.rows("SELECT meter, priority FROM wfdd.fault_alarms"))


def test_one_drip_matters_in_a_home_and_not_in_an_office(db, wfdd_db):
    db.watch(leaking(slice(40, None), DRIP, **HOME), "home")
    db.watch(leaking(slice(40, None), DRIP, night=0, daytime=0.15), "office")
    by_size = {"home": "normal", "office": "low"}
    assert (db.value("SELECT smallest_loss FROM wfdd.sites"), priorities(db)) == (None, by_size)
    db.call("alter_site", "site", smallest_loss=0.1)
    db.call("alter_site", "site", tariff=2)
    assert priorities(db) == {"home": "low", "office": "low"}
    wfdd_db("site", "site", "--reset", "smallest-loss", "--dsn", db.dsn)
    assert priorities(db) == by_size


@pytest.mark.parametrize(("size", "least", "most"), [(0.2, 0.02, 0.02), (1, 0.05, 0.065), (10, 0.1, 0.1)])
def test_backtests_take_the_same_smallest_loss(db, one_platform, size, least, most):
    hourly = size * office(40, **HOME)
    hourly[20:22], hourly[25, :12], hourly[33:] = np.nan, np.nan, 3 * hourly[33:]
    db.watch(hourly, method="threshold")
    in_sql = "SELECT wfdd_store.smallest_loss_of(NULL, wfdd_store.usual_use('main', %s))"
    for number in (-1, 0, 5, 32, 39):
        mirrored = Rule(smallest_loss=None).smallest_loss_on(np.datetime64(day(number)), as_days(hourly))
        assert db.value(in_sql, [day(number)]) == pytest.approx(mirrored)
    assert least <= db.value(in_sql, [day(32)]) <= most


@pytest.mark.parametrize(("daytime", "is_told"), [(0.05, True), (0.15, False)])
def test_backtests_tell_what_the_views_do(db, one_platform, daytime, is_told):
    hourly = leaking(slice(40, None), DRIP, night=0, daytime=daytime)
    db.watch(hourly)
    days, method, rule = as_days(hourly), method_named("adaptive"), Rule(smallest_loss=None)
    scores = judge(days, method, method.fit(self_training_days(days, method)).model, Scores.routine(0))
    assert [alarm.priority != "low" for alarm in db.alarms()] == [is_told]
    assert [alarm.is_told for alarm in alarms_in(days, scores, rule)] == [is_told]
    assert [alarm.is_told for alarm in alarms_in(days[40:], scores[40:], rule, earlier=days[:40])] == [is_told]


@pytest.mark.both_ways
def test_later_days_move_no_priority_and_corrected_earlier_ones_do(db):
    hourly = leaking(slice(35, None), DRIP, **HOME)
    hourly[44:, 10:14] += 2
    site = Lately(db, main=hourly).send_until(42)
    (drip,) = db.alarms()
    history = "SELECT day, priority FROM wfdd.alarm_history WHERE alarm_id = %s AND change = 'raised'"
    usual_use = "SELECT usual_use FROM wfdd_store.alarms WHERE alarm_id = %s"
    course, usual = db.rows(history, [drip.alarm_id]), db.value(usual_use, [drip.alarm_id])
    assert drip.priority == "normal"
    site.send_until(DAYS)
    assert db.rows(history, [drip.alarm_id]) == course
    assert db.value(usual_use, [drip.alarm_id]) == pytest.approx(usual)
    db.execute("UPDATE wfdd.readings SET value = value + 0.28 WHERE ts = %s", [site.at(30) + 12 * HOUR])
    db.run()
    assert db.value(usual_use, [drip.alarm_id]) == pytest.approx(usual + 0.01)


def test_a_homes_night_flow_is_not_hushed(db):
    db.watch(office(42, **HOME))
    db.execute("INSERT INTO wfdd_store.early_warnings VALUES ('main', 'night_flow', %s, 0, %s, 0)", [day(42), DRIP])
    warnings = "SELECT kind, is_hushed FROM wfdd.early_warnings"
    db.execute("SET ROLE wfdd_reader")
    assert db.rows(warnings) == [("night_flow", False)]
    db.execute("RESET ROLE")
    db.call("alter_site", "site", smallest_loss=0.1)
    assert db.rows(warnings) == [("night_flow", True)]
