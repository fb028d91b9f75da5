"""Reading a register: how far it really advanced, across its wrap and its restarts."""

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.cleaning.precedents import PRECEDENT_USES, peak
from wfdd_db.maths.cleaning.readings import Meter, Register
from wfdd_db.maths.cleaning.restarts import is_daily_restart

LONGEST_GLITCH = 12  # different wrong values in a row; one value may repeat for any time
NEAR_WRAP = 0.1  # of the register's range
FIRST_STEP_RATIO, LEAST_FIRST_STEP = 20, 1.0  # times the steps after it, and m³ or kWh: more is no use, from zero
STEADY_FALLS, GENTLE_FALL = 3, 0.1  # so many in a row, each under this share of the value, are no glitch


def in_steady_fall(values: Floats) -> Flags:
    """The readings with which a register runs backwards, step by step."""
    steps = np.diff(values, prepend=values[:1])
    moves, found = np.flatnonzero(steps), np.zeros(len(values), bool)
    if len(moves) >= STEADY_FALLS:
        is_gentle = (steps[moves] < 0) & (-steps[moves] < GENTLE_FALL * values[moves - 1])
        run = np.ones(STEADY_FALLS)
        found[moves] = np.convolve(np.convolve(is_gentle, run, "valid") == STEADY_FALLS, run) > 0
    return found


def advances(readings: Register, meter: Meter) -> Floats:
    """The advance between each pair of glitch-free readings; negative where it fell, and NaN where it is unknown."""
    steps = readings.value[1:] - readings.value[:-1]
    if not (readings.falls or readings.restarted.any()):
        return steps
    rises = steps.clip(0)
    for fall in np.flatnonzero((steps < 0) & ~readings.restarted[1:]).tolist():
        before, after = readings.value[fall : fall + 2]
        usual = rises[max(fall - LONGEST_GLITCH, 0) : fall].max(initial=0)
        if meter.wraps_at and after + meter.wraps_at - before <= max(NEAR_WRAP * meter.wraps_at, 4 * usual):
            steps[fall] += meter.wraps_at
        elif is_daily_restart(readings.time, readings.value, fall + 1, meter):
            steps[fall] = after
    return np.where(readings.lost_count[1:], np.nan, np.where(readings.restarted[1:], readings.value[1:], steps))


def false_first_zeros(values: Floats, meter: Meter) -> Flags:
    """A logger's first readings are often zeros from before it reached the meter."""
    is_first_zero = np.logical_and.accumulate(values == 0)
    if not is_first_zero.any():
        return is_first_zero
    moves = values[np.diff(values, prepend=0) != 0]
    if len(moves) < 3:
        return is_first_zero & False
    steps = np.diff(moves[:PRECEDENT_USES])
    is_large = moves[0] > max(FIRST_STEP_RATIO * peak(steps[steps > 0]), LEAST_FIRST_STEP / meter.factor)
    return is_first_zero & (is_large and np.median(moves[1:LONGEST_GLITCH]) > moves[0])
