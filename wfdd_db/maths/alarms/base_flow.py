"""The flow that never stops, from a meter's last few days alone. Flows are in m³ an hour.

It is the mean flow in the quietest stretch of the clock, pooled over a week's nights. Pooling evens out a coarse
meter's steps and a tank's refills, which would make the lowest hour of any one night zero. Every term but the level
is a difference, so a constant added to the readings raises the result by just that much.
"""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Columns, Flags, Floats, Ints
from wfdd_db.maths.stats.windows import earlier_rows, gather, known_mean, quantiles, rows_used, stretch_means

WEEK, LEAST_DAYS = 7, 3  # days with readings
REACH = 28  # days in which those are sought
STRETCHES = np.array([3, 6, 9, 12])  # hours; the longest that is no higher than chance allows is taken
CHANCE = 1.5  # standard errors; tuned
# People who are up all evening also draw water at night. Multiples of the evening's flow above the night's; tuned.
# The most is so high that a residence's flow must show on its quiet days.
LIKELY_PEOPLE, MOST_PEOPLE = 0.4, 2
MOST_OF_ACTIVITY = 0.6  # of the day's flow above the night's, likewise
# They draw at random, so theirs is at most so many times the night's flow above its lowest hour; tuned.
UNSTEADY_TIMES = 6
STILL_SHARE = 0.25  # of the hours: a meter that rests so often may feed a tank; chosen
PLAIN_CHANGE = 0.1  # of the flow; chosen
DAYS_AT_ONCE = 128  # so that the arrays stay in the processor's cache
SAME = 1e-6  # values closer than this differ by rounding


@dataclass(frozen=True)
class BaseFlows(Columns):
    """One row per day, as known on that day. The flows are NaN until there are enough days."""

    days: Ints  # that it rests on
    error: Floats  # that steps and chance could make
    flow: Floats
    least_flow: Floats  # what is left if people, steps and chance explain all that they could
    mean_flow: Floats
    last_night: Floats  # the day's own flow in the quiet stretch


def base_flows(hourly: Floats, is_usable: Flags, rows: Ints, first_rows: Ints, days: int = WEEK) -> BaseFlows:
    """`hourly` is days × 24, and NaN in an unknown hour. A row's meter has every day from its first row on."""
    windows = earlier_rows(is_usable, rows + 1, days, np.minimum(rows + 1 - first_rows, REACH))
    parts = (slice(start, start + DAYS_AT_ONCE) for start in range(0, len(rows), DAYS_AT_ONCE))
    return BaseFlows.joined([_of_windows(hourly, windows[part], is_usable[rows[part]]) for part in parts])


def _of_windows(hourly: Floats, windows: Ints, is_usable: Flags) -> BaseFlows:
    hours = gather(hourly, windows).reshape(len(windows), -1)
    lowest = _quantile(hours, 0)
    above = hours - lowest[:, None]
    step, draw = step_of(hours), _small(above)
    is_often_still = (above <= SAME).sum(axis=1) >= STILL_SHARE * (above == above).sum(axis=1)
    refill = np.where(is_often_still, np.maximum(draw, step), step)

    used, places = rows_used(windows)
    nights = _quiet_nights(gather(stretch_means(hourly[used], STRETCHES), places), draw)
    levels = known_mean(nights)
    scatter = np.sqrt(known_mean((nights - levels[..., None]) ** 2))
    count = (nights[:, 0] == nights[:, 0]).sum(axis=1)
    # What a stretch may miss. Beyond six hours, one refill could not be told from one early riser.
    missed = np.column_stack([refill, step, step, step]) / STRETCHES
    errors = CHANCE * np.maximum(scatter, missed) / np.sqrt(count.clip(1))[:, None]
    is_no_higher = np.diff(levels) <= np.maximum(
        errors[:, :-1], CHANCE * scatter[:, 1:] / np.sqrt(count.clip(1))[:, None]
    )
    chosen = is_no_higher.cumprod(axis=1).sum(axis=1)

    at, is_known = (np.arange(len(windows)), chosen), count >= LEAST_DAYS
    night, evening = levels[at], (levels[:, -1] - levels[at]).clip(0)
    unsteady = (night - lowest).clip(0)
    flow = (night - np.minimum(LIKELY_PEOPLE * evening, unsteady)).clip(0)
    people = np.minimum(
        np.minimum(MOST_PEOPLE * evening, MOST_OF_ACTIVITY * (known_mean(hours) - night)), UNSTEADY_TIMES * unsteady
    )
    least = night - people.clip(0) - errors[at]
    least = np.minimum(
        least, _quantile(nights[at], 0) + 2 * refill / STRETCHES[chosen] * (chosen > 0)
    )  # it never stops
    return BaseFlows(
        days=count,
        error=errors[at],
        flow=np.where(is_known, flow, np.nan),
        least_flow=np.where(is_known, least.clip(0, flow), np.nan),
        mean_flow=np.where(is_known, known_mean(hours), np.nan),
        last_night=np.where(is_usable, nights[at][:, -1], np.nan),
    )


def newest_base_flows(hourly: Floats, is_usable: Flags, rows: Ints, first_rows: Ints) -> BaseFlows:
    """The week's, unless the last few nights plainly differ from it, as after a repair."""
    week, lately = (base_flows(hourly, is_usable, rows, first_rows, days) for days in (WEEK, LEAST_DAYS))
    has_changed = np.abs(lately.flow - week.flow) > 2 * lately.error + PLAIN_CHANGE * week.flow
    week[has_changed] = lately[has_changed]
    return week


def _quiet_nights(means: Floats, draw: Floats) -> Floats:
    """From rows × week × STRETCHES × clock, rows × STRETCHES × week: each night's flow at the quietest time.

    The other nights choose that time, or it would fall between a tank's refills.
    """
    usual = quantiles(means.reshape(*means.shape[:2], -1), 0.5)[0].reshape(len(means), 1, -1, 24)
    calm = np.minimum(means, usual + draw[:, None, None, None] / STRETCHES[:, None])  # an event counts as one draw
    is_known, known = calm == calm, np.nan_to_num(calm)
    others = is_known.sum(axis=1, keepdims=True) - is_known
    pooled = np.where(others > 0, (known.sum(axis=1, keepdims=True) - known) / others.clip(1), np.inf)
    with_neighbours = pooled + (np.roll(pooled, 2, axis=3) + np.roll(pooled, -2, axis=3)) / 2
    starts = with_neighbours.round(9).argmin(axis=3)[..., None]
    return np.take_along_axis(calm, starts, axis=3)[..., 0].swapaxes(1, 2)


def step_of(hours: Floats) -> Floats:
    """In which a meter counts, going by the gaps between each row's values."""
    return _small(np.diff(np.sort(hours), axis=1))


def _small(amounts: Floats) -> Floats:
    """The lower quartile of each row's amounts that are not nothing."""
    return _quantile(np.where(amounts > SAME, amounts, np.nan), 0.25)


def _quantile(values: Floats, share: float) -> Floats:
    return quantiles(values[..., None], share)[0][:, 0]
