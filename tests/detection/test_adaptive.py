from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import as_days, office
from wfdd_db.maths.alarms.streaks import OpenStreaks, streak_starts
from wfdd_db.maths.days.calendars import CalendarEntry, calendar_for
from wfdd_db.maths.days.features import days_of
from wfdd_db.maths.detection import adaptive
from wfdd_db.maths.detection.backtest import inject
from wfdd_db.maths.detection.judging import judge
from wfdd_db.maths.detection.method import Scores

CLOCK = np.arange(24)
BUSY = (CLOCK >= 8) & (CLOCK < 18)


@cache
def model():
    return adaptive.fit(as_days(office(21))).model


def scored(days):
    return judge(days, adaptive, model(), Scores.routine(0))


def streaks(hourly, calendar=None):
    """Runs of two or more alarmed days: first, last, and their commonest diagnosis."""
    days = days_of(as_days(hourly).date, hourly, calendar)
    scores = scored(days)
    starts, _ = streak_starts(days.date, scores.diagnosis, scores.pauses, OpenStreaks())
    runs = (np.flatnonzero(starts == start) for start in np.unique(starts[~np.isnat(starts)]))
    named = ((run, scores.diagnosis[run].tolist()) for run in runs if len(run) > 1)
    return [(run[0], run[-1], max(sorted(set(names)), key=names.count)) for run, names in named]


def test_ordinary_years_raise_next_to_nothing():
    assert sum(len(streaks(office(365, seed))) for seed in range(4)) <= 2


def test_leak_slower_than_the_meter_counts_is_found_and_sized():
    hourly = (office(60, night=0, daytime=0.1) / 0.01).round() * 0.01
    faulty = inject(hourly, "leak", 0.006, 0.01, first_hour=24 * 42)
    assert streaks(faulty) == [(42, 48, "continuous_flow")]
    assert scored(as_days(faulty)).leak_volume[42:49].sum() == pytest.approx(0.006 * 168, rel=0.2)


def test_leak_that_starts_and_ends_within_days_is_sized_by_its_hours():
    hourly = office(60)
    hourly.reshape(-1)[42 * 24 + 19 : 46 * 24 + 12] += 2
    assert streaks(hourly) == [(42, 46, "continuous_flow")]
    assert scored(as_days(hourly)).leak_volume[42:47].sum() == pytest.approx(2 * 89, rel=0.05)


def test_steady_leak_through_an_empty_weekend_is_no_stuck_meter():
    hourly = office(60, night=0)
    hourly[np.arange(60) % 7 >= 5] = 0
    hourly[44:51] += 0.05
    assert streaks(hourly) == [(44, 50, "continuous_flow")]


def test_outage_filled_with_an_average_is_no_leak():
    hourly = office(60)
    hourly.reshape(-1)[43 * 24 + 2 : 49 * 24 + 13] = 0.17
    assert streaks(hourly) == [(43, 48, "metering_error")]


def test_stuck_value_is_no_night_flow():
    hourly = office(45)
    hourly[43:] = 0.17
    hourly[44, 6:] = np.nan
    for yesterday, kinds in ((hourly[43].copy(), []), (office(1)[0], ["night_flow"])):
        hourly[43] = yesterday
        days = as_days(hourly)
        assert [warning.kind for warning in adaptive.warn(days, scored(days[:-1]))] == kinds


def test_one_night_of_flow_is_one_event():
    hourly = office(60)
    hourly.reshape(-1)[43 * 24 + 17 : 44 * 24 + 7] += np.linspace(0.3, 0.35, 14)
    assert streaks(hourly) == []


def test_fault_that_rests_at_weekends_is_one_alarm():
    hourly = office(70)
    hourly[[44, 45, 46, 49, 50, 51]] += 0.5 * BUSY
    assert streaks(hourly) == [(44, 51, "excess_usage")]


def test_low_use_and_the_return_from_it_raise_nothing():
    """The quiet season is longer than any window of days."""
    hourly = office(260)
    hourly[70:220] = office(260, daytime=0.15)[70:220]
    assert streaks(hourly) == []


def test_weekly_routine_is_normal_on_its_own_day():
    hourly = office(90)
    for night in (1, 2):
        hourly[night::7, :6] += np.linspace(0.2, 0.3, 6)
    assert streaks(hourly) == []


def test_leak_that_creeps_up_is_not_learned_in_silence():
    hourly = office(200) + (0.0005 * (np.arange(200) - 90).clip(0)).round(3)[:, None]
    (first, _, diagnosis), *_ = streaks(hourly)
    assert 90 < first < 170
    assert diagnosis == "continuous_flow"


def test_dead_meter_is_never_learned():
    hourly = office(300)
    hourly[44:] = 0
    assert streaks(hourly) == [(44, 299, "metering_error")]


def test_meter_that_never_turned_alarms_when_it_starts_to():
    hourly = np.zeros((50, 24))
    hourly[40:45] = office(5, night=0.05, daytime=0)
    assert streaks(hourly) == [(40, 44, "continuous_flow")]


@pytest.mark.parametrize("volume", [None, 6.0])
def test_declared_use_raises_nothing_and_a_leak_on_top_does(volume):
    hourly = office(80)
    hourly.reshape(-1)[[24 * day + hour for day in range(42, 75) if day % 9 for hour in range(23, 29)]] += 1
    dates = as_days(hourly).date
    calendar = calendar_for(
        dates, entries=[CalendarEntry("expected_use", dates[42], dates[75], range(1, 8), 23, 5, volume)]
    )
    assert streaks(hourly) != []
    assert streaks(hourly, calendar) == []
    hourly[60:66] += 0.04
    assert streaks(hourly, calendar) == [(60, 65, "continuous_flow")]


@settings(max_examples=12)
@given(st.integers(0, 1000), st.integers(25, 189))
@pytest.mark.slow
def test_a_score_depends_only_on_earlier_days_and_needs_only_the_stated_history(seed, cut):
    rng = np.random.default_rng(seed)
    hourly = office(190, seed)
    for start in rng.integers(22, 180, 5):
        hourly[start : start + rng.integers(1, 35)] += rng.choice([0.03, 0.3]) * rng.choice([CLOCK >= 0, BUSY])
    hourly[rng.random(hourly.shape) < 0.02] = np.nan
    hourly[rng.integers(22, 190, 4)] = rng.choice([np.nan, 0, 0.2])
    days = as_days(hourly)
    whole, before = scored(days), scored(days[:cut])
    recent = slice(max(cut - adaptive.HISTORY_DAYS, 0), None)
    after = judge(days[recent], adaptive, model(), before[recent])
    for name, column in vars(whole).items():
        joined = np.concatenate([getattr(before, name), getattr(after, name)])
        for field in column.dtype.names or [...]:
            np.testing.assert_array_equal(joined[field], column[field], name)
