"""From raw readings to spans of known use, setting aside what cannot be true."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats, Words
from wfdd_db.maths.cleaning.readings import STEP_NEIGHBOURS, Meter, Readings
from wfdd_db.maths.cleaning.registers import LONGEST_GLITCH, find_glitches
from wfdd_db.maths.cleaning.spans import CATCH_UP_HISTORY, Spans, interval_spans, register_spans, spread_catch_ups
from wfdd_db.maths.clock import DAY, HOUR, day_start, local_day

# What field buses send for "no value". A register passes through the small ones in earnest.
ERROR_CODES = (2**31 - 1, 2**32 - 1)
SMALL_ERROR_CODES = (2**15 - 1, 2**16 - 1, 9999, 99999, 999999)
LARGEST_VALUE = 1e15
# How many earlier moves of the meter a new reading can change the verdict on.
REACH = 2 * LONGEST_GLITCH + STEP_NEIGHBOURS


@dataclass(frozen=True)
class Cleaned:
    spans: Spans
    reasons: Words  # for each reading, why it does not count; empty where it does


def clean(readings: Readings, meter: Meter) -> Cleaned:
    if meter.kind == "gauge":  # it measures no use
        return Cleaned(interval_spans(readings[:0], meter), np.full(len(readings), "", object))
    is_possible, reasons = _is_possible(readings.value, meter), np.empty(len(readings), object)
    reasons[:], reasons[~is_possible], reasons[readings.value < 0] = "", "error_code", "negative"
    rows = np.flatnonzero(is_possible)
    if meter.kind == "counter":
        glitch = find_glitches(readings[rows], meter)
        reasons[rows[glitch]] = "glitch"
        rows = rows[~glitch]
        spans, rows = register_spans(readings[rows], meter), rows[1:]
    else:
        # Readings that are set aside keep their place, so that their neighbours do not stretch over them.
        spans = interval_spans(Readings(readings.time, np.where(is_possible, readings.value, 0)), meter)[rows]

    reset = np.isnan(spans.volume)
    reasons[rows[reset]] = "register_reset"
    spans, rows = spans[~reset], rows[~reset]
    if meter.kind != "rate" and not meter.on_change:
        ends = spans.end
        spans = spread_catch_ups(spans)
        rows = rows[np.searchsorted(ends, spans.end)]
    if meter.max_flow:
        too_fast = spans.volume > meter.max_flow * (spans.end - spans.start) / HOUR * (1 + 1e-9)
        reasons[rows[too_fast]] = "above_max_flow"
        spans = spans[~too_fast]
    return Cleaned(spans, reasons)


def first_affected_day(readings: Readings, meter: Meter, changed_at: float) -> date | None:
    """The first day whose flows a change at `changed_at` can alter.

    From that day on, cleaning `readings` gives what cleaning the meter's whole history would.
    None means that `readings` do not reach back far enough to promise that.
    """
    if meter.kind == "gauge":  # each of its readings stands alone
        times = readings.time[readings.time < changed_at]
        return local_day(times[-1], meter.zone) if len(times) else None
    earlier = readings[(readings.time < changed_at) & _is_possible(readings.value, meter)]
    if meter.kind == "counter":
        earlier = earlier[1:][np.diff(earlier.value) != 0]
    elif meter.kind == "volume":
        earlier = earlier[earlier.value > 0]
    if len(earlier) < REACH:
        return None
    day = local_day(earlier.time[-REACH], meter.zone)
    start = day_start(day, meter.zone)
    enough = (earlier.time < start).sum() >= CATCH_UP_HISTORY + REACH and earlier.time[0] < start - 2 * DAY
    return day if enough else None


def _is_possible(values: Floats, meter: Meter) -> Flags:
    """What can be told with no look at the neighbours."""
    codes = ERROR_CODES if meter.kind == "counter" else ERROR_CODES + SMALL_ERROR_CODES
    is_possible = (values >= 0) & (values <= (meter.wraps_at or LARGEST_VALUE))
    for code in codes:
        is_possible &= values != code
    return is_possible
