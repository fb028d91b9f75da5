"""Injecting faults into a copy of a meter's history, to see what a method would catch."""

from dataclasses import dataclass, replace

import numpy as np

from wfdd_db.maths.alarms.streaks import OpenStreaks, raised_on, streak_starts
from wfdd_db.maths.arrays import Dates, Flags, Floats
from wfdd_db.maths.days.features import Days, features_of
from wfdd_db.maths.detection.judging import judge
from wfdd_db.maths.detection.method import CannotTrain, Method, Model, Scores, self_training_days
from wfdd_db.maths.stats.robust import FINEST_STEP, quantile, resolution

# Each fault's size is a share of the meter's mean flow.
FAULTS = [*(("leak", size) for size in (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)), ("excess", 0.5), ("stopped", 0.0)]
FAULT_DAYS = 7
MOST_TRIALS = 24
LEAST_DAYS = 56


@dataclass(frozen=True)
class FaultResult:
    fault: str
    size: float
    extra_flow: float
    trials: int
    caught: float  # the share that raised an alarm within FAULT_DAYS
    days_to_alarm: float | None  # the median, from the day on which the fault began
    alarms_a_year: float  # on the untouched history


def inject(hourly: Floats, fault: str, flow: float, step: float, first_hour: int) -> Floats:
    """A copy with a fault from `first_hour` on. Extra water arrives in whole steps, as the meter would count it."""
    hours = np.arange(hourly.size).reshape(hourly.shape)
    running = (hours >= first_hour) & (hours < first_hour + 24 * FAULT_DAYS)
    if fault == "stopped":
        return hourly * ~running
    extra = flow * running * (2.4 * ((hours % 24 >= 8) & (hours % 24 < 18)) if fault == "excess" else 1)
    return hourly + step * np.diff(np.floor(extra.cumsum() / step + 1e-9), prepend=0).reshape(hourly.shape)


def backtest(days: Days, method: Method, min_fault_days: int) -> list[FaultResult]:
    """Train as the meter would itself, on at most half of its days, and try each fault at days spread over the rest."""
    if days.usable.sum() < LEAST_DAYS:
        problem = f"a backtest needs {LEAST_DAYS} usable days, and there are {days.usable.sum()}"
        raise CannotTrain("learning", problem, "Import more of its history, and call wfdd.run().", advice="import_more")
    training = self_training_days(days[days.usable][: days.usable.sum() // 2], method)
    model = method.fit(training).model
    untouched = judge(days, method, model, Scores.routine(0))
    starts, _ = streak_starts(days.date, untouched.diagnosis, untouched.pauses, OpenStreaks())
    watched = days.date > training.date[-1]
    alarms_a_year = float(365 * raised_on(starts, min_fault_days)[watched].mean())

    onsets = _onsets(days, watched, starts, min_fault_days)
    flows = days.volume[days.usable] / 24
    mean_flow = float(np.minimum(flows, quantile(flows, 0.98)).mean())
    step = resolution(days.hourly[days.usable]) or FINEST_STEP
    results = []
    for fault, size in FAULTS:
        delays = []
        for trial, onset in enumerate(onsets):
            faulty = _with_fault(days, onset, method, fault, size * mean_flow, step, first_hour=7 * trial % 24)
            delays += _delay(faulty, method, model, untouched[:onset], min_fault_days)
        delay = float(np.median(delays)) if delays else None
        results.append(
            FaultResult(fault, size, size * mean_flow, len(onsets), len(delays) / len(onsets), delay, alarms_a_year)
        )
    return results


def _onsets(days: Days, watched: Flags, starts: Dates, min_fault_days: int) -> list[int]:
    """Weeks with good readings and no alarm of their own, so that any alarm is the fault's."""
    alarmed = np.isin(starts, starts[raised_on(starts, min_fault_days)])
    clear = watched & days.usable & ~alarmed
    possible = [day for day in range(1, len(days) - FAULT_DAYS + 1) if clear[day - 1 : day + FAULT_DAYS].all()]
    if not possible:
        problem = "its history has no week free of alarms and gaps, in which to try a fault"
        raise CannotTrain("learning", problem, "Import more of its history, or choose another method.")
    return [possible[round(at)] for at in np.linspace(0, len(possible) - 1, min(MOST_TRIALS, len(possible)))]


def _with_fault(days: Days, onset: int, method: Method, fault: str, flow: float, step: float, first_hour: int) -> Days:
    """The fault's week, after as much history as the method reads."""
    part = days[max(onset - method.HISTORY_DAYS, 0) : onset + FAULT_DAYS]
    coarse = np.isnan(part.hourly).all(axis=1, keepdims=True)
    hourly = np.where(coarse, part.volume[:, None] / 24, part.hourly)
    hourly = inject(hourly, fault, flow, step, 24 * (len(part) - FAULT_DAYS) + first_hour)
    features = np.where(np.isnan(part.features), np.nan, features_of(hourly, days.periods))
    return replace(part, hourly=np.where(coarse, np.nan, hourly), features=features)


def _delay(faulty: Days, method: Method, model: Model, earlier: Scores, min_fault_days: int) -> list[int]:
    """The days until the alarm, in a list; empty if none was raised."""
    scores = judge(faulty, method, model, earlier[len(earlier) - len(faulty) + FAULT_DAYS :])
    starts, _ = streak_starts(faulty.date[-FAULT_DAYS:], scores.diagnosis, scores.pauses, OpenStreaks())
    return np.flatnonzero(raised_on(starts, min_fault_days))[:1].tolist()
