"""The pace at which a meter really gives news of its use, which may be slower than that of its readings."""

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.cleaning.readings import COARSEST_STEP, STEP_NEIGHBOURS
from wfdd_db.maths.cleaning.spans import Spans
from wfdd_db.maths.clock import DAY, HOUR
from wfdd_db.maths.stats.windows import earlier_rows, gather, known_mean, quantiles

# A total that is renewed once a day moves within so long of one time, and stands still for a long weekend at most.
LEEWAY, LONGEST_STILL = 4 * HOUR, 5 * DAY
SHORTEST_LULL = DAY - LEEWAY
LEAST_LULLS, RECENT_LULLS, MOSTLY = 7, 28, 0.8
# A timer also draws once a day, but on time, and much the same amount.
TIMERS_LEEWAY, TIMERS_CHANGE = HOUR / 2, 0.08


def as_daily_totals(spans: Spans) -> tuple[Spans, Floats]:
    """Where a meter is polled often but moves once a day, each move holds the use of the day before it.

    With them, the times of those moves.
    """
    if not len(spans) or spans.end[-1] - spans.end[0] < LEAST_LULLS * SHORTEST_LULL * MOSTLY:
        return spans, np.zeros(0)
    uses = np.flatnonzero(spans.volume > 0)
    lulls = np.diff(spans.end[uses])
    is_total = _are_totals(lulls, spans.volume[uses]) & (spans.step[uses[1:]] <= COARSEST_STEP)
    totals = uses[1:][is_total]
    if not len(totals):
        return spans, np.zeros(0)

    ends = spans.end[totals]
    reach = np.where(lulls[is_total] <= DAY + LEEWAY, spans.end[uses[:-1][is_total]], ends - DAY)
    firsts = np.minimum(spans.start.searchsorted(reach), totals)
    start, measured, step = spans.start.copy(), spans.measured.copy(), spans.step.copy()
    start[totals], step[totals] = spans.start[firsts], DAY
    measured[totals] = ends - start[totals] <= DAY + LEEWAY
    places = np.arange(len(spans))
    is_kept = firsts.searchsorted(places, "right") == totals.searchsorted(places, "right")
    if totals[-1] == uses[-1] and spans.end[-1] - ends[-1] < LONGEST_STILL:  # the next may hold the newest day's
        is_kept &= (places <= totals[-1]) | (spans.end <= spans.end[-1] - DAY - LEEWAY)
    return Spans(start, spans.end, spans.volume, measured, step)[is_kept], ends


def _are_totals(lulls: Floats, volumes: Floats) -> Flags:
    """For each use but the first, by those up to it. The first week's are judged together."""
    off_time = np.abs((lulls + DAY / 2) % DAY - DAY / 2)
    is_daily = (lulls >= SHORTEST_LULL) & (lulls <= LONGEST_STILL) & (off_time <= LEEWAY)
    found = np.zeros(len(lulls), bool)
    if len(lulls) >= LEAST_LULLS:
        ends = np.maximum(np.arange(len(lulls)) + 1, LEAST_LULLS)
        so_far, starts = np.append(0, is_daily.cumsum()), np.maximum(ends - RECENT_LULLS, 0)
        found = so_far[ends] - so_far[starts] >= MOSTLY * (ends - starts)
        recent = earlier_rows(np.ones(len(lulls), bool), ends[found], RECENT_LULLS, RECENT_LULLS)
        (change,) = quantiles(gather(np.abs(np.diff(np.log(volumes))), recent), 0.75)
        (lateness,) = quantiles(gather(off_time, recent), 0.75)
        is_every_day = known_mean(gather(1.0 * (lulls <= DAY + LEEWAY), recent)) > 0.7
        found[found] = is_every_day & ((change > TIMERS_CHANGE) | (lateness > TIMERS_LEEWAY))
    return found


def usual_lull(spans: Spans) -> float:
    """For how long there may be no reading, though nothing is wrong: a weekend, say, if it is read on working days."""
    step = float(spans.step[-1])
    if step <= COARSEST_STEP:
        return step
    lengths = np.sort(np.diff(spans.end[-2 * STEP_NEIGHBOURS - 1 :]))
    longest = float(lengths[:-1].max(initial=step))  # one alone may have been an outage
    return longest + max(longest - DAY, 0) / 4
