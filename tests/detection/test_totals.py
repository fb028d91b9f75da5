"""Meters that give only totals: daily, on working days, weekly or monthly. All are simulated."""

import numpy as np
import pytest

from tests.cleaning.feeds import Feed, homes, offices, register
from tests.cleaning.store import Store
from tests.detection.buildings import alarms_of, garden, losses_told, number, told
from tests.support import residence
from wfdd_db.maths.cleaning.paces import usual_lull
from wfdd_db.maths.cleaning.rules import clean
from wfdd_db.maths.clock import DAY

each_seed = pytest.mark.parametrize("seed", range(5))


def read_at(hours, use):
    hours = hours[hours <= len(use)]
    return Feed(hours, register(use)[hours])


def daily(use, _rng=None):
    return Feed(24 * np.arange(len(use) // 24), use.reshape(-1, 24).sum(axis=1), kind="volume")


def on_working_days(use, rng):
    days = np.flatnonzero(np.arange(len(use) // 24) % 7 < 5)
    return read_at(24 * days + rng.integers(8, 11, len(days)), use)


def weekly(use, rng):
    return read_at(24 * rng.integers(5, 10, 90).cumsum() + rng.integers(8, 20, 90), use)


def weekly_on_change(use, rng):
    feed = weekly(use, rng)
    feed.settings["on_change"] = True
    return feed


def by_bills(use, _rng):
    ends = 24 * np.resize([28, 27, 39, 28, 33, 27], 20).cumsum()
    ends = ends[ends <= len(use)]
    return Feed(ends[1:], np.diff(register(use)[ends]), kind="volume", settings={"stamp": "end"})


def renewed_nightly(use, rng):
    """It is polled every hour."""
    renewals = 24 * np.arange(len(use) // 24) + rng.integers(2, 5, len(use) // 24)
    hours = np.arange(renewals[0], len(use))
    return Feed(hours, register(use)[renewals[renewals.searchsorted(hours, "right") - 1]])


# With the days of history, and those that a leak lasts, within which it must be told.
PACES = {daily: (60, 4), on_working_days: (60, 8), renewed_nightly: (60, 6), weekly: (140, 21), by_bills: (300, 65)}
PACES[weekly_on_change] = PACES[weekly]


@each_seed
@pytest.mark.parametrize("pace", PACES)
def test_only_a_leak_is_told_and_its_water_is_counted(pace, seed):
    before, lasts = PACES[pace]
    use = offices(before + lasts, seed)
    assert told(pace(use, np.random.default_rng(seed)).days()) == []
    use[24 * before :] += 100
    days = pace(use, np.random.default_rng(seed)).days()
    lost = 2.4 * (number(days.date[-1]) + 1 - before)
    assert losses_told(days) == [("extra_use", pytest.approx(lost, rel=0.35))]


@pytest.mark.parametrize("pace", PACES)
def test_any_order_and_batching(pace):
    feed, rng = pace(offices(PACES[pace][0], 0), np.random.default_rng(0)), np.random.default_rng(1)
    batches = np.array_split(np.arange(len(feed.hours)), min(len(feed.hours), 45))
    for order in (batches, [batches[place] for place in rng.permutation(len(batches))]):
        store = Store(feed.readings, feed.meter)
        for batch in order:
            store.change(batch)
        store.assert_is_as_if_cleaned_whole()


@pytest.mark.parametrize(("pace", "least", "most"), [(daily, 1, 1), (on_working_days, 3, 4), (weekly, 9, 12)])
def test_days_that_may_pass_before_a_reading_is_overdue(pace, least, most):
    feed = pace(offices(140, 0), np.random.default_rng(0))
    assert least <= usual_lull(clean(feed.readings, feed.meter).spans) / DAY <= most


@each_seed
def test_long_leak_is_one_alarm_that_ends_with_it(seed):
    use = homes(160, seed)
    use[24 * 50 : 24 * 130] += 50
    (alarm,) = [alarm for _, alarm in alarms_of(daily(use).days()) if alarm.is_told and number(alarm.told_on) >= 50]
    assert (number(alarm.told_on) <= 52, 129 <= number(alarm.seen_through) <= 132) == (True, True)
    assert alarm.volume == pytest.approx(96, rel=0.15)


@each_seed
def test_term_like_the_last_is_not_a_terms_leak(seed):
    occupancy = np.interp(np.arange(230), [70, 75, 150, 156], [1, 0.1, 0.1, 1])
    lost = sum(volume for _, volume in losses_told(daily(1000 * residence(occupancy, seed).ravel()).days()))
    assert lost < 10 * 7.6  # ten days' use


@each_seed
def test_whole_cubic_metres_raise_nothing(seed):
    totals = 1000 * np.diff(register(homes(140, seed))[::24] // 1000)
    assert told(Feed(24 * np.arange(140), totals, kind="volume").days()) == []


def test_visit_to_an_empty_flat_is_no_catch_up():
    totals = np.zeros(70)
    totals[[2, 5, 41, 42, 45]] = 10, 10, 1900, 10, 1200
    assert not Feed(24 * np.arange(70), totals, kind="volume").days().missing.any()


@each_seed
@pytest.mark.parametrize(("total", "scatter", "step", "expected"), [(400, 8, 10, []), (3300, 500, 1, ["flat"])])
def test_equal_totals_are_a_stuck_meter_only_if_no_drip_is_so_steady(seed, total, scatter, step, expected):
    totals = step * np.rint(np.random.default_rng(seed).normal(total, scatter, 70) / step)
    totals[26:32] = total
    assert told(Feed(24 * np.arange(70), totals, kind="volume").days()) == expected


def test_timer_that_draws_once_a_night_keeps_its_hours():
    use = 1000 * garden(40).ravel()
    assert not read_at(np.arange(len(use)), use).days().pace.any()


@each_seed
def test_meter_that_gets_a_logger_is_soon_judged_by_its_hours(seed):
    use = offices(130, seed) + 40
    use[24 * 120 :] += 30
    found = losses_told(read_at(np.append(np.arange(0, 24 * 60, 24), np.arange(24 * 60, len(use) + 1)), use).days())
    assert found == [("leak", pytest.approx(7.2, rel=0.2))]


@each_seed
def test_leak_is_followed_when_its_logger_gives_way_to_daily_readings(seed):
    use = offices(110, seed)
    use[24 * 50 : 24 * 90] += 100
    found = losses_told(read_at(np.append(np.arange(24 * 60), np.arange(24 * 60, len(use) + 1, 24)), use).days())
    assert found == [("leak", pytest.approx(96, rel=0.15))]
