"""Stretches of time with the volume that passed in each: what every kind of meter is reduced to."""

from dataclasses import dataclass, replace

import numpy as np

from wfdd_db.maths.arrays import Columns, Flags, Floats, Ints
from wfdd_db.maths.cleaning.precedents import PRECEDENT_USES
from wfdd_db.maths.cleaning.readings import COARSEST_STEP, Meter, Readings, Register, lulls_before, usual_steps
from wfdd_db.maths.cleaning.registers import advances
from wfdd_db.maths.clock import DAY, HOUR

LONGEST_HOLD = 31 * DAY  # of an on-change meter's last value
NEWEST_HOLD = 7 * DAY  # while no later reading has shown that it is alive
CATCH_UP_RATIO = 4  # times any recent use
STALE_AFTER = DAY  # with no use, the next may be a catch-up
LEAST_REGULAR_USES = 7  # before a meter's standing still means anything
STALE_SHARES = 0.1, 4  # of its usual use in that time, between which a reading may hold it
LONGEST_MEASURED = 2.5  # logging intervals, or an hour: the timing of the use in a longer span is unknown
LONG_WEEKEND = 3 * DAY  # on top of that for a meter that gives only totals, since nobody may have been there to read it
SLOW_STEP = 2 * DAY  # at which readings come by hand or with a bill, and so unevenly
LONGEST_SPREAD = 92 * DAY  # a longer gap's total goes to its end, to bound the rows that it makes


@dataclass(frozen=True)
class Spans(Columns):
    """In order and without overlap. Time that no span holds is unknown."""

    start: Floats
    end: Floats
    volume: Floats  # negative where it flowed backwards
    measured: Flags  # false: the total is known, but not when it flowed
    step: Floats  # how finely the meter resolves time here, in seconds


def register_spans(readings: Register, meter: Meter) -> Spans:
    """One span between each pair of readings. Its volume is as in `advances`."""
    start, end = readings.time[:-1], readings.time[1:]
    step = usual_steps(readings.time, meter, forwards=False)[1:]
    longest = np.maximum(LONGEST_MEASURED * step, LONGEST_HOLD if meter.on_change else HOUR)
    if step.max(initial=0) > COARSEST_STEP:
        longest += (step > COARSEST_STEP) * np.where(step >= SLOW_STEP, LONGEST_SPREAD, LONG_WEEKEND)
    return Spans(start, end, _scaled_advances(readings, meter), end - start <= longest, step)


def _scaled_advances(readings: Register, meter: Meter) -> Floats:
    """Where the scale changes, either the register counts on in new steps, or its whole value is shown anew."""
    if not meter.corrections:
        return advances(readings, meter) * meter.factor
    factors = meter.factors(readings.time)
    counted_on, shown_anew = advances(readings, meter) * factors[:-1], np.diff(readings.value * factors)
    is_shown_anew = (np.diff(factors) != 0) & (shown_anew >= 0) & ~((counted_on >= 0) & (counted_on < shown_anew))
    return np.where(is_shown_anew, shown_anew, counted_on)


def interval_spans(readings: Readings, meter: Meter) -> Spans:
    """One span for each reading of a volume or rate meter."""
    forwards = meter.stamp == "start" or (meter.on_change and meter.kind == "rate")
    time, step = readings.time, usual_steps(readings.time, meter, forwards)
    room = lulls_before(np.append(time, np.inf))[1:] if forwards else lulls_before(time)
    if meter.on_change:
        if meter.kind == "rate":  # its value holds in every hour between two readings
            step = np.minimum(step, HOUR)
        length = np.where(room <= LONGEST_HOLD, room, np.minimum(step, 60))
        if meter.kind == "rate" and len(time) and readings.value[-1] > 0:  # it has not reported a stop
            length[-1] = np.clip(meter.now - time[-1], length[-1], NEWEST_HOLD)
    else:
        alone = step if meter.interval else _as_calendar_months(time, step, forwards)
        length = np.where(room <= np.where(step >= SLOW_STEP, 1.8, 1.5) * step, room, alone)
    volume = readings.value * meter.factors(time) * (length / HOUR if meter.kind == "rate" else 1)
    start, end = (time, time + length) if forwards else (time - length, time)
    return Spans(start, end, volume, np.ones(len(time), bool), step)


def _as_calendar_months(time: Floats, step: Floats, forwards: bool) -> Floats:
    """Where the step is a month, the length of the one that the reading is for."""
    if step.max(initial=0) < 28 * DAY:
        return step
    month = (time + (14 if forwards else -14) * DAY).astype("datetime64[s]").astype("datetime64[M]")
    length = ((month + 1).astype("datetime64[s]") - month.astype("datetime64[s]")).astype(float)
    return np.where((step >= 28 * DAY) & (step <= 31 * DAY + HOUR), length, step)


def spread_backlogs(spans: Spans, is_backlog: Flags) -> Spans:
    """A backlog's volume flowed at some time since the span before it."""
    if not is_backlog.any():
        return spans
    start = np.where(is_backlog, np.append(spans.start[0], spans.end[:-1]), spans.start)
    is_measured = ~is_backlog | (spans.end - start <= np.maximum(LONGEST_MEASURED * spans.step, HOUR))
    return replace(spans, start=start, measured=is_measured)


def spread_catch_ups(spans: Spans) -> Spans:
    """Where one reading delivers the use of a silent or stale stretch, give it back to that stretch."""
    if not len(spans) or (spans.end[-1] - spans.start[0] < STALE_AFTER and (spans.start[1:] == spans.end[:-1]).all()):
        return spans
    (uses,) = spans.volume.nonzero()
    missing = spans.start[uses[1:]] - spans.end[uses[1:] - 1] >= 3 * spans.step[uses[1:]]
    stale = spans.start[uses[1:]] - spans.end[uses[:-1]] >= STALE_AFTER
    if not (missing | stale).any():
        return spans
    sizes = np.abs(spans.volume)
    start, measured, keep = spans.start.copy(), spans.measured.copy(), np.ones(len(spans), bool)
    for position in np.flatnonzero(missing | stale) + 1:
        use, earlier = uses[position], uses[max(position - PRECEDENT_USES, 0) : position]
        earlier = earlier[measured[earlier]]
        # A burst goes on into the next reading; a catch-up does not.
        peers = np.append(sizes[earlier], sizes[use + 1 : use + 2])
        if not len(earlier) or spans.volume[use] <= CATCH_UP_RATIO * peers.max():
            continue
        last_seen = use - 1 if missing[position - 1] else uses[position - 1]
        usual_flow = sizes[earlier].sum() / (spans.end[earlier[-1]] - spans.start[earlier[0]])
        # An empty building is stale too, so there the volume must be about enough to account for the time.
        least, most = np.multiply(STALE_SHARES, usual_flow * (start[use] - spans.end[last_seen]))
        if missing[position - 1] or (len(earlier) >= LEAST_REGULAR_USES and least <= spans.volume[use] <= most):
            start[use], measured[use], keep[last_seen + 1 : use] = spans.end[last_seen], False, False
    return Spans(start, spans.end, spans.volume, measured, spans.step)[keep]


def share_out(start: Floats, end: Floats, edges: Floats) -> tuple[Ints, Ints, Floats]:
    """Each piece that the edges cut the spans into: its span, the slot between two edges that holds it, its seconds."""
    first = edges[1:].searchsorted(start, "right")
    touched = edges[:-1].searchsorted(end, "left") - first
    span = np.arange(len(start)).repeat(touched)
    slot = np.arange(len(span)) + (first + touched - touched.cumsum())[span]
    return span, slot, np.minimum(end[span], edges[slot + 1]) - np.maximum(start[span], edges[slot])
