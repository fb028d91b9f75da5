"""The consecutive-day rule as `wfdd.fault_alarms` applies it, for scores that are never stored."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from wfdd_db.maths.alarms.faults import Loss
from wfdd_db.maths.alarms.streaks import OpenStreaks, streak_starts
from wfdd_db.maths.arrays import Dates
from wfdd_db.maths.detection.method import Scores
from wfdd_db.maths.diagnoses import CONTINUOUS_FLOW, NON_ROUTINE, ROUTINE

NEVER = np.datetime64("NaT", "D")
WEAK_SYMPTOMS = {"still", "short"}  # what a stopped and an under-reading meter show before it is sure


@dataclass(frozen=True)
class Alarm:
    opened_on: np.datetime64
    first_day: np.datetime64
    raised_on: np.datetime64
    told_on: np.datetime64  # when it was both raised and sure; NaT if its evidence stayed weak
    seen_through: np.datetime64
    diagnosis: str
    cause: str | None  # of a followed fault
    volume: float  # NaN for a metering error

    @property
    def is_told(self) -> bool:
        return not np.isnat(self.told_on)


def alarms_in(dates: Dates, scores: Scores, min_fault_days: int) -> list[Alarm]:
    """In the order of their first days."""
    alarms = [*_of_streaks(dates, scores, min_fault_days), *_of_faults(scores, min_fault_days)]
    return sorted(alarms, key=lambda alarm: alarm.first_day)


def _of_streaks(dates: Dates, scores: Scores, min_fault_days: int) -> Iterator[Alarm]:
    starts, _ = streak_starts(dates, scores.streak_diagnosis, scores.pauses, OpenStreaks())
    for start in np.unique(starts[~np.isnat(starts)]):
        if len(rows := np.flatnonzero(starts == start)) < min_fault_days:
            continue
        names = Counter(sorted(name for name in scores.diagnosis[rows] if name != NON_ROUTINE)).most_common(1)
        diagnosis, excess = names[0][0] if names else NON_ROUTINE, scores.excess_volume[rows]
        volume = np.where(np.isnan(scores.leak_volume[rows]), excess, scores.leak_volume[rows])
        lost = float((volume if diagnosis == CONTINUOUS_FLOW else excess).sum())
        raised_on = dates[rows[min_fault_days - 1]]
        sure = (dates[row] for row in rows if scores.symptom[row] not in WEAK_SYMPTOMS)
        told_on = np.maximum(raised_on, next(sure, NEVER))
        yield Alarm(start, start, raised_on, told_on, dates[rows[-1]], diagnosis, None, lost)


def _of_faults(scores: Scores, min_fault_days: int) -> Iterator[Alarm]:
    by_fault: dict[np.datetime64, list[Loss]] = defaultdict(list)
    for loss in (loss for found in scores.losses for loss in found or ()):
        by_fault[loss.opened_on].append(loss)
    for opened_on, losses in by_fault.items():
        found_on, newest = {loss.day: loss.found_on for loss in reversed(losses)}, losses[-1]
        if len(found_on) < min_fault_days or newest.diagnosis == ROUTINE:
            continue
        raised_on, lost = sorted(found_on.values())[min_fault_days - 1], sum(loss.volume for loss in losses)
        sure_since = [NEVER, *(loss.found_on for loss in takewhile(lambda loss: loss.is_sure, reversed(losses)))][-1]
        told_on = np.maximum(raised_on, sure_since)
        yield Alarm(opened_on, min(found_on), raised_on, told_on, max(found_on), newest.diagnosis, newest.cause, lost)
