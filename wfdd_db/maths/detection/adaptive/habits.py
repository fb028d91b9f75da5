"""Extra use that keeps to certain hours: the small hours, the working day, one burst, or a watering."""

from typing import Annotated, NamedTuple

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.detection.adaptive.day import Day, has_only_moved
from wfdd_db.maths.detection.adaptive.evidence import LISTED, SURE, Cause, Sign
from wfdd_db.maths.detection.adaptive.flows import CLOCK, WORKING_HOURS, Flows, lull_of
from wfdd_db.maths.detection.adaptive.normal import HIGH, LIKE_DAYS, LOW, LOW_TO_HIGH, MANY_TIMES
from wfdd_db.maths.detection.adaptive.year import Busiest
from wfdd_db.maths.diagnoses import ROUTINE
from wfdd_db.maths.stats.robust import median, quantile
from wfdd_db.maths.stats.windows import known_mean

SMALL_HOURS, EVENING, ALL_DAY = CLOCK < 6, CLOCK >= 19, CLOCK >= 0
# All are tuned.
LEAST_SCATTER = 0.25  # of the mean flow, or of a step
ALLOWANCE = 1.5  # deviations a day that are put down to chance
LEAST_FLOW = 0.8  # of the mean flow, for an hour to stand out
MOST_HOURS = 8  # that stand out, unless in a burst: more is a busy day
SEASON_MARGIN = 1.3  # times the busiest season's use, within which it may be people
EVENING_SHARE = 0.4  # of a rise by day: more than this in the evening too means more people
PEOPLES_LULL = 0.6  # of their mean flow in the working hours, unless the meter has shown more
RAGGED = 0.8  # the change from hour to hour, over the mean: a crowd draws water more evenly than this
# The most evidence that one day gives, so that an event of a few days is never sure; and that of a day of rest.
STRONG, FAIR, WEAK, REST = 0.7, 0.35, 0.1, -0.1


class Habit(NamedTuple):
    """Like days come to include it, so what is usual is fixed when it begins: for working days, and for idle ones."""

    cause: int
    hours: Annotated[Flags, "24?"]
    is_by_total: bool  # it is measured by the day's mean activity, and not by the lull in its hours
    flow: float  # by that measure, above the usual
    usual: Annotated[Floats, "2f4"]  # of use that comes only on some days, on those
    scatter: Annotated[Floats, "2f4"]
    usual_mean: Annotated[Floats, "2f4"]  # the activity in the hours that are measured
    is_occasional: Annotated[Flags, "2?"]
    is_beside_waterings: bool  # which are then left out
    runs_when_idle: bool = False


class Setting(NamedTuple):
    """In which a habit is sought or followed."""

    day: Day
    earlier: Flows
    busiest: Busiest
    free: Flags  # the hours in which no other fault ran


def find_daytime_use(setting: Setting) -> tuple[Habit, Sign] | None:
    """People leave lulls in the working day, and a fitting that runs fills them."""
    day = setting.day
    if day.lull - day.usual_lull <= ALLOWANCE * _least_scatter(day) or not setting.free[WORKING_HOURS].all():
        return None
    return _propose(setting, Cause.DAYTIME_USE, WORKING_HOURS)


def find_odd_use(setting: Setting) -> tuple[Habit, Sign] | None:
    """Some hours stand out from like days."""
    day = setting.day
    least = np.maximum(ALLOWANCE * day.scatter, max(LEAST_FLOW * day.mean_flow, day.step / 2))
    if not (hours := (day.activity - day.high > least) & setting.free & ~day.is_watering).any():
        return None
    is_burst, run = (day.activity > day.burst_limits)[hours].any(), largest_run(hours, day.activity - day.usual)
    if not is_burst and (hours.sum() > MOST_HOURS or run.sum() < 2):
        return None
    if (cause := Cause.BURST if is_burst else _cause_in(run)) == Cause.NIGHT_USE:
        run &= SMALL_HOURS  # the rest are as likely early risers
    return _propose(setting, cause, run)


def find_larger_use(setting: Setting) -> tuple[Habit, Sign] | None:
    """A watering that takes far more than waterings have, or a few people's day that is far beyond any season."""
    day, most = setting.day, setting.busiest.occasion
    if most <= LEAST_SCATTER * day.mean_flow or not (day.mean_activity > MANY_TIMES * most and setting.free.all()):
        return None
    if day.is_watering.any():
        hours = largest_run(day.activity > day.watering_flow, day.activity)
        return _propose(setting, _cause_in(hours), hours, is_by_total=True)
    was_in_use = setting.earlier.use[-LIKE_DAYS:].all()
    return _propose(setting, Cause.ODD_USE, ALL_DAY, is_by_total=True) if was_in_use else None


def follow_habit(habit: Habit, setting: Setting, is_sure: bool) -> tuple[Habit, Sign]:
    day, kind = setting.day, int(setting.day.idle)
    activity = _activity(setting, habit.is_beside_waterings)
    if not (hours := (habit.hours | habit.is_by_total) & (activity == activity)).any():
        is_declared = np.isnan(day.activity[habit.hours]).all()  # or unknown
        return habit, Sign(-FAIR if is_declared else REST, rests=True)
    usual, scatter = float(habit.usual[kind]), float(habit.scatter[kind])
    extra = float(_measure(activity, habit.hours, habit.is_by_total)) - usual
    is_by_day = habit.cause == Cause.ODD_USE and not (habit.hours & ~WORKING_HOURS).any()
    if is_by_day and not is_sure and day.lull - day.usual_lull > habit.flow / 2:  # it was the start of daytime use
        return habit, Sign(-SURE)
    evidence = (extra - max(ALLOWANCE * scatter, habit.flow / 2)) / scatter
    if extra <= habit.flow / 2:
        rests = bool(habit.is_occasional[kind] and extra <= -usual / 2) or (day.idle and not habit.runs_when_idle)
        return habit, Sign(REST if rests else max(evidence, -2 * STRONG), rests=rests)

    evidence = max(evidence, REST if is_sure else WEAK * (habit.runs_when_idle and not day.idle))
    evidence = min(evidence, STRONG if is_sure else most_evidence(habit, day, setting.busiest, usual + extra))
    followed = habit._replace(flow=(3 * habit.flow + extra) / 4, runs_when_idle=habit.runs_when_idle or day.idle)
    return followed, Sign(evidence, True, max(float(activity[hours].mean() - habit.usual_mean[kind]), 0), hours)


def most_evidence(habit: Habit, day: Day, busiest: Busiest, measure: float) -> float:
    """That one day can give, by how unlike people it is."""
    if day.is_dismissed or has_only_moved(day, day.activity):
        return REST
    if habit.is_by_total:
        is_ragged = known_mean(np.abs(np.diff(day.activity))) > RAGGED * day.mean_activity
        return STRONG if day.is_scheduled else FAIR if is_ragged else -FAIR
    weigh = _by_daytime if habit.cause == Cause.DAYTIME_USE else _by_odd_hours
    return weigh(habit, day, busiest, measure)


def _by_odd_hours(habit: Habit, day: Day, busiest: Busiest, measure: float) -> float:
    is_in_season = measure <= MANY_TIMES * lull_of(busiest.hourly[habit.hours])
    if is_in_season or (habit.is_beside_waterings and day.is_watering.any()):
        return 0
    if habit.is_occasional.any() and habit.cause == Cause.NIGHT_USE:  # it has fewer days on which to show
        return STRONG
    return (FAIR if habit.cause == Cause.ODD_USE else STRONG) - FAIR * (day.name == ROUTINE)


def _by_daytime(habit: Habit, day: Day, busiest: Busiest, lull: float) -> float:
    by_evening = median(np.nan_to_num(day.activity - day.usual)[EVENING])
    if by_evening > EVENING_SHARE * (lull - habit.usual[int(day.idle)]):
        return REST
    is_steady = _is_steadier_than_people(habit, day, busiest, lull)
    is_in_season = lull <= SEASON_MARGIN * busiest.lull[int(day.idle)]
    if day.idle:
        return LISTED - WEAK / 2 if is_steady else WEAK if is_in_season else STRONG
    if is_in_season and not habit.runs_when_idle:
        return WEAK / 10
    return FAIR if is_steady or (day.name != ROUTINE and not is_in_season) else WEAK


def _is_steadier_than_people(habit: Habit, day: Day, busiest: Busiest, lull: float) -> bool:
    """A steady flow makes the lulls shallower in proportion to the rise. A crowd does too, by its square root."""
    mean, most = known_mean(day.activity[WORKING_HOURS]), busiest.hourly[WORKING_HOURS].mean() + day.step
    peoples_lull = max(PEOPLES_LULL, busiest.lull[0] / most, habit.usual[0] / (habit.usual_mean[0] + day.step))
    return bool(1 - lull / mean < (1 - peoples_lull) / max(SEASON_MARGIN, (mean / most) ** 0.75))


def recurring(habit: Habit) -> Habit:
    """A burst that comes back is a habit."""
    return habit._replace(cause=_cause_in(habit.hours)) if habit.cause == Cause.BURST else habit


def largest_run(hours: Flags, extra: Floats) -> Flags:
    """Of these hours, the group with most extra flow. A group may skip an hour, and run round midnight."""
    joined = hours | (hours[CLOCK - 1] & hours[CLOCK - 23])
    group = (joined & ~joined[CLOCK - 1]).cumsum()
    group[group == 0] = group[-1]
    return hours & (group == np.bincount(group[hours], extra[hours]).argmax())


def _propose(setting: Setting, cause: Cause, hours: Flags, is_by_total: bool = False) -> tuple[Habit, Sign] | None:
    day = setting.day
    figures = [_usual_in(setting, is_idle, hours, is_by_total) for is_idle in (False, True)]
    usual, scatter, usual_mean, is_occasional = np.array(figures).T
    is_beside_waterings = day.is_scheduled and not is_by_total
    flow = float(_measure(_activity(setting, is_beside_waterings), hours, is_by_total) - usual[int(day.idle)])
    scatter = np.maximum(scatter, LEAST_SCATTER * day.mean_flow if is_by_total else _least_scatter(day))
    habit = Habit(cause, hours, is_by_total, flow, usual, scatter, usual_mean, is_occasional > 0, is_beside_waterings)
    habit, sign = follow_habit(habit, setting, is_sure=False)
    if day.is_odd and sign.evidence >= FAIR:  # by the PCA, so one day is enough to list it
        sign = sign._replace(evidence=LISTED)
    return (habit, sign) if sign.evidence > 0 else None


def _usual_in(setting: Setting, is_idle: bool, hours: Flags, is_by_total: bool) -> tuple[float, float, float, bool]:
    """`Habit`'s four figures for one type of day."""
    day, earlier, most = setting.day, setting.earlier, setting.busiest.occasion
    if is_by_total:
        return most, (MANY_TIMES - 1) / ALLOWANCE * most, day.occasion, day.is_scheduled
    like = earlier.activity[np.flatnonzero(earlier.is_example & (earlier.idle == is_idle))[-LIKE_DAYS:]][:, hours]
    like = np.where(like > day.watering_flow, 0, np.maximum(like, 0)) if len(like) else np.zeros((1, 1))
    lulls, means = lull_of(like), known_mean(like)
    is_on = lulls > quantile(lulls, HIGH) / 2
    if is_occasional := bool(quantile(lulls, LOW) < quantile(lulls, HIGH) / 8 and hours.sum() < MOST_HOURS):
        lulls, means = lulls[is_on], means[is_on]
    usual, is_often_declared = float(median(lulls)), bool(np.isnan(like).all(axis=1).mean() > LOW)
    scatter = (float(quantile(lulls, HIGH)) - usual) * 2 / LOW_TO_HIGH
    return usual, scatter, float(median(means)), is_occasional or is_often_declared


def _activity(setting: Setting, without_waterings: bool) -> Floats:
    return np.where(setting.free & ~(setting.day.is_watering & without_waterings), setting.day.activity, np.nan)


def _measure(activity: Floats, hours: Flags, is_by_total: bool) -> Floats:
    return known_mean(activity) if is_by_total else lull_of(activity[hours])


def _least_scatter(day: Day) -> float:
    return LEAST_SCATTER * max(day.mean_flow, day.step)


def _cause_in(hours: Flags) -> Cause:
    return Cause.NIGHT_USE if 2 * hours[SMALL_HOURS].sum() >= hours.sum() else Cause.ODD_USE
