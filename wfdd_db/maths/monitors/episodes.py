"""Joining a monitor's alarmed samples into episodes."""

import numpy as np

from wfdd_db.maths.arrays import Floats, Ints
from wfdd_db.maths.monitors.method import Verdicts


def episode_starts(times: Floats, verdicts: Verdicts, open_since: float) -> tuple[Floats, float]:
    """When each alarmed sample's episode began, and the same for the one still open; NaN for none.

    A sample that could not be judged neither extends nor ends an episode.
    """
    starts = np.full(len(times), np.nan)
    alarmed = verdicts.is_alarm.sum(axis=1) > 0
    for row in np.flatnonzero(np.isfinite(verdicts.value).any(axis=1)):
        starts[row] = open_since = np.fmin(open_since, times[row]) if alarmed[row] else np.nan
    return starts, open_since


def worst_statistics(verdicts: Verdicts) -> Ints:
    """For each sample, the alarmed statistic that is furthest over its limit."""
    ratios = np.nan_to_num(verdicts.value / np.maximum(verdicts.limit, 1e-100))
    return np.where(verdicts.is_alarm, ratios, -np.inf).argmax(axis=1)
