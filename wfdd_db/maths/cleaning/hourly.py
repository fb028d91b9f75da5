"""Sharing spans out over a site's local hours."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Columns, Dates, Flags, Floats, Ints
from wfdd_db.maths.cleaning.readings import COARSEST_STEP
from wfdd_db.maths.cleaning.spans import LONGEST_SPREAD, Spans, share_out
from wfdd_db.maths.clock import DAY, HOUR, local_day, local_hours

SMALLEST_VOLUME = 1e-15  # PostgreSQL raises an error where arithmetic underflows
SLOWEST_PACE = 366


@dataclass(frozen=True)
class HourlyFlows(Columns):
    """The local hours about which anything is known."""

    start: Floats
    day: Dates
    hour: Ints
    volume: Floats  # measured, in the hour's known part
    known_hours: Floats
    gap_volume: Floats  # this hour's share of a total whose timing is unknown
    pace: Ints  # if the volume is a share of a much longer reading, the days in that; otherwise zero


def to_hours(spans: Spans, zone: str, since: float = -np.inf) -> HourlyFlows:
    """Each hour is summed from its own spans alone, so it has the same bits whatever else is cleaned with it."""
    spans = spans[spans.end.searchsorted(since, "right") :]
    if not len(spans):
        none, no_count = np.zeros(0), np.zeros(0, int)
        return HourlyFlows(none, none.astype("datetime64[D]"), no_count, none, none, none, no_count)
    is_all_measured, start = spans.measured.all(), spans.start  # as nearly always
    if not is_all_measured:
        start = np.where(spans.measured, start, np.maximum(start, spans.end - LONGEST_SPREAD))
    hours = local_hours(local_day(start[0], zone), local_day(spans.end[-1], zone), zone)
    span, hour, seconds = share_out(start, spans.end, hours.edges)
    volume = spans.volume[span] * (seconds / (spans.end - start)[span])
    volume[np.abs(volume) < SMALLEST_VOLUME] = 0
    measured, pace = spans.measured[span], np.zeros(len(hours.start), int)
    if spans.step.max() > COARSEST_STEP:
        is_coarse = measured & (spans.step[span] > COARSEST_STEP)
        days = np.rint((spans.end - start) / DAY).clip(1, SLOWEST_PACE).astype(int)
        np.maximum.at(pace, hour[is_coarse], days[span[is_coarse]])

    def total(weights: Floats | Flags) -> Floats:
        return np.bincount(hour, weights, len(hours.start)).astype(float, copy=False)

    if is_all_measured:
        known, known_hours = total(volume), total(seconds) / HOUR
        unknown = np.zeros_like(known)
    else:
        known, known_hours = total(volume * measured), total(seconds * measured) / HOUR
        unknown = total(volume * ~measured)
    flows = HourlyFlows(hours.start, hours.day, hours.hour, known, known_hours, unknown, pace)
    return flows[((flows.known_hours > 0) | (flows.gap_volume != 0)) & (flows.start >= since)]
