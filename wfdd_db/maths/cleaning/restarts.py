"""Counters that go back to zero by the clock: every day, or every hour."""

from datetime import timedelta

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats, Ints
from wfdd_db.maths.cleaning.precedents import OPENING
from wfdd_db.maths.cleaning.readings import Meter, Readings, Register
from wfdd_db.maths.clock import DAY, HOUR, day_start, local_day

RESTART_DELAY = 1.5 * HOUR  # a register that restarts daily may do so this long after midnight

LONGEST_STEP = 0.6 * HOUR  # between readings that can show an hourly restart
DROP_TO = 0.75  # of the value before, or less
CLOCK_TOLERANCE = 120  # seconds
EVIDENCE_HOURS, EVIDENCE_AGE = 24, 14 * DAY  # the last hours with use, among which the drops are counted
LEAST_DROPS, LEAST_SHARE = 6, 0.55  # of those hours; a counter that restarts every second hour has half
ONE_LEAP = 0.9  # of a drop: a register that comes back from a glitch rises by this much in one step


def is_daily_restart(times: Floats, values: Floats, fall: int, meter: Meter) -> bool:
    """Whether a fall is at midnight, here or in UTC, in a register that holds no more than about a day's use."""
    before, after = values[fall - 1 : fall + 1]
    time, zone = times[fall], meter.zone if (times[fall] + HOUR / 4) % DAY > RESTART_DELAY + HOUR / 4 else "UTC"
    today = local_day(time + HOUR / 4, zone)
    if time - day_start(today, zone) > RESTART_DELAY or after > before / 2:
        return False
    yesterday = day_start(today - timedelta(1), zone)
    early = max(int(np.searchsorted(times[:fall], yesterday + RESTART_DELAY, "right")) - 1, 0)
    # Whatever was sent in a register's place came in one leap, too. A day with one draw began from zero.
    climb = values[early:fall]
    has_leapt = climb.min() > 0 and np.diff(climb).max(initial=0) >= (before - after) / 2
    return bool(climb[0] <= before / 2 and not has_leapt)


def find_drops(readings: Readings) -> Flags:
    """For each step between two readings, whether it may be an hourly restart."""
    return (readings.time[1:] - readings.time[:-1] <= LONGEST_STEP) & (
        readings.value[1:] < DROP_TO * readings.value[:-1]
    )


def with_hourly_restarts(readings: Readings) -> Register:
    """A counter restarts hourly while it drops at the same minute in most of the hours that have use."""
    register = Register(readings.time, readings.value, *np.zeros((2, len(readings)), bool))
    if register.falls < LEAST_DROPS:
        return register
    is_drop = find_drops(readings)
    drops = np.flatnonzero(is_drop)
    if len(drops) < LEAST_DROPS:
        return register
    start, end, before, after = readings.time[:-1], readings.time[1:], readings.value[:-1], readings.value[1:]
    middle, is_short = (start + end) / 2, end - start <= LONGEST_STEP
    regular = drops[1:][_passes_hour(start[drops[1:]], end[drops[1:]], middle[drops[:-1]], CLOCK_TOLERANCE)]
    if not len(regular):
        return register

    steps = np.arange(len(start))
    restart_time = middle[regular[(np.searchsorted(regular, steps) - 1).clip(0)]]
    is_due = _passes_hour(start, end, restart_time)
    is_on_time = is_drop & _passes_hour(start, end, restart_time, CLOCK_TOLERANCE)
    # One step for each hour with use: its drop, or else the step in which that was due.
    is_beside_drop = np.convolve(is_on_time, [1, 0, 1], "same") > 0
    hours = np.flatnonzero(is_drop | (is_due & (before > 0) & ~is_beside_drop))
    judged_at = np.maximum(end, end[np.argmax(before != after)] + OPENING)
    last = np.searchsorted(end[hours], judged_at, "right")
    first = np.maximum(last - EVIDENCE_HOURS, np.searchsorted(end[hours], judged_at - EVIDENCE_AGE))

    def count(flags: Flags) -> Ints:
        totals = np.append(0, np.cumsum(flags[hours]))
        return totals[last] - totals[first]

    is_hourly = count(is_on_time) >= np.maximum(LEAST_DROPS, LEAST_SHARE * (last - first))
    is_hourly &= count(is_on_time & _is_no_glitch(before, after, drops)) > 1
    # An hour that begins with more use than the whole of the last shows no fall. Three such in a row are a register.
    has_dropped = np.convolve(is_on_time[hours], [0, 1, 1])[: len(hours)] > 0
    is_unseen = np.isin(steps, hours[has_dropped | (hours < drops[0])])
    register.restarted[1:] = is_hourly & ((after < before) | is_unseen | (is_due & ~is_short))
    is_read_too_late = (count(is_on_time & (after > 0)) == 0) & (after == 0)  # it is always zero again by then
    register.lost_count[1:] = register.restarted[1:] & (~is_short | is_read_too_late)
    return register


def _passes_hour(start: Floats, end: Floats, instant: Floats, tolerance: float = 0) -> Flags:
    """Whether each step holds a time that is a whole number of hours from its instant."""
    return (end + tolerance - instant) // HOUR > (start - tolerance - instant) // HOUR


def _is_no_glitch(before: Floats, after: Floats, drops: Ints) -> Flags:
    """Drops from a value that was reached bit by bit, or from a lower one than the last drop's."""
    largest_rise, later = np.maximum.reduceat(after - before, drops)[:-1], drops[1:]
    found = np.zeros(len(before), bool)
    found[later] = (largest_rise < ONE_LEAP * (before - after)[later]) | (np.diff(before[drops]) < 0)
    return found
