"""Weekends, holidays, closures and declared use."""

from datetime import date

import numpy as np
import pytest

from tests.support import MONDAY, day, office


def test_holidays_and_closures_are_no_dead_meter(db):
    hourly = office(130, night=0)
    hourly[np.arange(130) % 7 >= 5] = 0
    easter = (date(2024, 3, 29) - MONDAY).days
    hourly[easter : easter + 4] = hourly[112:117] = 0
    db.watch(hourly)
    assert [span[::2] for span in db.spans()] == [(easter, "metering_error"), (112, "metering_error")]
    db.call("alter_site", "site", country="gb-eng")
    entry = db.call("add_closure", "site", first_day=day(112), last_day=day(116))
    db.run()
    assert db.alarms() == []
    db.call("remove_from_calendar", entry)
    db.run()
    assert [span[0] for span in db.spans()] == [112]


def test_meter_takes_its_calendar_to_another_site(db):
    db.add_meter()
    db.call("add_site", "other")
    db.call("add_event", "site", first_day=day(3), meter="main")
    db.call("add_event", "site", first_day=day(4))
    db.call("alter_meter", "main", site="other")
    assert db.rows("SELECT site, meter FROM wfdd.calendar ORDER BY entry_id") == [("other", "main"), ("site", None)]


def test_weekend_days_are_the_sites_own(db):
    db.call("add_site", "site", weekend_days=[5, 6])
    db.watch(office(61)[1:])
    expected = "SELECT expected_volume FROM wfdd.daily_scores WHERE day = %s"
    assert db.value(expected, [day(53)]) < 1.2 < 4 < db.value(expected, [day(55)])


def test_declared_use_is_metered_and_raises_nothing(db):
    hourly = office(70)
    hourly[42:44, 9:22] += 1
    hourly[[56, 57, 63, 64], 2:4] += 3
    db.watch(hourly)
    assert len(db.alarms()) >= 2
    db.call("add_event", "site", first_day=day(42), last_day=day(43), note="conference")
    db.call("add_expected_use", "site", from_hour=2, to_hour=4, weekdays=[1, 2], volume=6, meter="main")
    db.run()
    assert (
        db.rows("SELECT * FROM wfdd.system_alarms WHERE day IN (%s, %s, %s, %s)", [day(n) for n in (42, 43, 56, 64)])
        == []
    )
    assert db.alarms() == []
    assert db.volume() == pytest.approx(hourly.sum())
