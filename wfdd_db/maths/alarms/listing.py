"""The alarms in scores that are never stored, as in a backtest. A test holds them equal to `wfdd.fault_alarms`."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.alarms.faults import Loss
from wfdd_db.maths.alarms.streaks import OpenStreaks, streak_starts
from wfdd_db.maths.arrays import Dates
from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection.method import Scores
from wfdd_db.maths.diagnoses import CONTINUOUS_FLOW, NON_ROUTINE, ROUTINE

NEVER = np.datetime64("NaT", "D")
WEAK_SYMPTOMS = {"still", "short"}  # what a stopped and an under-reading meter show before it is sure


@dataclass(frozen=True)
class Alarm:
    opened_on: np.datetime64
    first_day: np.datetime64
    raised_on: np.datetime64
    told_on: np.datetime64  # when it was first above low priority; NaT if it never was
    seen_through: np.datetime64
    diagnosis: str
    cause: str | None  # of a followed fault
    volume: float  # NaN for a metering error

    @property
    def is_told(self) -> bool:
        return not np.isnat(self.told_on)


@dataclass(frozen=True)
class Rule:
    """A site's settings."""

    min_fault_days: int = 2
    smallest_loss: float = 0


def alarms_in(days: Days, scores: Scores, rule: Rule) -> list[Alarm]:
    """In the order of their first days."""
    return sorted([*_of_streaks(days.date, scores, rule), *_of_faults(days, scores, rule)], key=lambda a: a.first_day)


def _of_streaks(dates: Dates, scores: Scores, rule: Rule) -> Iterator[Alarm]:
    starts, _ = streak_starts(dates, scores.streak_diagnosis, scores.pauses, OpenStreaks())
    for start in np.unique(starts[~np.isnat(starts)]):
        if len(rows := np.flatnonzero(starts == start)) < rule.min_fault_days:
            continue
        names = Counter(sorted(name for name in scores.diagnosis[rows] if name != NON_ROUTINE)).most_common(1)
        diagnosis, excess = names[0][0] if names else NON_ROUTINE, scores.excess_volume[rows]
        volume = np.where(np.isnan(scores.leak_volume[rows]), excess, scores.leak_volume[rows])
        lost = float((volume if diagnosis == CONTINUOUS_FLOW else excess).sum())
        raised_on = dates[rows[rule.min_fault_days - 1]]
        sure = (dates[row] for row in rows if scores.symptom[row] not in WEAK_SYMPTOMS)
        told_on = NEVER if _is_small(lost / len(rows), rule) else np.maximum(raised_on, next(sure, NEVER))
        yield Alarm(start, start, raised_on, told_on, dates[rows[-1]], diagnosis, None, lost)


def _of_faults(days: Days, scores: Scores, rule: Rule) -> Iterator[Alarm]:
    by_fault: dict[np.datetime64, list[Loss]] = defaultdict(list)
    for loss in (loss for found in scores.losses for loss in found or ()):
        by_fault[loss.opened_on].append(loss)
    for opened_on, losses in by_fault.items():
        found_on, newest = {loss.day: loss.found_on for loss in reversed(losses)}, losses[-1]
        could_show = days.date[~scores.pauses & ~(days.idle & (newest.from_hour is not None))]
        raised_on = _day_of_raising(found_on, could_show, rule.min_fault_days)
        if np.isnat(raised_on) or newest.diagnosis == ROUTINE:
            continue
        pressing = (
            loss.found_on for loss, daily in _daily_losses(losses) if loss.is_sure and not _is_small(daily, rule)
        )
        told_on, lost = next((day for day in pressing if day >= raised_on), NEVER), sum(loss.volume for loss in losses)
        yield Alarm(opened_on, min(found_on), raised_on, told_on, max(found_on), newest.diagnosis, newest.cause, lost)


def _day_of_raising(found_on: dict[np.datetime64, np.datetime64], could_show: Dates, least: int) -> np.datetime64:
    in_a_row: list[np.datetime64] = []
    for day in sorted({*found_on, *could_show[(could_show > min(found_on)) & (could_show < max(found_on))]}):
        in_a_row = [*in_a_row, found_on[day]] if day in found_on else []
        if len(in_a_row) == least:
            return max(in_a_row)
    return NEVER


def _daily_losses(losses: list[Loss]) -> Iterator[tuple[Loss, float]]:
    """What the fault would lose each day if it were left, as that was known with each loss."""
    lost, first = 0.0, losses[0].day
    for loss in losses:
        lost, first = lost + loss.volume, min(first, loss.day)
        span = max(int((loss.found_on - first).astype(int)) + 1, 14 if loss.cause in ("stuck_fitting", "burst") else 1)
        yield loss, 24 * loss.flow if loss.cause == "leak" else lost / span


def _is_small(daily_loss: float, rule: Rule) -> bool:
    return rule.smallest_loss > 0 and daily_loss < rule.smallest_loss
