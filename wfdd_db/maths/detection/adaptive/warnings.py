"""Early warnings about the day in progress, which do not wait for the consecutive-day rule."""

import numpy as np

from wfdd_db.maths.days.features import period_of_hour
from wfdd_db.maths.detection.adaptive.baseline import Baseline
from wfdd_db.maths.detection.adaptive.history import VERDICT, History, Verdict
from wfdd_db.maths.detection.method import EarlyWarning
from wfdd_db.maths.stats.robust import median

NIGHT_Z = 5.0
BURST_RATIO = 2.0  # times the highest flow seen around that hour, for two hours running
SUDDEN_RATIO = 4.0  # times the highest flow seen at any hour, for one


def night_flow(history: History, row: int, baseline: Baseline) -> EarlyWarning | None:
    """Known once the readings reach the end of the night period. The flow must be there in nearly every hour."""
    end = history.days.periods[1]
    night = np.flatnonzero(period_of_hour(history.days.periods)[:end] == 0)
    extra = history.hourly[row, night] - baseline.typical[night]
    extra = np.sort(extra[np.isfinite(extra)])
    if len(extra) < 3 or np.isnan(history.days.hourly[row, end - 1 :]).all():
        return None
    if extra[1] <= baseline.profile.step / 2 or median(extra) <= NIGHT_Z * baseline.level_noise:
        return None
    since_noon = np.append(history.filled[row - 1, 12:], history.filled[row, night])
    if history.memory[row - 1, VERDICT] == Verdict.UNJUDGED and np.ptp(since_noon) == 0:
        return None  # yesterday's stuck value, going on
    expected = float(baseline.typical[night].mean())
    return EarlyWarning("night_flow", history.days.date[row], int(night[0]), expected + float(median(extra)), expected)


def burst(history: History, row: int, baseline: Baseline) -> EarlyWarning | None:
    """Whether the newest hours are far above anything that this meter normally does."""
    has_yesterday = history.number[row - 1] == history.number[row] - 1
    newest = 24 + np.flatnonzero(np.isfinite(history.days.hourly[row])).max(initial=-1)
    flows = np.append(history.hourly[row - 1] if has_yesterday else np.full(24, np.nan), history.hourly[row])[
        : newest + 1
    ]
    highest = history.filled[baseline.like].max(axis=0)
    around = np.tile(np.max([np.roll(highest, shift) for shift in range(-2, 3)], axis=0), 2)[: newest + 1]
    margin = max(baseline.mean_flow, 5 * baseline.profile.step)
    # Where the flow is large and steady, it need not double to be a burst.
    limit = np.minimum(BURST_RATIO * around, around + 2 * np.ptp(history.filled[baseline.learned])) + margin
    high = flows > limit
    run = int(np.argmin(np.append(high[::-1], False)))
    if run < 2 and not (run and flows[-1] > SUDDEN_RATIO * history.filled[baseline.learned].max() + margin):
        return None
    began = newest + 1 - run
    day = history.days.date[row] - np.timedelta64(int(began < 24), "D")
    return EarlyWarning("burst", day, int(began % 24), float(flows[-1]), float(baseline.typical[newest % 24]))
