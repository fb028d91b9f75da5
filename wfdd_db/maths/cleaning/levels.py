"""A register's readings as levels that should never fall: without its wraps, its restarts and its shifts."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Columns, Flags, Floats, Ints
from wfdd_db.maths.cleaning.precedents import ORDINARY_RATIO, PEAK_RANK, PRECEDENT_AGE, PRECEDENT_USES
from wfdd_db.maths.cleaning.readings import Meter, Register
from wfdd_db.maths.cleaning.registers import NEAR_WRAP
from wfdd_db.maths.cleaning.restarts import ONE_LEAP, RESTART_DELAY, is_daily_restart
from wfdd_db.maths.stats.windows import earlier_rows

POWERS_OF_TEN = 10.0 ** np.arange(12, -7, -1)
SMALLEST_DIGIT = 0.1  # m³ or kWh; a smaller one only flickers
SHORTEST_SHIFT = 6  # moves


@dataclass(frozen=True)
class Moves(Columns):
    """The values that a register has shown, in turn."""

    first: Ints  # of its readings
    count: Ints
    since: Floats
    value: Floats
    level: Floats
    step: Floats  # from the level before
    factor: float  # as the meter's


def moves_of(register: Register, meter: Meter, offsets: Floats | None = None) -> Moves:
    """`offsets` say how far each reading is known to be shifted."""
    firsts = np.flatnonzero((np.diff(register.value, prepend=np.nan) != 0) | register.restarted)
    since, value = register.time[firsts], register.value[firsts]
    restarts = np.flatnonzero(register.restarted[firsts] | _restarts_daily(since, value, meter))
    carried = np.zeros(len(value))
    carried[restarts] = value[restarts - 1]
    level = value + carried.cumsum() + _wrapped(value, meter) - (0 if offsets is None else offsets[firsts])
    counts = np.diff(firsts, append=len(register))
    return Moves(firsts, counts, since, value, level, np.diff(level, prepend=level[0]), meter.factor)


def find_shifts(moves: Moves) -> Floats:
    """By how much the step to each move is false, where the register was shifted by a fixed amount and later back.

    Two leaps then undo each other, and it counts on between them. The amount is mostly a digit's worth.
    """
    steps, errors = moves.step, np.zeros(len(moves))
    falls = np.flatnonzero(steps < 0)
    leaps = np.union1d(falls, _lone_rises(steps, falls))
    if len(leaps) < 2:
        return errors
    into, out_of = leaps[:-1], leaps[1:]
    fall, rise = -np.minimum(steps[into], steps[out_of]), np.maximum(steps[into], steps[out_of])
    amounts, lengths = _roundest_between(fall, rise), np.diff(leaps, prepend=0, append=len(moves))
    cancels = (rise >= fall) & (rise <= 2 * fall) & (moves.since[out_of] - moves.since[into] <= PRECEDENT_AGE)

    # A digit that turns too early or too late does so again and again, however briefly.
    is_digit = cancels & np.isin(amounts, POWERS_OF_TEN) & (amounts * moves.factor >= SMALLEST_DIGIT)
    recurs = is_digit[1:] & is_digit[:-1] & (amounts[1:] == amounts[:-1])
    is_digit &= np.append(recurs, False) | np.append(False, recurs)
    # Any other shift must count much as the register does, and be shorter than the stretches beside it.
    counts_on = (2 * (rise - fall) < moves.level[out_of - 1] - moves.level[into]) & (lengths[1:-1] >= SHORTEST_SHIFT)
    is_shorter = (lengths[1:-1] < lengths[:-2]) & ((lengths[1:-1] <= lengths[2:]) | (out_of == leaps[-1]))
    is_shift = is_digit | (cancels & counts_on & is_shorter)
    for edge in (out_of[is_shift], into[is_shift]):
        errors[edge] = np.sign(steps[edge]) * amounts[is_shift]
    return errors


def _roundest_between(low: Floats, high: Floats) -> Floats:
    rounded = np.rint((low + high)[:, None] / 2 / POWERS_OF_TEN) * POWERS_OF_TEN
    fits = (rounded >= low[:, None]) & (rounded <= high[:, None])
    return np.where(fits.any(axis=1), rounded[np.arange(len(low)), fits.argmax(axis=1)], low)


def _lone_rises(steps: Floats, falls: Ints) -> Ints:
    """Those that could undo the last fall or the next, and stand far above nearly all uses since the last."""
    rises, passed = steps.clip(0), np.searchsorted(falls, np.arange(len(steps)))
    depths = np.concatenate([[np.inf], -steps[falls], [np.inf]])
    beside = np.maximum(np.append(0, rises[:-1]), np.append(rises[1:], 0))
    rows = np.flatnonzero((rises >= np.minimum(depths[passed], depths[passed + 1])) & (rises > ORDINARY_RATIO * beside))
    recent = earlier_rows(rises > 0, rows, PRECEDENT_USES, rows - np.append(0, falls)[passed[rows]])
    return rows[((recent >= 0) & (ORDINARY_RATIO * rises[recent] >= rises[rows, None])).sum(axis=1) < PEAK_RANK]


def _restarts_daily(since: Floats, value: Floats, meter: Meter) -> Flags:
    """A fall at midnight that is soon undone in one leap is a glitch."""
    found = np.zeros(len(value), bool)
    for fall in (np.flatnonzero(value[1:] <= value[:-1] / 2) + 1).tolist():
        if is_daily_restart(since, value, fall, meter):
            soon = value[fall : since.searchsorted(since[fall] + RESTART_DELAY, "right")]
            is_undone = (soon[1:] >= value[fall - 1]) & (np.diff(soon) >= ONE_LEAP * (value[fall - 1] - value[fall]))
            found[fall] = not is_undone.any()
    return found


def _wrapped(value: Floats, meter: Meter) -> Floats | float:
    """What the register has counted in the turns that it has made, going by the moves that lie close to the last."""
    if not (full := meter.wraps_at):
        return 0.0

    def turns(steps: Floats) -> Floats:
        return -np.sign(steps) * (np.abs(steps) >= (1 - NEAR_WRAP) * full)

    steps = np.diff(value, prepend=value[:1])
    trusted = np.flatnonzero(np.abs(steps + full * turns(steps)) < NEAR_WRAP * full)
    last = trusted.searchsorted(np.arange(len(value)), "right") - 1
    so_far = turns(np.diff(value[trusted], prepend=value[0])).cumsum()
    return full * (so_far[last] + turns(value - value[trusted[last]]))
