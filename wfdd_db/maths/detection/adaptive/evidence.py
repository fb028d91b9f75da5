"""How a day differs from its baseline, in the directions that faults take."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.days.features import features_of, period_of_hour
from wfdd_db.maths.detection.adaptive.baseline import Baseline
from wfdd_db.maths.detection.adaptive.history import SEASON, History
from wfdd_db.maths.stats.robust import median, quantile

SLACKEST_HOURS = 3
SLACK, BUSY, PERIODS = 0, 1, slice(2, None)  # the columns of a day's figures
SWING_DAYS = 40
SWING_SCALE = 0.7
SEASON_DAYS = 15
SEASON_KEPT = 400  # days
# No figure is taken to be steadier than a share of the mean flow, of its own level, and of the meter's step.
LEAST_SWING = 0.15
SEASON_SWING = 0.1
STEP_SHARES = np.array([0.5, 0.5] + [1] * 9)
PEAK_SHARES = np.array([0, 0, 1 / 24, 1 / 2, 1 / 6] + [1 / 5] * 6)  # a tank may take its one fill in any period


@dataclass(frozen=True)
class Evidence:
    leak: float  # the extra flow that is there in every hour
    leak_z: float
    excess_z: float
    extra_volume: float
    features: Floats  # the nine period features: how far each is above normal, in its usual scatter
    shape: Floats  # what the SVM sees; it holds no size, so one machine serves small faults and large
    season: Floats


def weigh(history: History, row: int, baseline: Baseline, hours: Floats) -> Evidence:
    """The evidence of `hours`, were they the flows of that row's day."""
    profile, known = baseline.profile, np.isfinite(hours)
    residuals = hours - baseline.expected
    leak = float(profile.level((hours - profile.flows)[None])[0]) - baseline.level
    leak_z = 0.0 if history.coarse[row] else leak / baseline.level_noise * np.sqrt(profile.weights[known].sum())

    # An hour that cannot be judged is taken to be as expected, with the leak if there is one.
    whole = np.where(known, hours, baseline.expected + max(leak, 0))
    figures = _figures(history, row, baseline, np.vstack([history.filled[baseline.like], whole]))
    past, today = figures[:-1], figures[-1]
    season = _busiest_season(history, row, baseline, past)
    # Use that this meter has kept up for weeks within the past year is no fault, however suddenly it returns.
    centre = np.max([quantile(past, 0.75), median(past[-5:]), season[1:]], axis=0)
    least = np.maximum(LEAST_SWING * baseline.mean_flow + PEAK_SHARES * baseline.peak, profile.step * STEP_SHARES)
    # From one day to the next, so that a change of season does not count as scatter.
    swing = SWING_SCALE * quantile(np.abs(np.diff(past[-SWING_DAYS:], axis=0)), 0.8)
    z = (today - centre) / np.max([swing, least, SEASON_SWING * centre], axis=0)
    # Water that is merely spread more evenly is no excess.
    daytime = float(today[BUSY] - median(past[-20:, BUSY]))
    excess_z = float(z[[SLACK, BUSY]].max() if daytime > 0 else z[BUSY])

    above = (whole - baseline.expected).clip(0)
    size = max(above.mean(), 1e-12)
    shape = [
        np.arcsinh(max(leak_z - 1, 0)),
        np.arcsinh(max(excess_z - 1, 0)),
        3 * max(leak, 0) / (abs(leak) + max(daytime, 0) + size / 10),
        3 * np.clip(leak / size, 0, 1.5),
        3 * np.sort(above)[-4:].sum() / (24 * size),
        3 * (above[baseline.busy] > size / 2).mean(),
        3.0 * (whole.sum() <= 0.05 * baseline.typical.sum()),
    ]
    return Evidence(leak, leak_z, excess_z, float(np.nansum(residuals)), z[PERIODS].clip(0), np.array(shape), season)


def _figures(history: History, row: int, baseline: Baseline, flows: Floats) -> Floats:
    """Each day's slackest busy hours and all its busy hours, less its night; then its nine period features.

    People come and go with the seasons, but a running fitting fills every lull.
    """
    busy = np.sort(flows[:, baseline.busy], axis=1)
    night = 0 if history.coarse[row] else median(flows[:, period_of_hour(history.days.periods) == 0].T)
    daytime = [busy[:, :SLACKEST_HOURS].mean(axis=1) - night, busy.mean(axis=1) - night]
    return np.column_stack([*daytime, features_of(flows, history.days.periods)])


def _busiest_season(history: History, row: int, baseline: Baseline, past: Floats) -> Floats:
    """The day on which like days were busiest within the past year, then their figures at the time."""
    now = np.append(history.number[row], median(past[-SEASON_DAYS:]))
    before = history.memory[baseline.like[-1], SEASON]
    return before if now[0] - before[0] < SEASON_KEPT and before[1 + BUSY] > now[1 + BUSY] else now


def leak_volume(hours: Floats, baseline: Baseline, leak: float) -> float:
    """What a steady flow lost in the day, free of the swings of use. It may have begun or ended within the day."""
    extra, profile = hours - baseline.typical, baseline.profile
    flow = max(leak, min(float(extra[:3].min()), float(median(extra[:6]))), float(extra[-3:].min()))
    absent = (hours < flow / 2) | ((extra < flow / 2) & (flow > 6 * profile.tolerance))
    if flow >= max(3 * profile.step, 6 * baseline.level_noise) and absent.sum() >= 2:
        # Hours too busy to tell go with their neighbours.
        telling = np.flatnonzero(absent | (flow > 6 * profile.tolerance))
        return float(flow * np.interp(np.arange(24), telling, ~absent[telling]).sum())
    return 24 * max(leak, 0)


def quiet_flow(history: History, row: int, step: float) -> float:
    """The night's flow, free of any baseline, so that it can be compared across a change of level."""
    night = history.filled[row, period_of_hour(history.days.periods) == 0]
    return float(night.clip(median(night) - step, median(night) + step).mean())
