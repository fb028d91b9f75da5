"""Telling a fault of the meter from what the building does."""

import numpy as np

from wfdd_db.maths.detection.adaptive.baseline import Baseline
from wfdd_db.maths.detection.adaptive.evidence import quiet_flow
from wfdd_db.maths.detection.adaptive.history import VERDICT, History, Verdict
from wfdd_db.maths.stats.robust import median, quantile

SHORTEST_FILL = 8  # hours
WHOLE_DAY_FILL = 20
USE_EXPECTED = 0.5  # of a mean day
WINDING_DOWN = 0.5  # of a usual working day
LONGEST_CLOSURE = 21  # days


def filled_hours(history: History, row: int, baseline: Baseline) -> int:
    """The length of a run of one value where people would have made the flow vary; otherwise zero."""
    if history.coarse[row]:
        return 24 * _repeats_its_total(history, row, baseline)
    hours, profile = history.days.hourly[row], baseline.profile
    edges = np.flatnonzero(np.concatenate([[True], ~(np.abs(np.diff(hours)) <= 1e-6 * hours[1:]), [True]]))
    lengths = np.diff(edges) * (hours[edges[:-1]] > 0)
    start, length = edges[lengths.argmax()], int(lengths.max())
    if length < SHORTEST_FILL or (length < 24 and hours[start] < 1.5 * profile.step):
        return 0
    if (profile.scatter[start : start + length] > profile.step).sum() >= 4:
        return length
    # In an empty building a steady leak is flat too, but it was already running the night before.
    if length < WHOLE_DAY_FILL or np.ptp(profile.flows[start : start + length]) > 2 * profile.step:
        return length * (length >= WHOLE_DAY_FILL)
    ran_before = history.memory[row - 1, VERDICT] > Verdict.UNJUDGED and abs(
        quiet_flow(history, row - 1, profile.step) - hours[start]
    ) <= max(profile.step / 2, 0.2 * hours[start])
    return 0 if ran_before else length


def _repeats_its_total(history: History, row: int, baseline: Baseline) -> bool:
    """A third day with the same total, in a meter whose totals seldom repeat."""
    volume = history.days.volume
    seldom = (np.diff(volume[baseline.learned]) == 0).mean() < 0.2
    return bool(seldom and volume[row] > 0 and np.ptp(volume[row - 2 : row + 1]) == 0)


def stopped_verdict(history: History, row: int, baseline: Baseline) -> Verdict:
    """The verdict on a day with no flow at all."""
    days = history.days
    if history.previous(row)[VERDICT] == Verdict.STOPPED:
        return Verdict.STOPPED
    usual = quantile(history.filled[baseline.same_weekday].mean(axis=1), 0.25)
    never_still = quantile(history.filled[baseline.learned].mean(axis=1), 0.02) > 0.1 * baseline.mean_flow > 0
    if not never_still and (days.closed[row] or usual <= USE_EXPECTED * baseline.mean_flow):
        return Verdict.NORMAL

    # A building empties over some days before a break; a meter stops in full flow.
    working = baseline.learned[~days.idle[baseline.learned]]
    last_two = np.flatnonzero(~days.idle[:row])[-2:]
    if never_still or not len(working) or (days.volume[last_two] >= WINDING_DOWN * median(days.volume[working])).any():
        return Verdict.STOPPED
    return Verdict.UNJUDGED if days.volume[history.since(row, LONGEST_CLOSURE) : row].any() else Verdict.STOPPED
