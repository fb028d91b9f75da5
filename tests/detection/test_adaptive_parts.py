"""Each of the default method's tests by itself."""

from functools import cache

import numpy as np
import pytest

from tests.support import as_days, office, residence
from wfdd_db.maths.detection import adaptive
from wfdd_db.maths.detection.adaptive import evidence, habits, leaks, metering, spells
from wfdd_db.maths.detection.adaptive.day import columns_of_days, each_day, has_only_moved
from wfdd_db.maths.detection.adaptive.evidence import Cause, Sign, Tally
from wfdd_db.maths.detection.adaptive.flows import CLOCK, floors_of, flows_of, smoothed
from wfdd_db.maths.detection.adaptive.hours import likeliest_hours
from wfdd_db.maths.detection.adaptive.normal import normal_for, places_of
from wfdd_db.maths.detection.adaptive.patterns import patterns_for
from wfdd_db.maths.detection.adaptive.state import level_of_late, recall
from wfdd_db.maths.detection.adaptive.year import Level, Year, peoples_change, with_day
from wfdd_db.maths.detection.method import Scores
from wfdd_db.maths.stats.windows import earlier_rows, gather, quantiles

BUSY = (CLOCK >= 8) & (CLOCK < 18)
WEDNESDAY = 45  # days long, so that it ends on one


@cache
def model():
    return adaptive.fit(as_days(office(21))).model


class LastDay:
    """What the tests are given for it, once every earlier day has been judged."""

    def __init__(self, hourly):
        days, rows = as_days(hourly), np.array([len(hourly) - 1])
        flows, past = flows_of(days), adaptive.score(model(), days[:-1], Scores.routine(0)).memory
        normal = normal_for(flows, places_of(flows, rows))
        patterns = patterns_for([(model(), slice(None))], flows, rows, normal, days.periods)
        (self.day,) = each_day(columns_of_days(flows[rows], normal, patterns), slice(None))
        self.earlier, before = flows[:-1], recall(past[-1])
        self.year, self.level = before.year, level_of_late(before.year, past)
        self.rise = leaks.rise_above(self.level, self.day, self.year)
        self.beneath = spells.Beneath(
            self.level, self.year, before.busiest.hourly, self.rise.expected, 0, 0, before.eve
        )
        self.setting = habits.Setting(self.day, self.earlier, before.busiest, CLOCK >= 0)
        self.known = metering.Known(self.level, 0, 0, before.busiest.occasion)


def office_with(extra, **settings):
    hourly = office(WEDNESDAY, **settings)
    hourly[-1] += extra
    return LastDay(hourly)


def test_windows_hold_only_earlier_members_within_reach():
    is_member = np.array([1, 1, 0, 1, 1, 1], bool)
    windows = earlier_rows(is_member, np.array([0, 3, 5]), count=3, reach=3)
    assert windows.tolist() == [[-1, -1, -1], [-1, 0, 1], [-1, 3, 4]]
    least, most = quantiles(gather(np.array([[5.0, 1], [7, np.nan], [0, 0], [2, 3], [9, 4], [0, 0]]), windows), 0, 1)
    assert (least.tolist(), most.tolist()) == ([[0, 0], [5, 1], [2, 3]], [[0, 0], [7, 1], [9, 4]])


def test_floor_runs_round_midnight_and_bridges_an_unknown_hour():
    hourly = np.full((1, 24), 9.0)
    hourly[0, [23, 0, 1]] = 1, np.nan, 3
    assert floors_of(hourly)[0, 0] == 2


def test_smoothing_evens_out_steps_and_keeps_the_total():
    evened = smoothed(np.tile([0.0, 0.1], (1, 12)))
    assert (evened.sum(), *evened[0, 1:-1]) == pytest.approx((1.2, *[0.05] * 22))


def test_tally_holds_water_back_stays_sure_and_ends_within_days():
    tally, course = Tally(), []
    for weight in (0.5, 1, 1, 1, -1.5, -1.5):
        tally = evidence.add_sign(tally, Sign(weight, hours=BUSY), volume=weight)
        course.append((tally.is_sure, tally.has_ended))
    assert course == [(False, False)] * 2 + [(True, False)] * 3 + [(True, True)]
    assert tally.held_volumes[1:5] == [0.5, 1, 1, 1]


@pytest.mark.parametrize(("share", "rise"), [(0, 0), (0.2, 0.2), (0.9, 0.4)])
def test_year_learns_what_people_add_to_the_floor(share, rise):
    year = Year()
    for residents in [1.0] * 60 + [0.0] * 60:
        year = with_day(year, Level(np.full(3, 0.1 + share * residents), residents))
    assert peoples_change(year, 1.0)[0] == pytest.approx(rise, abs=0.03)
    assert (peoples_change(Year(), 1.0)[0], peoples_change(Year(), -1.0)[0]) == pytest.approx((0.4, 0))


def test_rise_is_put_down_to_residents_but_not_to_visitors():
    assert LastDay(residence(np.repeat([0.2, 1], [44, 1]))).rise.flow < 0
    assert office_with(0.03 + 2 * BUSY).rise.flow == pytest.approx(0.03, abs=0.005)


@pytest.mark.parametrize(("extra", "flows"), [(0.03, [0.03]), (0, []), (0.5 * BUSY, [])])
def test_find_leak_needs_the_floor_to_rise(extra, flows):
    last = office_with(extra)
    found = leaks.find_leak(last.day, last.year, last.level, last.rise)
    assert ([found[0].flow] if found else []) == pytest.approx(flows, rel=0.15)


def test_leaks_flow_steps_once_two_days_agree():
    last = office_with(0.3)
    leak, flows = leaks.Leak(*last.level, flow=0.1, last_rise=0.1, days=20), []
    for _ in range(2):
        leak, sign = leaks.follow_leak(leak, last.day, last.rise, is_sure=True)
        flows.append(leak.flow)
    assert (*flows, sign.flow) == pytest.approx((0.1, 0.3, 0.3), abs=0.005)


def test_likeliest_hours_bridges_a_doubtful_hour_and_ignores_a_lone_one():
    by_hour = np.array([-5, 2.5, -5, -5, 2.5, 2.5, -1, 2.5, 2.5, -5])
    assert np.flatnonzero(likeliest_hours(by_hour, was_on=False)).tolist() == [4, 5, 6, 7, 8]


@pytest.mark.parametrize(("hours", "found"), [(CLOCK < 15, [15]), (CLOCK < 7, [7]), (BUSY, []), (CLOCK < 3, [])])
def test_find_spell_needs_some_hours_when_people_are_away(hours, found):
    last = office_with(0.8 * hours)
    spell = spells.find_spell(last.day, last.beneath)
    assert ([spell[0].hours] if spell else []) == found


@pytest.mark.parametrize(("extra", "is_found"), [(0.6 * BUSY, True), (0.6 * (CLOCK >= 8), False), (0, False)])
def test_find_daytime_use_takes_a_busy_evening_for_people(extra, is_found):
    assert bool(habits.find_daytime_use(office_with(extra).setting)) == is_found


@pytest.mark.parametrize(
    ("hours", "flow", "causes"),
    [
        ([1, 2, 3], 0.1, []),
        ([1, 2, 3], 0.4, [Cause.BURST]),
        ([14], 9, [Cause.BURST]),
        ([15, 16, 17], 0.9, [Cause.ODD_USE]),
    ],
)
def test_find_odd_use_names_the_hours_that_stand_out(hours, flow, causes):
    found = habits.find_odd_use(office_with(flow * np.isin(CLOCK, hours)).setting)
    named = [(found[0].cause, np.flatnonzero(found[0].hours).tolist())] if found else []
    assert named == [(cause, hours) for cause in causes]


def test_only_a_day_that_the_pca_finds_odd_is_listed_by_itself():
    setting = office_with(0.8 * (CLOCK < 3)).setting
    unseen = setting._replace(day=setting.day._replace(is_odd=False))
    assert habits.find_odd_use(unseen)[1].evidence < habits.find_odd_use(setting)[1].evidence == evidence.LISTED


@pytest.mark.parametrize(("change", "has_moved"), [(lambda day: np.roll(day, 8), True), (lambda day: day, False)])
def test_has_only_moved(change, has_moved):
    day = office_with(0).day
    assert has_only_moved(day, change(day.activity)) == has_moved
    assert not has_only_moved(day, day.activity + np.roll(day.activity, 10))


@pytest.mark.parametrize(("hours", "found"), [(slice(6, 20), 14), (slice(0, 7), 0), (slice(10, 14), 0)])
def test_filled_hours_are_one_value_where_people_would_have_shown(hours, found):
    hourly = office(WEDNESDAY)
    hourly[-1, hours] = 0.17
    last = LastDay(hourly)
    assert metering.filled_hours(last.day, last.earlier, was_filled=0, level=0.02) == found


@pytest.mark.parametrize(("last_days", "has_stopped"), [([1, 1, 1, 1, 1, 0], True), ([0.2, 0, 0, 0.1, 0.1, 0], False)])
def test_has_stopped_unless_the_building_was_emptying(last_days, has_stopped):
    hourly = office(WEDNESDAY, night=0)
    hourly[-6:] *= np.array(last_days)[:, None]
    last = LastDay(hourly)
    assert metering.has_stopped(metering.Metering(still_days=1), last.day, last.earlier) == has_stopped


@pytest.mark.parametrize(
    ("by_night", "by_day", "factor"), [(0.4, 0.4, 0.4), (3, 3, 3), (0.4, 1, None), (1, 0.4, None), (1, 3, None)]
)
def test_new_factor_only_if_floor_and_activity_change_alike(by_night, by_day, factor):
    hourly = office(WEDNESDAY, night=0.05)
    hourly[-1] *= np.where(BUSY, by_day, by_night)
    last = LastDay(hourly)
    assert metering.new_factor(last.day, last.known) == (factor and pytest.approx(factor, rel=0.15))


def test_patterns_find_a_fault_odd_and_more_people_routine():
    fault, crowd, usual = (office_with(extra).day for extra in (0.8 * (CLOCK < 3), 2 * office(1, night=0)[0], 0))
    assert (fault.is_odd, fault.name) == (True, "non_routine")
    assert (crowd.is_odd, crowd.name) == (True, "routine")
    assert not usual.is_odd
