"""From raw readings to spans of known use, setting aside what cannot be true."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wfdd_db.maths.arrays import Columns, Flags, Floats, Ints, Words
from wfdd_db.maths.cleaning.bunches import unbunch
from wfdd_db.maths.cleaning.mixed import find_mixed
from wfdd_db.maths.cleaning.readings import Meter, Readings
from wfdd_db.maths.cleaning.registers import find_glitches, in_steady_fall
from wfdd_db.maths.cleaning.restarts import find_drops, with_hourly_restarts
from wfdd_db.maths.cleaning.spans import Spans, interval_spans, register_spans, spread_backlogs, spread_catch_ups
from wfdd_db.maths.cleaning.steps import ORDINARY_RATIO, find_jumps, find_lone_steps, find_reverse_flow, without_returns
from wfdd_db.maths.clock import HOUR

# What field buses send for "no value". A register passes through the small ones in earnest, and a use may be one.
ERROR_CODES = (2**31 - 1, 2**32 - 1)
SMALL_ERROR_CODES = (2**15 - 1, 2**16 - 1, 9999, 99999, 999999)
NEGATIVE_ERROR_CODES = (-1, -99, -999, -9999, -99999, -(2**15), -(2**31))
LARGEST_VALUE = 1e15
CODE_NEIGHBOURS = 3  # on each side, which show whether a small one is a use

Table = TypeVar("Table", bound=Columns)


@dataclass(frozen=True)
class Cleaned:
    spans: Spans
    reasons: Words  # for each reading, why it does not count; empty where it does
    doubts: Floats  # the times of the steps that were judged by their precedents


def clean(readings: Readings, meter: Meter) -> Cleaned:
    reasons = np.empty(len(readings), object)
    reasons[:] = ""
    if meter.kind == "gauge":  # it measures no use
        return Cleaned(interval_spans(readings[:0], meter), reasons, np.zeros(0))
    is_valid = is_possible(readings.value, meter)
    if not is_valid.all():
        reasons[~is_valid], reasons[~is_valid & (readings.value < 0)] = "error_code", "negative"
    read = _read_register if meter.kind == "counter" else _read_intervals
    as_read, rows, doubts = read(readings, is_valid, meter, reasons)

    spans = as_read if meter.kind == "rate" or meter.on_change else spread_catch_ups(as_read)
    if len(spans) < len(as_read):
        rows = rows[np.searchsorted(as_read.end, spans.end)]
    has_no_lone_step = meter.kind == "counter" and spans is as_read and not len(doubts)  # its reading has sought them
    holds_bursts = meter.kind == "rate" and meter.on_change  # where one reading may be a whole one
    if meter.max_flow:
        too_fast = np.abs(spans.volume) > meter.max_flow * (spans.end - spans.start) / HOUR * (1 + 1e-9)
        spans, _ = _set_aside(spans, rows, too_fast, reasons, "above_max_flow")
    elif not (has_no_lone_step or holds_bursts):
        lone_steps = find_lone_steps(spans)
        doubts, is_jump = np.append(doubts, spans.end[lone_steps]), find_jumps(spans, lone_steps)
        spans, _ = _set_aside(spans, rows, is_jump, reasons, "jump")
    return Cleaned(spans, reasons, doubts)


def is_possible(values: Floats, meter: Meter) -> Flags:
    """What can be told from the values alone."""
    is_counter = meter.kind == "counter"
    is_valid = (values >= (0 if is_counter else -LARGEST_VALUE)) & (values <= (meter.wraps_at or LARGEST_VALUE))
    for code in ERROR_CODES if is_counter else ERROR_CODES + SMALL_ERROR_CODES + NEGATIVE_ERROR_CODES:
        is_valid &= values != code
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


def _read_register(readings: Readings, is_valid: Flags, meter: Meter, reasons: Words) -> tuple[Spans, Ints, Floats]:
    """The spans that count, the row of each one's reading, and the doubts. It fills in `reasons` for the rest."""
    rows: Ints = np.flatnonzero(is_valid)
    register = with_hourly_restarts(readings[rows])
    drops = register.time[1:][find_drops(register)]
    is_mixed = find_mixed(register, meter)
    register, rows = _set_aside(register, rows, is_mixed, reasons, "mixed_series")

    bunches = unbunch(register, meter)
    reasons[rows[bunches.is_copy]] = "duplicate"
    register, rows = _without(register, rows, bunches.is_copy | bunches.is_absorbed)
    register, rows = _set_aside(register, rows, find_glitches(register, meter), reasons, "glitch")

    spans = register_spans(register, meter)
    if is_mixed.any():  # the readings on either side may be of different registers
        is_across = np.diff(np.cumsum(reasons == "mixed_series")[rows]) > 0
        spans = replace(spans, volume=np.where(is_across, np.nan, spans.volume))
    is_fall, lone_steps = spans.volume < 0, find_lone_steps(spans)
    if (spans.volume >= 0).all():  # as nearly always
        return spans, rows[1:], np.concatenate([drops, spans.end[lone_steps]])
    is_reverse = find_reverse_flow(spans) & (register.value[1:] > register.value[:-1] / 2)
    is_reset = is_fall & ~is_reverse
    doubts = np.concatenate([drops, spans.end[is_fall], spans.end[lone_steps]])
    spans, rows = without_returns(spans, is_reset, lone_steps), rows[1:]
    is_unknown = is_reset | np.isnan(spans.volume)
    reasons[rows[is_unknown]] = "register_reset"
    if is_reset.any():
        reasons[rows[is_reset & in_steady_fall(register.value)[1:]]] = "counts_down"
    return spans[~is_unknown], rows[~is_unknown], doubts


def _read_intervals(readings: Readings, is_valid: Flags, meter: Meter, reasons: Words) -> tuple[Spans, Ints, Floats]:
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
