"""Reading a register: which values are glitches, and how far it really advanced."""

from datetime import timedelta

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.cleaning.readings import Meter, Readings
from wfdd_db.maths.clock import HOUR, day_start, local_day

LONGEST_GLITCH = 12  # different wrong values in a row; one value may repeat for any time
NEAR_WRAP = 0.1  # of the register's range
RESTART_DELAY = 1.5 * HOUR  # a register that restarts daily may do so this long after midnight


def find_glitches(readings: Readings, meter: Meter) -> Flags:
    """Flag values that jump away from the register's course and then jump back to it.

    A register only rises, so every glitch shows as a fall: into a dip, or out of a spike.
    """
    moved = np.diff(readings.value, prepend=np.nan) != 0
    moves = readings[moved]
    wrong = np.zeros(len(moves), bool)
    # A logger's first reading is often a zero from before it reached the meter.
    if len(moves) > 3 and moves.value[0] == 0:
        wrong[0] = moves.value[1] > 1000 * np.diff(moves.value[1:LONGEST_GLITCH]).max()
    unchecked = 0
    for fall in (np.flatnonzero(_ahead(moves.value[:-1], moves.value[1:], meter) < 0) + 1).tolist():
        if fall < unchecked:
            continue
        glitch = _shortest_glitch(moves.value, wrong, fall, meter)
        if not glitch:
            continue
        # A day's use between two restarts looks like a long glitch, or like a short one that rises from zero.
        base = moves.value[: glitch[0]][~wrong[: glitch[0]]][-1]
        is_brief = moves.time[glitch[-1] + 1] - moves.time[glitch[0]] <= RESTART_DELAY and base > 0
        if is_brief or not _is_daily_restart(moves, fall, meter):
            wrong[glitch], unchecked = True, glitch[-1] + 2
    return wrong[np.cumsum(moved) - 1]


def advances(readings: Readings, meter: Meter) -> Floats:
    """The advance between each pair of glitch-free readings; NaN where the register was replaced or reset."""
    steps = np.diff(readings.value)
    rises = steps.clip(0)
    for fall in np.flatnonzero(steps < 0).tolist():
        before, after = readings.value[fall : fall + 2]
        usual = rises[max(fall - LONGEST_GLITCH, 0) : fall].max(initial=0)
        if meter.wraps_at and after + meter.wraps_at - before <= max(NEAR_WRAP * meter.wraps_at, 4 * usual):
            steps[fall] += meter.wraps_at
        elif _is_daily_restart(readings, fall + 1, meter):
            steps[fall] = after
        else:
            steps[fall] = np.nan
    return steps


def _ahead(earlier: Floats, later: Floats, meter: Meter) -> Floats:
    """How far `later` is ahead of `earlier`, across the wrap if they lie just either side of it."""
    distance, full = later - earlier, meter.wraps_at or 0
    return distance - np.sign(distance) * full * (np.abs(distance) >= (1 - NEAR_WRAP) * full)


def _shortest_glitch(values: Floats, wrong: Flags, fall: int, meter: Meter) -> list[int]:
    """The fewest moves around a fall without which the register would not fall; none if it was truly reset."""
    earlier = [move for move in range(max(fall - LONGEST_GLITCH - 1, 0), fall) if not wrong[move]]
    moves = earlier + list(range(fall, min(fall + LONGEST_GLITCH + 1, len(values))))
    heights = _ahead(values[fall - 1], values[moves], meter)
    rises, after = np.diff(heights), len(earlier)
    usual_rise = np.median(rises[: after - 1]) if after > 3 else np.inf
    jump = min(-heights[after] / 2, 100 * usual_rise)
    for length in range(1, LONGEST_GLITCH + 1):
        for first in range(after, max(after - length, 1) - 1, -1):
            end = first + length
            # After a true reset the register climbs back step by step; a glitch jumps.
            if end < len(moves) and heights[end] >= heights[first - 1] and rises[first - 1 : end].max() >= jump:
                return moves[first:end]
    return []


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
