"""What a meter normally does on such a day, from its earlier days."""

from dataclasses import dataclass
from functools import cached_property
from math import hypot

import numpy as np

from wfdd_db.maths.arrays import Floats, Ints
from wfdd_db.maths.detection.adaptive.history import SURPRISE, History
from wfdd_db.maths.stats.robust import FINEST_STEP, median, quantile, resolution

LEAST_DAYS = 21
PROFILE_DAYS = 35
LEVEL_DAYS = 5
NOISE_DAYS = 60
MEDIAN_TO_DEVIATION, MEAN_TO_DEVIATION = 1.483, 1.253  # of the absolute size of normal noise
BUSY_HOURS = 10
IN_USE = 4
NOISE_PER_STEP = 0.18
NOISE_OF_MEAN = 0.015


@dataclass(frozen=True)
class Profile:
    """The usual hours of one type of day."""

    flows: Floats
    scatter: Floats  # of each hour, around its own day's level
    step: float

    @classmethod
    def of(cls, like_days: Floats, flows: Floats, step: float) -> "Profile":
        residuals = like_days - flows
        deviations = np.abs(residuals - median(residuals.T)[:, None])
        return cls(flows, np.minimum(deviations, quantile(deviations, 0.85)).mean(axis=0), step)

    @cached_property
    def tolerance(self) -> Floats:
        around = np.concatenate([self.scatter[-1:], self.scatter, self.scatter[:1]])
        return (around[:-2] + 2 * around[1:-1] + around[2:]) / 4 + 0.2 * self.step

    @cached_property
    def weights(self) -> Floats:
        """Steady hours count most, wherever in the day they are."""
        weights = self.tolerance**-2.0
        return weights / weights.sum()

    def level(self, residuals: Floats) -> Floats:
        """The flow that each row has in every hour: a weighted mean, clipped around the weighted median.

        A median alone would miss a leak that moves the meter by one step every few hours.
        """
        weights, residuals = np.where(np.isnan(residuals), 0, self.weights), np.nan_to_num(residuals)
        rows, order = np.arange(len(residuals))[:, None], np.argsort(residuals, axis=1, kind="stable")
        reached = np.cumsum(weights[rows, order], axis=1)
        middle = residuals[rows, order[rows, (reached >= reached[:, -1:] / 2).argmax(axis=1)[:, None]]]
        reach = np.maximum(self.tolerance / 2, self.step)
        weights = weights * (residuals <= middle + IN_USE * reach)  # far above, someone is drawing water
        return (weights * residuals.clip(middle - reach, middle + reach)).sum(axis=1) / weights.sum(axis=1)


@dataclass(frozen=True)
class Baseline:
    profile: Profile
    learned: Ints  # rows of the history, oldest first
    like: Ints  # those of the same type of day
    same_weekday: Ints  # or, if there are too few, the recent ones of the same type
    volume: float  # of the last few like days, which follow a change of season sooner than the profile
    mean_profile: Floats
    mean_flow: float
    volume_swing: float  # how far the total of such a day normally strays
    peak: float  # how far a day's highest hour normally stands above its middle one
    busy: Ints  # hours
    level: float  # of the last few days against the profile
    level_noise: float

    @cached_property
    def typical(self) -> Floats:
        """The flow that each hour most often has."""
        return (self.profile.flows + self.level).clip(0)

    @cached_property
    def expected(self) -> Floats:
        """The typical hours, with the rest of such a day's volume spread as it usually falls."""
        spread = (self.mean_profile - self.profile.flows.min()).clip(0)
        return self.typical + max(self.volume - self.typical.sum(), 0) * spread / (spread.sum() or 1)


def baseline_for(history: History, row: int) -> Baseline | None:
    """None while too few days are known."""
    learned = history.learned_before(row)
    return baseline_from(history, row, learned) if len(learned) >= LEAST_DAYS else None


def baseline_from(history: History, row: int, learned: Ints) -> Baseline:
    days, filled = history.days, history.filled
    recent = learned[-PROFILE_DAYS:]
    is_like = days.idle == days.idle[row]
    like = _enough(learned[is_like[learned]], learned)
    recent_like, others = _enough(recent[is_like[recent]], like[-PROFILE_DAYS:]), recent[~is_like[recent]]
    same_weekday = _enough(recent_like[(history.number[recent_like] - history.number[row]) % 7 == 0], recent_like)
    step = resolution(history.hourly[recent]) or FINEST_STEP

    # What recurs on one day of the week is normal on that day.
    flows = np.maximum(median(filled[recent_like]), quantile(filled[same_weekday], 0.4))
    profile = Profile.of(filled[recent_like], flows, step)
    like_levels = profile.level(filled[recent_like] - flows)
    usual_level = float(median(like_levels))
    rises = np.zeros(len(filled))
    rises[recent_like] = like_levels - usual_level
    if len(others):
        other_levels = profile.level(filled[others] - median(filled[others]))
        rises[others] = other_levels - median(other_levels)

    daily = filled[recent].mean(axis=1)
    volumes = filled[recent_like].sum(axis=1)
    mean_flow = float(np.minimum(daily, quantile(daily, 0.95)).mean())
    surprises = history.memory[like[-NOISE_DAYS:], SURPRISE]
    surprises = surprises[np.isfinite(surprises)]
    # The median, so that faults which were missed do not make the next one harder to see.
    scatter = MEDIAN_TO_DEVIATION * median(np.abs(surprises if len(surprises) > 7 else like_levels - usual_level))
    scatter = np.maximum(scatter, MEAN_TO_DEVIATION * np.linalg.norm(profile.weights * profile.scatter))
    counting = NOISE_PER_STEP * step * np.linalg.norm(profile.weights)
    return Baseline(
        profile=profile,
        learned=learned,
        like=like,
        same_weekday=same_weekday,
        volume=float(median(volumes[-5:])),
        mean_profile=filled[recent_like].mean(axis=0),
        mean_flow=mean_flow,
        volume_swing=max(float(quantile(np.abs(volumes - median(volumes)), 0.9)), 0.15 * 24 * mean_flow),
        peak=float(quantile(filled[recent].max(axis=1) - median(filled[recent].T), 0.75)),
        busy=np.argsort(-filled[recent].mean(axis=0), kind="stable")[:BUSY_HOURS],
        level=usual_level + float(median(rises[recent[-LEVEL_DAYS:]])),
        level_noise=hypot(scatter, counting, NOISE_OF_MEAN * mean_flow),
    )


def _enough(rows: Ints, otherwise: Ints) -> Ints:
    return rows if len(rows) >= 3 else otherwise
