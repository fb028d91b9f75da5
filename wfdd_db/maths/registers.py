"""Reading a register: which values are glitches, and how far it really advanced."""

from datetime import timedelta

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.clock import HOUR, day_start, local_day
from wfdd_db.maths.readings import Meter, Readings

LONGEST_GLITCH = 12  # different wrong values in a row; one value may repeat for any time
RESTART_DELAY = 1.5 * HOUR  # a register that restarts daily may do so this long after midnight


def find_glitches(readings: Readings, meter: Meter) -> Flags:
    """Flag values that jump away from the register's course and then jump back to it.

    A register only rises, so every glitch shows as a fall: into a dip, or out of a spike.
    Where both would explain the fall, the shorter one is taken.
    """
    moved = np.diff(readings.value, prepend=np.nan) != 0
    moves = readings[moved]
    wrong = np.zeros(len(moves), bool)
    unchecked = 0
    for fall in (np.flatnonzero(_ahead(moves.value[:-1], moves.value[1:], meter) < 0) + 1).tolist():
        if fall < unchecked:
            continue
        dip, spike = _dip(moves.value, fall, meter), _spike(moves.value, wrong, fall, meter)
        back_soon = dip and moves.time[dip[-1] + 1] - moves.time[fall] <= RESTART_DELAY
        if not back_soon and _is_daily_restart(moves, fall, meter):
            continue
        if dip and not (spike and len(spike) < len(dip)):
            wrong[dip] = True
            unchecked = dip[-1] + 2
        else:
            wrong[spike] = True
    return wrong[np.cumsum(moved) - 1]


def advances(readings: Readings, meter: Meter) -> Floats:
    """The advance between each pair of glitch-free readings; NaN where the register was replaced or reset."""
    steps = np.diff(readings.value)
    rises = steps.clip(0)
    for fall in np.flatnonzero(steps < 0).tolist():
        before, after = readings.value[fall : fall + 2]
        usual = rises[max(fall - LONGEST_GLITCH, 0) : fall].max(initial=0)
        if meter.wraps_at and after + meter.wraps_at - before <= max(meter.wraps_at / 10, 4 * usual):
            steps[fall] += meter.wraps_at
        elif _is_daily_restart(readings, fall + 1, meter):
            steps[fall] = after
        else:
            steps[fall] = np.nan
    return steps


def _ahead(earlier: Floats, later: Floats, meter: Meter) -> Floats:
    """How far `later` is ahead of `earlier`, the short way round a register that wraps."""
    distance = later - earlier
    return distance - np.round(distance / meter.wraps_at) * meter.wraps_at if meter.wraps_at else distance


def _dip(values: Floats, fall: int, meter: Meter) -> list[int]:
    """The moves from `fall` on that lie below the last good value, if the register then jumps back."""
    offsets = _ahead(values[fall - 1], values[fall : fall + LONGEST_GLITCH + 1], meter)
    back = np.flatnonzero(offsets >= 0)
    if not len(back):
        return []
    length = int(back[0])
    # After a true reset the register climbs back step by step.
    jumps_back = np.diff(offsets[: length + 1]).max() >= -offsets[0] / 2
    return list(range(fall, fall + length)) if jumps_back else []


def _spike(values: Floats, wrong: Flags, fall: int, meter: Meter) -> list[int]:
    """The moves before `fall` that lie above it, if the register jumped up to them."""
    earlier = [move for move in range(max(fall - LONGEST_GLITCH - 1, 0), fall) if not wrong[move]]
    heights = _ahead(values[fall], values[earlier], meter)
    below = np.flatnonzero(heights <= 0)
    if not len(below) or below[-1] == len(earlier) - 1:
        return []
    base = below[-1]
    jumped_up = np.diff(heights[base:]).max() >= heights[-1] / 2
    return earlier[base + 1 :] if jumped_up else []


def _is_daily_restart(readings: Readings, fall: int, meter: Meter) -> bool:
    """Whether a fall is at local midnight, in a register that holds no more than about a day's use."""
    time = readings.time[fall]
    today = local_day(time + HOUR / 4, meter.zone)
    before, after = readings.value[fall - 1 : fall + 1]
    if time - day_start(today, meter.zone) > RESTART_DELAY or after > before / 2:
        return False
    yesterday = day_start(today - timedelta(1), meter.zone)
    early = max(int(np.searchsorted(readings.time, yesterday + RESTART_DELAY, "right")) - 1, 0)
    return bool(readings.value[early] <= before / 2)
