"""The default method on homes, schools, gardens and pools. All are simulated, in shapes that their owners report."""

from dataclasses import replace

import numpy as np
import pytest

from tests.detection.buildings import (
    alarms_of,
    dated,
    drawn_at_random,
    garden,
    home,
    in_steps,
    losses_told,
    pool,
    steadily,
    told,
)
from tests.support import MONDAY, START, day, office, residence
from wfdd_db.maths.days.calendars import CalendarEntry

each_seed = pytest.mark.parametrize("seed", range(5))
FIRST = np.datetime64(MONDAY)


def about(volume):
    return pytest.approx(volume, rel=0.1)


@each_seed
@pytest.mark.parametrize(("wobble", "step"), [(0.01, 0.001), (0.001, 0.01)])
def test_pools_filler_sticks_open(seed, wobble, step):
    hourly = pool(70, seed)
    hourly[64:] = steadily(0.243, (6, 24), seed, wobble)
    assert losses_told(in_steps(hourly, step)) == [("leak", about(35))]


@each_seed
@pytest.mark.parametrize(("flow", "step"), [(0.0025, 0.001), (0.006, 0.01)])
def test_homes_toilet_dribbles(seed, flow, step):
    hourly = home(70, seed)
    hourly[56:] += flow
    leaks = [alarm for cause, alarm in alarms_of(in_steps(hourly, step)) if cause == "leak"]
    assert (leaks[-1].seen_through >= FIRST + 67, leaks[-1].is_told or flow < 0.003) == (True, True)


@each_seed
@pytest.mark.parametrize(("flow", "days"), [(0.04, 6), (1.2, 3)])
def test_leak_in_an_empty_home_is_no_stuck_meter(seed, flow, days):
    hourly = home(70, seed)
    hourly[56:] = 0
    hourly[-days:] = steadily(flow, (days, 24), seed)
    assert [loss for loss in losses_told(in_steps(hourly, 0.001)) if loss[0] != "stopped"] == [
        ("leak", about(24 * days * flow))
    ]


@each_seed
def test_home_that_is_left_to_its_ice_maker_tells_nobody(seed):
    hourly = home(70, seed)
    hourly[51:65] = 0.001 * (np.arange(24) % 8 == 3)
    assert told(hourly) == []


@each_seed
@pytest.mark.parametrize("is_declared", [True, False])
@pytest.mark.parametrize("wobble", [0, 0.01])
def test_leak_in_a_schools_holiday_is_the_same_whether_or_not_that_is_declared(seed, is_declared, wobble):
    hourly = office(70, seed, night=0)
    hourly[59:] = 0
    hourly[64:] = steadily(0.2, (6, 24), seed, wobble)
    entries = [CalendarEntry("closure", FIRST + 59, FIRST + 69)] * is_declared
    found = losses_told(dated(in_steps(hourly, 0.01), entries=entries))
    assert [loss for loss in found if loss[0] != "stopped"] == [("leak", about(28.8))]


@each_seed
@pytest.mark.parametrize("weekdays", [range(7), (0, 2, 4), (1, 4)])
@pytest.mark.parametrize("beside", ["nothing", "an office", "its declaration"])
def test_watering_that_takes_three_times_the_water(seed, weekdays, beside):
    hourly, entries = garden(77, seed, weekdays), []
    extra = 2 * hourly[56:].sum()
    hourly[56:] *= 3
    if beside == "an office":
        hourly += office(77, seed, night=0.006, daytime=0.2)
    if beside == "its declaration":
        entries = [CalendarEntry("expected_use", FIRST, FIRST + 77, [number + 1 for number in weekdays], 4, 5, 0.6)]
    assert losses_told(dated(hourly, entries=entries)) == [("night_use", about(extra))]


@each_seed
def test_watering_on_alternate_nights_is_judged_by_the_occasion(seed):
    hourly = garden(80, seed)
    hourly[::2] = 0
    assert told(hourly) == []
    hourly[60:] *= 3
    assert losses_told(hourly) == [("night_use", about(12))]


@each_seed
def test_watering_that_stops_is_told_unless_it_has_paused_as_long_before(seed):
    hourly = garden(120, seed)
    hourly[50:62] = hourly[100:112] = 0
    assert [(cause, alarm.first_day) for cause, alarm in alarms_of(hourly)] == [("stopped", FIRST + 50)]


@each_seed
def test_new_schedule_with_no_more_water_is_no_fault(seed):
    hourly = garden(100, seed, (0, 2, 4))
    hourly[50:] = garden(100, seed, (0, 1, 3, 5), hour=22)[50:]
    assert told(hourly) == []


@each_seed
def test_valve_that_weeps_between_waterings_and_is_mended(seed):
    hourly = garden(90, seed, (0, 3))
    hourly[50:70] += steadily(0.008, (20, 24), seed, 0.1)
    assert losses_told(in_steps(hourly, 0.001)) == [("leak", about(3.84))]


def test_purpose_makes_a_schedule_of_use_that_looks_like_peoples():
    hourly = pool(120)
    hourly[40:50] = hourly[90:100] = 0
    days = dated(hourly)
    assert told(days) == ["stopped", "stopped"]
    assert told(replace(days, is_scheduled=np.ones(120, bool))) == ["stopped"]


@each_seed
def test_meter_that_had_only_a_leak_to_count_has_not_stopped_when_that_is_mended(seed):
    hourly = steadily(0.08, (90, 24), seed, 0.05).round(3)
    hourly[40:50] *= 3
    hourly[60:] = 0
    assert told(hourly) == ["leak"]


@each_seed
@pytest.mark.parametrize("hours", [-8, 3, 12])
def test_clock_that_is_out_is_no_loss(seed, hours):
    hourly = office(90, seed, night=0.006, daytime=0.2)
    later = hourly[56 + seed :].reshape(-1)
    later[:] = np.roll(np.pad(later, 12, constant_values=0.006), hours)[12:-12]
    assert told(hourly) == []


@each_seed
@pytest.mark.parametrize("times", [2, 4])
def test_offices_meter_that_starts_to_count_several_times_over(seed, times):
    hourly = office(70, seed)
    hourly[56:] *= times
    assert told(hourly) == ["wrong_scale"]


@each_seed
def test_pulses_that_count_once_twice_or_four_times(seed):
    pulses = np.rint(100 * in_steps(office(70, seed, night=0.006, daytime=0.2), 0.01)).astype(int)
    pulses[56:] = np.random.default_rng(seed).multinomial(pulses[56:], [1 / 3] * 3) @ [1, 2, 4]
    assert told(pulses / 100) == ["wrong_scale"]


@each_seed
def test_homes_meter_that_counts_four_times_over_is_told_and_is_no_leak(seed):
    hourly = home(70, seed)
    hourly[56:] *= 4
    assert {"odd_use", "daytime_use"} >= set(told(in_steps(hourly, 0.01))) != set()


@each_seed
def test_rate_that_is_held_through_the_night_is_no_leak(seed):
    hourly = office(70, seed, night=0) * np.random.default_rng(seed).normal(1, 0.001, (70, 24))
    hourly[np.arange(70) % 7 > 4] = 0
    flows = hourly[56:].reshape(-1)
    flows[:] = flows[np.maximum.accumulate(np.arange(len(flows)) * (flows > 0))]
    assert set(told(hourly)) == {"flat"}


@each_seed
def test_term_like_the_last_is_no_fault_after_a_long_vacation(seed):
    assert told(residence(np.repeat([1, 0.1, 1, 0.02, 1], [75, 25, 70, 105, 75]), seed)) == []


@each_seed
def test_leak_that_is_mended_as_a_term_begins_ends_then(seed):
    hourly = residence(np.repeat([1, 0.1, 1, 0.02, 1], [75, 25, 70, 30, 75]), seed)
    hourly[192:202] += 0.3
    assert losses_told(hourly) == [("leak", pytest.approx(72, rel=0.15))]


@each_seed
def test_leak_is_followed_through_days_that_lack_an_hour(seed):
    hourly = office(70, seed)
    hourly[62:] += 0.06
    hourly[:, 23] = hourly[5::10] = np.nan
    assert told(hourly) == ["leak"]


@each_seed
def test_register_whose_radio_loses_a_third_of_its_readings_learns_and_finds_a_leak(db, one_platform, seed):
    hourly = office(70, seed)
    hourly[62:] += 0.06
    is_heard = np.append((np.random.default_rng(seed).random(70 * 6) > 0.35).repeat(4), True)
    is_heard[0], register = True, np.append(0, hourly.cumsum())
    db.add_meter(kind="counter", expected_until=START + (day(70) - MONDAY))
    db.write((START + np.timedelta64(hour, "h").item(), register[hour]) for hour in np.flatnonzero(is_heard))
    db.run()
    use = db.rows("SELECT cause, priority, extra_flow FROM wfdd.all_alarms WHERE diagnosis <> 'metering_error'")
    assert use == [("leak", "normal", about(0.06))]


@pytest.mark.parametrize(("heard", "found"), [(slice(12, 23), ["leak"]), (slice(8, 17), [])], ids=["evening", "day"])
def test_patchy_days_show_a_leak_in_any_quiet_hours_and_not_in_busy_ones(db, one_platform, heard, found):
    whole, hourly = office(70), office(70)
    hourly[62:] = np.nan
    hourly[62:, heard] = whole[62:, heard] + 0.06 * len(found)
    db.watch(hourly)
    assert [alarm.cause for alarm in db.alarms() if alarm.diagnosis != "metering_error"] == found


@each_seed
@pytest.mark.parametrize("busyness", [1.3, 1.6, 2, 3])
def test_more_people_in_an_office_are_not_told_though_they_draw_more_evenly(seed, busyness):
    assert told(drawn_at_random(np.repeat([1, busyness], [56, 35]), seed)) == []


@each_seed
def test_use_that_takes_the_quietest_hours_brings_no_leak_with_it(seed):
    hourly = drawn_at_random(np.ones(70), seed)
    hourly[58:, 1:4] += 0.3
    assert [cause for cause, _ in alarms_of(hourly)] == ["night_use"]
