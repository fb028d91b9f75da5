"""A meter's days, as every detection method receives them."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Dates, Flags, Floats, Ints, Table

FEATURES = (
    "daily_flow",
    "max_flow",
    "night_flow",
    "early_morning_flow",
    "morning_flow",
    "midday_flow",
    "afternoon_flow",
    "evening_flow",
    "late_evening_flow",
)
DAILY, MAXIMUM, NIGHT = 0, 1, 2
DEFAULT_PERIODS = (0, 6, 9, 12, 15, 18, 21)
LEAST_COVERAGE = 0.75


@dataclass(frozen=True)
class Days(Table):
    """One row per local day. What is unknown is NaN."""

    date: Dates
    coverage: Floats
    features: Floats  # days × FEATURES
    hourly: Floats  # days × 24 flows
    periods: tuple[int, ...] = DEFAULT_PERIODS

    @property
    def weekday(self) -> Ints:
        """Monday is 0."""
        return (self.date.astype(int) + 3) % 7

    @property
    def volume(self) -> Floats:
        """The use of 24 hours at the day's mean flow, which makes short and long days comparable."""
        return 24 * self.features[:, DAILY]

    @property
    def missing(self) -> Flags:
        return self.coverage < LEAST_COVERAGE

    @property
    def flat(self) -> Flags:
        """One value all day: a stuck meter, or an outage that someone filled with an average."""
        mean, peak = self.features[:, DAILY], self.features[:, MAXIMUM]
        return (mean > 0) & (peak - mean <= 1e-6 * mean)

    @property
    def usable(self) -> Flags:
        return ~self.missing & ~self.flat


def period_of_hour(periods: tuple[int, ...]) -> Ints:
    """The period of each clock hour. Hours before the first period belong to the last."""
    offsets = (np.array(periods) - periods[0]) % 24
    return np.searchsorted(offsets, (np.arange(24) - periods[0]) % 24, "right") - 1


def features_of(hourly: Floats, periods: tuple[int, ...] = DEFAULT_PERIODS) -> Floats:
    """The features of made-up days, which never pass through the database's aggregate."""
    period = period_of_hour(periods)
    groups = [hourly] + [hourly[:, period == index] for index in range(len(periods))]
    daily, *means = (mean_of_known(group) for group in groups)
    return np.column_stack([daily, np.fmax.reduce(hourly, axis=1), *means])


def days_of(dates: Dates, hourly: Floats, periods: tuple[int, ...] = DEFAULT_PERIODS) -> Days:
    return Days(dates, np.isfinite(hourly).mean(axis=1), features_of(hourly, periods), hourly, periods)


def mean_of_known(rows: Floats) -> Floats:
    """Each row's mean without its NaNs; NaN, and no warning, for a row that has nothing else."""
    count = np.isfinite(rows).sum(axis=1)
    return np.nansum(rows, axis=1) / np.where(count > 0, count, np.nan)
