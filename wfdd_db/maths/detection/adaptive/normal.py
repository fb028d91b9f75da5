"""What a meter normally does on each day, from the days before it.

All of it describes activity or scatter, which a leak leaves alone. The normal floor depends on which leaks are
running, so it is worked out in `year`.
"""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Columns, Dates, Flags, Floats, Ints
from wfdd_db.maths.detection.adaptive.flows import CLOCK, FLOOR_HOURS, Flows
from wfdd_db.maths.stats.robust import FINEST_STEP
from wfdd_db.maths.stats.windows import earlier_rows, gather, known_mean, quantiles

REACH = 100  # days with readings; tuned: the mean flow must outlast a summer vacation
RECENT_SHARE = 0.8  # of the recent activity, which the mean flow is taken to be at least; tuned
LIKE_DAYS = 20  # tuned: four weeks of working days, or ten of weekends
LEAST_LIKE_DAYS = 3  # derived: the fewest with a median that one odd day cannot move
WEEKS = 4  # tuned: what happened on half of the last four such weekdays is routine
BASE_DAYS = 21  # tuned: the normal floor is their median
RECENT_DAYS = 9  # tuned: whose median floor is taken off a day before its pattern is judged
SCATTER_DAYS = 42  # tuned: that give the floor's scatter, and the meter's step
SCATTER_LAG = 3  # days; tuned: floors this far apart show a floor's wandering as well as its noise
SCATTER_QUANTILE = 0.55  # of those differences; derived: about one deviation of normal noise
LEAST_FLOOR_SCATTER = 0.035  # of the mean flow; tuned
PEOPLE_SCATTER = 0.15  # of what a longer floor adds to the shortest, which is people's; tuned
LEAST_HOUR_SCATTER = 0.1  # of the mean flow; tuned
SPIKE = 8  # times the mean flow, at which an hour is cut off in the profile; tuned
STEP_SCATTER = 0.4  # of a meter's step; derived: one deviation of the difference between two rounded readings
MANY_TIMES = 2.0  # the most that a meter has shown, beyond which use is far above it; tuned
WATERING_SHARE = 0.3  # of the highest flow of a day on which its schedule runs; tuned
LOW, HIGH, LOW_TO_HIGH = 0.2, 0.8, 1.68  # two quantiles; derived: the deviations between them in normal noise


@dataclass(frozen=True)
class Normal(Columns):
    """One row per day. Flows are in m³ or kWh per hour."""

    known_days: Ints  # those within reach that show people
    coarse_days: Ints  # of the last BASE_DAYS of those
    mean_flow: Floats  # the scale of every limit; after a long vacation, the recent activity if that is more
    step: Floats  # in which the meter counts
    like_rows: Ints  # days × LIKE_DAYS: the last days of the same type, working or idle
    low: Floats  # days × 24: the activity that like days mostly reach
    usual: Floats  # their median activity
    high: Floats  # the activity that they seldom pass
    scatter: Floats  # days × 24: one deviation of an hour's activity
    highest: Floats  # days × 24: the most activity that a like day had
    everyday: Floats  # days × 24: their mean activity, less what is rare
    typical: Floats  # days × 24: the same, with any weekly routine
    day_activity: Floats  # the mean over a like day, in the weeks that also give the normal floor
    profile: Floats  # days × 24: the mean activity of any day within reach
    recent_floor: Floats  # with any leak, for judging patterns above it
    floor_wander: Floats  # days × FLOOR_HOURS: one deviation of each floor
    floor_scatter: Floats  # likewise, but no less than is worth telling
    usual_lull: Floats  # like days' median
    occasion: Floats  # the mean activity of a like day; for a meter on a schedule, of a day on which that runs
    watering_flow: Floats  # above which an hour's activity is a scheduled draw; infinite if it keeps no schedule


@dataclass(frozen=True)
class Places(Columns):
    """Days, as they stand among the flows of one or more meters. One that is still to come needs no row."""

    row: Ints  # its earlier days end here
    first_row: Ints  # of its meter
    date: Dates
    idle: Flags

    def earlier(self, is_member: Flags, count: int) -> Ints:
        return earlier_rows(is_member, self.row, count, np.minimum(self.row - self.first_row, REACH))


def places_of(flows: Flows, rows: Ints, first_row: int | Ints = 0) -> Places:
    return Places(rows, np.broadcast_to(first_row, len(rows)), flows.date[rows], flows.idle[rows])


def normal_for(flows: Flows, places: Places) -> Normal:
    shows_people, rows = flows.shows_people, places.row
    within_reach = places.earlier(shows_people, REACH)
    means = gather(flows.use, within_reach)
    (of_late,) = quantiles(gather(flows.mean_activity, within_reach[:, -RECENT_DAYS:]), 0.5)
    mean_flow = np.maximum(known_mean(np.minimum(means, quantiles(means, 0.9)[0][:, None])), RECENT_SHARE * of_late)
    peaks = np.fmax.reduce(flows.activity, axis=1)
    step = _step(flows, within_reach[:, -SCATTER_DAYS:])

    like_rows = _like_rows(flows.idle, flows.is_example, places, within_reach[:, -LIKE_DAYS:])
    like = gather(flows.activity, like_rows)
    low, middle, high, highest = quantiles(like, LOW, 0.5, HIGH, 1)
    (weekly,) = quantiles(gather(flows.activity, _same_weekday(flows, shows_people, places)), 0.33)
    typical = known_mean(np.minimum(like, high[:, None]).swapaxes(1, 2))
    spread = (high - low) / LOW_TO_HIGH
    spread = (spread[:, np.arange(-1, 23)] + 2 * spread + spread[:, np.arange(-23, 1)]) / 4

    is_lately = (like_rows >= rows[:, None] - BASE_DAYS) | (np.arange(LIKE_DAYS) >= LIKE_DAYS - LEAST_LIKE_DAYS)
    lately = np.where(is_lately, like_rows, -1)
    floors = gather(flows.floors, places.earlier(shows_people | (flows.use == 0), SCATTER_DAYS))
    (wander,) = quantiles(np.abs(floors[:, SCATTER_LAG:] - floors[:, :-SCATTER_LAG]), SCATTER_QUANTILE)
    rounding = STEP_SCATTER * step[:, None] / FLOOR_HOURS
    least_wander = np.hypot(rounding, LEAST_FLOOR_SCATTER * mean_flow[:, None])
    (peoples_part,) = quantiles(floors - floors[:, :, :1], 0.7)
    without_spikes = np.minimum(gather(flows.activity, within_reach), SPIKE * mean_flow[:, None, None])
    profile = known_mean(without_spikes.swapaxes(1, 2))
    activity = flows.mean_activity
    lull, like_activity = quantiles(gather(np.column_stack([flows.lull, activity]), like_rows), 0.5)[0].T
    peak, watering = quantiles(gather(np.column_stack([peaks, activity]), within_reach[:, -SCATTER_DAYS:]), 0.9)[0].T
    is_scheduled = keeps_a_schedule(profile) | flows.is_scheduled[rows - 1]
    return Normal(
        known_days=(within_reach >= 0).sum(axis=1),
        coarse_days=np.append(flows.is_coarse, False)[within_reach[:, -BASE_DAYS:]].sum(axis=1),
        mean_flow=mean_flow,
        step=step,
        like_rows=like_rows,
        low=low,
        usual=np.maximum(np.minimum(middle, typical), weekly * (weekly > high)),
        high=np.maximum(high, weekly),
        scatter=np.maximum(spread, np.maximum(LEAST_HOUR_SCATTER * mean_flow, STEP_SCATTER * step)[:, None]),
        highest=highest,
        everyday=typical,
        typical=np.maximum(typical, weekly * (weekly > high)),
        day_activity=quantiles(gather(activity, lately), 0.5)[0],
        profile=profile,
        recent_floor=quantiles(floors[:, -RECENT_DAYS:, 0], 0.5)[0],
        floor_wander=np.maximum(wander, rounding),
        floor_scatter=np.hypot(np.maximum(wander, least_wander), PEOPLE_SCATTER * peoples_part),
        usual_lull=lull,
        occasion=np.where(is_scheduled, watering, like_activity),
        watering_flow=np.where(is_scheduled, WATERING_SHARE * peak, np.inf),
    )


def _step(flows: Flows, windows: Ints) -> Floats:
    """A meter with one draw a day shows its step only from day to day. A smaller change than 1% may be rounding."""
    peaks = gather(np.fmax.reduce(flows.counted, axis=1), windows)
    changes = np.abs(np.diff(peaks))
    steps = np.stack([gather(flows.step, windows[:, 1:]), np.where(changes > peaks[:, 1:] / 100, changes, np.nan)], -1)
    (step,) = quantiles(steps, 0.25)
    return np.nan_to_num(np.fmin.reduce(np.where(step > 0, step, np.nan), axis=1), nan=FINEST_STEP)


def burst_limits(normal: Normal) -> Floats:
    """For each hour's activity: far above anything that like days had within two hours of that time."""
    around = normal.highest[:, (CLOCK + np.arange(-2, 3)[:, None]) % 24].max(axis=1)
    return MANY_TIMES * around + np.maximum(normal.mean_flow, 5 * normal.step)[:, None]


def keeps_a_schedule(profile: Floats) -> Flags:
    """People draw water through the day. A timer prefers the night, or keeps to a few hours."""
    is_by_night = profile[:, :6].sum(axis=1) > MANY_TIMES * profile[:, 10:16].sum(axis=1)
    return is_by_night | (np.sort(profile)[:, -4:].sum(axis=1) > HIGH * profile.sum(axis=1))


def _like_rows(idle: Flags, shows_people: Flags, places: Places, otherwise: Ints) -> Ints:
    resting, working = (places.earlier(shows_people & kind, LIKE_DAYS) for kind in (idle, ~idle))
    like = np.where(places.idle[:, None], resting, working)
    return np.where(like[:, [-LEAST_LIKE_DAYS]] >= 0, like, otherwise)


def _same_weekday(flows: Flows, is_member: Flags, places: Places) -> Ints:
    before = places.earlier(is_member, 7 * WEEKS)
    is_same = (flows.date[before] - places.date[:, None]).astype(int) % 7 == 0
    is_same &= flows.idle[before] == places.idle[:, None]  # a holiday has no part in the week's routine
    return np.sort(np.where(is_same, before, -1), axis=1)[:, -WEEKS:]
