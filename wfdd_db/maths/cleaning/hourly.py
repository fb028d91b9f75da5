"""Sharing spans out over a site's local hours."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Columns, Dates, Flags, Floats, Ints
from wfdd_db.maths.cleaning.spans import Spans, share_out
from wfdd_db.maths.clock import DAY, HOUR, local_day, local_hours

COARSEST_STEP = 3 * HOUR  # readings further apart say nothing about the periods of a day
SMALLEST_VOLUME = 1e-15  # PostgreSQL raises an error where arithmetic underflows
LONGEST_SPREAD = 92 * DAY  # a longer gap's total goes to its end, to bound the rows that it makes


@dataclass(frozen=True)
class HourlyFlows(Columns):
    """The local hours about which anything is known."""

    start: Floats
    day: Dates
    hour: Ints
    volume: Floats  # measured, in the hour's known part
    known_hours: Floats
    gap_volume: Floats  # this hour's share of a total whose timing is unknown
    coarse: Flags  # the volume is a share of a much longer reading


def to_hours(spans: Spans, zone: str, since: float = -np.inf) -> HourlyFlows:
    """Each hour is summed from its own spans alone, so it has the same bits whatever else is cleaned with it."""
    spans = spans[spans.end.searchsorted(since, "right") :]
    if not len(spans):
        none = np.zeros(0)
        return HourlyFlows(none, none.astype("datetime64[D]"), none.astype(int), none, none, none, none > 0)
    start = np.where(spans.measured, spans.start, np.maximum(spans.start, spans.end - LONGEST_SPREAD))
    hours = local_hours(local_day(start[0], zone), local_day(spans.end[-1], zone), zone)
    span, hour, seconds = share_out(start, spans.end, hours.edges)
    volume = spans.volume[span] * (seconds / (spans.end - start)[span])
    volume[np.abs(volume) < SMALLEST_VOLUME] = 0
    measured = spans.measured[span]

    def total(weights: Floats | Flags) -> Floats:
        return np.bincount(hour, weights, len(hours.start)).astype(float, copy=False)

    flows = HourlyFlows(
        start=hours.start,
        day=hours.day,
        hour=hours.hour,
        volume=total(volume * measured),
        known_hours=total(seconds * measured) / HOUR,
        gap_volume=total(volume * ~measured),
        coarse=total(measured & (spans.step[span] > COARSEST_STEP)) > 0,
    )
    return flows[((flows.known_hours > 0) | (flows.gap_volume != 0)) & (flows.start >= since)]
