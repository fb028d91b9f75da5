"""Injecting faults into a copy of a meter's history, to see what a method would catch."""

from dataclasses import dataclass, replace

import numpy as np

from wfdd_db.maths.alarms.faults import ALARMED_DAYS
from wfdd_db.maths.alarms.listing import Alarm, Rule, alarms_in
from wfdd_db.maths.arrays import ONE_DAY, Flags, Floats
from wfdd_db.maths.days.features import Days, features_of
from wfdd_db.maths.detection.injection import SHAPES, Shape, inject
from wfdd_db.maths.detection.judging import judge
from wfdd_db.maths.detection.method import CannotTrain, Method, Model, Scores, is_read_by, self_training_days
from wfdd_db.maths.stats.robust import FINEST_STEP, quantile, resolution

# Each size is a share of the meter's mean flow; for a fault of the meter, the share that it still counts.
FAULTS = [
    *(("leak", size) for size in (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)),
    ("excess", 0.5),
    ("stopped", 0.0),
    ("stuck_fitting", 2.0),
    ("running_toilet", 1.0),
    ("creep", 0.5),
    ("night_use", 0.3),
    ("under_reading", 0.4),
]
CLEAR_DAYS = 7
MOST_TRIALS = 24
LEAST_DAYS = 56


@dataclass(frozen=True)
class FaultResult:
    fault: str
    size: float
    extra_flow: float
    trials: int
    caught: float | None  # the share that were told within the shape's notice; None if the history is too short for it
    days_to_alarm: float | None  # the median, from the day on which the fault began
    alarms_a_year: float  # told on the untouched history


@dataclass(frozen=True)
class Bench:
    """A meter's history, as one method judges it untouched."""

    days: Days
    method: Method
    model: Model
    untouched: Scores
    rule: Rule

    def delay(self, shape: Shape, size: float, step: float, onset: int) -> int | None:
        """The days until a fault that began on that row is told. None if it is not told in time."""
        first = self._history_from(onset)
        part = self.days[first : onset + shape.notice + 1]
        faulty = with_hours(
            part, inject(hours_of(part), shape, size, step, onset - first, np.random.default_rng(onset))
        )
        scores = judge(faulty, self.method, self.model, self.untouched[first:onset])
        earlier, since = self.days[:onset], part[onset - first :]
        untouched = self.told(since, self.untouched[onset : onset + len(since)], earlier)
        anyway = {alarm.opened_on for alarm in untouched}
        found = self.told(faulty[onset - first :], scores, earlier)
        told = [alarm.told_on for alarm in found if alarm.opened_on not in anyway]
        return int((min(told) - since.date[0]).astype(int)) if told else None

    def told(self, days: Days, scores: Scores, earlier: Days | None = None) -> list[Alarm]:
        return [alarm for alarm in alarms_in(days, scores, self.rule, earlier) if alarm.is_told]

    def _history_from(self, onset: int) -> int:
        """Twice the reach, so that a meter's first days are never cut short."""
        rows = np.flatnonzero(is_read_by(self.method, self.days)[:onset])[::-1][: 2 * self.method.HISTORY_DAYS]
        return int(rows.min(initial=onset))


def backtest(days: Days, method: Method, rule: Rule) -> list[FaultResult]:
    """Train as the meter would itself, on at most half of its days, and try each fault at days spread over the rest."""
    if days.usable.sum() < LEAST_DAYS:
        problem = f"a backtest needs {LEAST_DAYS} usable days, and there are {days.usable.sum()}"
        raise CannotTrain("learning", problem, "Import more of its history, and call wfdd.run().", advice="import_more")
    training = self_training_days(days[days.usable][: days.usable.sum() // 2], method)
    model = method.fit(training).model
    bench = Bench(days, method, model, judge(days, method, model, Scores.routine(0)), rule)
    alarms = bench.told(days, bench.untouched)
    watched = days.date > training.date[-1] + ONE_DAY
    alarms_a_year = float(365 * sum(alarm.raised_on > training.date[-1] for alarm in alarms) / watched.sum())

    possible, (mean_flow, step) = _clear_weeks(days, watched, alarms), scale_of(days)
    results = []
    for fault, size in FAULTS:
        shape = SHAPES[fault]
        onsets = _spread([day for day in possible if day + shape.notice < len(days)])
        flow = size * mean_flow if shape.profile else 0.0
        tried = (bench.delay(shape, flow if shape.profile else size, step, onset) for onset in onsets)
        delays = [delay for delay in tried if delay is not None]
        caught, delay = len(delays) / len(onsets) if onsets else None, float(np.median(delays)) if delays else None
        results.append(FaultResult(fault, size, flow, len(onsets), caught, delay, alarms_a_year))
    return results


def scale_of(days: Days) -> tuple[float, float]:
    """The mean flow, with the wildest days held back, and the step in which the meter counts."""
    flows = days.volume[days.usable] / 24
    return float(np.minimum(flows, quantile(flows, 0.98)).mean()), resolution(days.hourly[days.usable]) or FINEST_STEP


def hours_of(days: Days) -> Floats:
    """A day of which only the total is known is spread evenly."""
    return np.where(np.isnan(days.hourly).all(axis=1, keepdims=True), days.volume[:, None] / 24, days.hourly)


def with_hours(days: Days, hourly: Floats) -> Days:
    """What was unknown stays unknown."""
    features = np.where(np.isnan(days.features), np.nan, features_of(hourly, days.periods))
    return replace(days, hourly=np.where(np.isnan(days.hourly), np.nan, hourly), features=features)


def _clear_weeks(days: Days, watched: Flags, alarms: list[Alarm]) -> list[int]:
    """The first days of weeks with good readings and no alarmed day of their own.

    Nor may they have an old leak, since another would only make that worse and raise no alarm.
    """
    clear = watched & days.usable
    for alarm in alarms:
        last = alarm.seen_through
        if alarm.cause not in (None, "leak"):
            last = min(last, alarm.first_day + ALARMED_DAYS * ONE_DAY)
        clear &= (days.date < alarm.first_day) | (days.date > last)
    possible = [day for day in range(1, len(days) - CLEAR_DAYS + 1) if clear[day - 1 : day + CLEAR_DAYS].all()]
    if not possible:
        problem = "its history has no week free of alarms and gaps, in which to try a fault"
        raise CannotTrain("learning", problem, "Import more of its history, or choose another method.")
    return possible


def _spread(days: list[int]) -> list[int]:
    return [days[round(at)] for at in np.linspace(0, len(days) - 1, min(MOST_TRIALS, len(days)))]
