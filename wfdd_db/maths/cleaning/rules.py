"""From raw readings to spans of known use, setting aside what cannot be true."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wfdd_db.maths.arrays import Columns, Flags, Floats, Ints, Words
from wfdd_db.maths.cleaning.bunches import WIDEST_SPACING, unbunch
from wfdd_db.maths.cleaning.course import find_glitches, find_long_departures
from wfdd_db.maths.cleaning.levels import find_shifts, moves_of
from wfdd_db.maths.cleaning.mixed import find_mixed
from wfdd_db.maths.cleaning.paces import as_daily_totals
from wfdd_db.maths.cleaning.precedents import ORDINARY_RATIO
from wfdd_db.maths.cleaning.readings import Meter, Readings, Register
from wfdd_db.maths.cleaning.registers import NEAR_WRAP, false_first_zeros, in_steady_fall
from wfdd_db.maths.cleaning.restarts import find_drops, with_hourly_restarts
from wfdd_db.maths.cleaning.spans import Spans, interval_spans, register_spans, spread_backlogs, spread_catch_ups
from wfdd_db.maths.cleaning.steps import (
    find_fall_backs,
    find_false_leaps,
    find_gap_starts,
    find_jumps,
    find_lone_steps,
    find_repeated_jumps,
    find_reverse_flow,
)
from wfdd_db.maths.clock import HOUR

# What field buses send for "no value". A register passes through the small ones in earnest, and a use may be one.
ERROR_CODES = (2**31 - 1, 2**32 - 1)
SMALL_ERROR_CODES = (2**15 - 1, 2**16 - 1, 9999, 99999, 999999)
NEGATIVE_ERROR_CODES = (-1, -99, -999, -9999, -99999, -(2**15), -(2**31))
REGISTER_CODES = np.array(ERROR_CODES, float)[:, None]
INTERVAL_CODES = np.array(ERROR_CODES + SMALL_ERROR_CODES + NEGATIVE_ERROR_CODES, float)[:, None]
LARGEST_VALUE = 1e15
CODE_NEIGHBOURS = 3  # on each side, which show whether a small one is a use
NO_TIMES: Floats = np.zeros(0)

Table = TypeVar("Table", bound=Columns)
Read = tuple[Spans, Ints, Floats]  # the spans that count, the row of each one's reading, and the doubts


@dataclass(frozen=True)
class Cleaned:
    spans: Spans
    reasons: Words  # for each reading, why it does not count; empty where it does
    doubts: Floats  # the times of the steps that were judged by their precedents


def clean(readings: Readings, meter: Meter) -> Cleaned:
    reasons = np.empty(len(readings), object)
    reasons[:] = ""
    if meter.kind == "gauge":  # it measures no use
        return Cleaned(interval_spans(readings[:0], meter), reasons, NO_TIMES)
    readings = unsigned(readings, meter)
    is_valid = is_possible(readings.value, meter)
    if not is_valid.all():
        reasons[~is_valid], reasons[~is_valid & (readings.value < 0)] = "error_code", "negative"
    read = _read_register if meter.kind == "counter" else _read_intervals
    as_read, rows, doubts = read(readings, is_valid, meter, reasons)

    spans, totals = as_read, NO_TIMES
    if meter.kind != "rate" and not meter.on_change:
        spans = spread_catch_ups(as_read)
        if len(spans) < len(as_read):
            reasons[np.delete(rows, np.searchsorted(as_read.end, spans.end))] = "stale"
        if not meter.is_scheduled:
            spans, totals = as_daily_totals(spans)
        if len(spans) < len(as_read):
            rows = rows[np.searchsorted(as_read.end, spans.end)]
    if meter.max_flow:
        too_fast = np.abs(spans.volume) > meter.max_flow * (spans.end - spans.start) / HOUR * (1 + 1e-9)
        spans, _ = _set_aside(spans, rows, too_fast, reasons, "above_max_flow")
    elif not (meter.kind == "rate" and meter.on_change):  # there, one reading may be a whole burst
        lone_steps, gap_starts = find_lone_steps(spans), find_gap_starts(spans, meter)
        if len(lone_steps) or len(gap_starts):
            is_jump = find_jumps(spans, lone_steps) | find_repeated_jumps(spans, gap_starts, meter)
            doubts = np.concatenate([doubts, spans.end[lone_steps], spans.end[gap_starts], spans.end[is_jump]])
            spans, _ = _set_aside(spans, rows, is_jump, reasons, "jump")
    return Cleaned(spans, reasons, np.concatenate([doubts, totals]))


def unsigned(readings: Readings, meter: Meter) -> Readings:
    """A register that is read as a signed number goes on from below zero, halfway to its wrap."""
    if not meter.wraps_at:
        return readings
    is_signed = (readings.value < 0) & (readings.value >= -meter.wraps_at / 2)
    if not is_signed.any():
        return readings
    return Readings(readings.time, readings.value + meter.wraps_at * is_signed)


def is_possible(values: Floats, meter: Meter) -> Flags:
    """What can be told from the values alone."""
    is_counter = meter.kind == "counter"
    is_valid = (values >= (0 if is_counter else -LARGEST_VALUE)) & (values <= (meter.wraps_at or LARGEST_VALUE))
    is_valid &= (values != (REGISTER_CODES if is_counter else INTERVAL_CODES)).all(axis=0)
    if is_counter or is_valid.all():
        return is_valid
    return is_valid | _are_uses_like_codes(values, is_valid)


def _are_uses_like_codes(values: Floats, is_valid: Flags) -> Flags:
    """A small code that stands alone among values of its own size is a use. A sensor that has failed repeats it."""

    def around(each: Floats) -> Floats:
        return sliding_window_view(np.pad(each, CODE_NEIGHBOURS), 2 * CODE_NEIGHBOURS + 1)

    is_alone = (around(values) == values[:, None]).sum(axis=1) == 1
    is_ordinary = values <= ORDINARY_RATIO * around(np.where(is_valid, values, 0)).max(axis=1)
    return np.isin(values, SMALL_ERROR_CODES) & is_alone & is_ordinary


def _read_register(readings: Readings, is_valid: Flags, meter: Meter, reasons: Words) -> Read:
    """It fills in `reasons` for the readings that give no span."""
    readings, rows = _without(readings, np.arange(len(readings)), ~is_valid)
    register = with_hourly_restarts(readings)
    if _only_rises(register, meter):  # as nearly always
        return register_spans(register, meter), rows[1:], NO_TIMES
    drops, is_mixed = register.time[1:][find_drops(register)], find_mixed(register, meter)
    register, rows = _set_aside(register, rows, is_mixed, reasons, "mixed_series")
    bunches = unbunch(register, meter)
    reasons[rows[bunches.is_copy]] = "duplicate"
    register, rows = _without(register, rows, bunches.is_copy | bunches.is_absorbed)
    register, rows = _set_aside(register, rows, false_first_zeros(register.value, meter), reasons, "glitch")
    register, rows, spans = _follow_course(register, rows, meter, reasons)
    if is_mixed.any():  # the readings on either side may be of different registers
        is_across = np.diff(np.cumsum(reasons == "mixed_series")[rows]) > 0
        spans = replace(spans, volume=np.where(is_across, np.nan, spans.volume))

    is_fall, rows = spans.volume < 0, rows[1:]
    is_unknown = np.isnan(spans.volume)
    if is_fall.any():
        is_reverse = find_reverse_flow(spans) & ~find_fall_backs(spans) & (register.value[1:] > register.value[:-1] / 2)
        is_unknown |= is_fall & ~is_reverse
    reasons[rows[is_unknown & (reasons[rows] == "")]] = "register_reset"
    reasons[rows[is_unknown & is_fall & in_steady_fall(register.value)[1:]]] = "counts_down"
    return spans[~is_unknown], rows[~is_unknown], np.concatenate([drops, spans.end[is_fall]])


def _only_rises(register: Register, meter: Meter) -> bool:
    """From above zero, by steps that no wrap can explain, and with no readings in a bunch."""
    if len(register) < 2:
        return True
    is_near_wrap = meter.wraps_at and register.value[-1] - register.value[0] >= (1 - NEAR_WRAP) * meter.wraps_at
    is_bunched = (register.time[1:] - register.time[:-1]).min() <= WIDEST_SPACING
    return bool(register.value[0] > 0 and not (register.falls or is_near_wrap or is_bunched))


def _follow_course(register: Register, rows: Ints, meter: Meter, reasons: Words) -> tuple[Register, Ints, Spans]:
    """The readings that are on it, their rows, and their spans."""
    if not len(register) or not ((moves := moves_of(register, meter)).step < 0).any():
        return register, rows, register_spans(register, meter)
    errors = np.zeros(len(register))
    errors[moves.first] = find_shifts(moves)
    reasons[rows[errors != 0]] = "shifted"
    kept, offsets = np.arange(len(register)), errors.cumsum()
    for find, reason in ((find_glitches, "glitch"), (find_long_departures, "off_course")):
        left = moves_of(register[kept], meter, offsets[kept])
        is_off = find(left).repeat(left.count)
        reasons[rows[kept[is_off]]], kept = reason, kept[~is_off]

    spans = register_spans(register[kept], meter)
    false_use = np.add.reduceat(np.append((errors * meter.factors(register.time))[1:], 0), kept)[:-1]
    spans = replace(spans, volume=spans.volume - false_use)
    if len(edges := np.flatnonzero((errors[moves.first] != 0) | np.diff(np.isin(moves.first, kept), prepend=True))):
        is_false = find_false_leaps(spans, moves.since[edges[-1]], abs(moves.step[edges[-1]]) * meter.factor)
        reasons[rows[kept[1:][is_false]]], spans.volume[is_false] = "off_course", np.nan
    return register[kept], rows[kept], spans


def _read_intervals(readings: Readings, is_valid: Flags, meter: Meter, reasons: Words) -> Read:
    """The same for volumes and rates. A bad reading keeps its place, so that its neighbours do not stretch over it."""
    bunches = unbunch(Readings(readings.time, np.where(is_valid, readings.value, 0)), meter)
    reasons[bunches.is_copy & is_valid] = "duplicate"
    rows: Ints = np.flatnonzero(~bunches.is_copy & ~bunches.is_absorbed)
    spans = interval_spans(Readings(readings.time, bunches.value)[rows], meter)
    spans = spread_backlogs(spans, bunches.ends_backlog[rows])
    has_value = (is_valid | bunches.ends_backlog)[rows]
    spans, rows = _without(spans, rows, ~has_value)

    is_negative = spans.volume < 0
    is_wrong = is_negative & ~find_reverse_flow(spans)
    return *_set_aside(spans, rows, is_wrong, reasons, "negative"), spans.end[is_negative]


def _set_aside(table: Table, rows: Ints, is_wrong: Flags, reasons: Words, reason: str) -> tuple[Table, Ints]:
    reasons[rows[is_wrong]] = reason
    return _without(table, rows, is_wrong)


def _without(table: Table, rows: Ints, is_out: Flags) -> tuple[Table, Ints]:
    """Mostly nothing is, and then nothing is copied."""
    return (table[~is_out], rows[~is_out]) if is_out.any() else (table, rows)
