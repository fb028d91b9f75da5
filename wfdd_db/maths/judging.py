"""Giving each day its verdict, and joining alarmed days into streaks."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Dates, Flags, Words
from wfdd_db.maths.days import Days
from wfdd_db.maths.diagnoses import METERING_ERROR, ROUTINE
from wfdd_db.maths.methods.base import Method, Model, Scores

NO_STREAK = np.datetime64("NaT", "D")


@dataclass(frozen=True)
class OpenStreaks:
    """The first days of the streaks that the next day could continue."""

    use: np.datetime64 = NO_STREAK
    metering: np.datetime64 = NO_STREAK


def judge(days: Days, method: Method, model: Model | None, earlier: Scores) -> Scores:
    """Score the days that follow the `earlier` ones. Missing days are metering errors, with or without a model."""
    new = days[len(earlier) :]
    scores = Scores.routine(len(new))
    if model is None:
        scores.diagnosis[new.flat] = METERING_ERROR
    elif not new.missing.all():
        found = method.score(model, days[~days.missing], earlier[~days.missing[: len(earlier)]])
        scores = scores.with_memory(np.full((len(new), found.memory.shape[1]), np.nan))
        scores[~new.missing] = found
    scores.diagnosis[new.label != ""] = new.label[new.label != ""]
    scores.diagnosis[new.missing] = METERING_ERROR

    is_error = scores.diagnosis == METERING_ERROR
    is_flat = new.flat | (scores.symptom == "flat")
    symptom = np.select([new.missing, is_flat, new.label != ""], ["missing", "flat", "labelled"], "stopped")
    scores.symptom[:] = np.where(is_error, symptom, None)  # type: ignore[call-overload]
    scores.excess_volume[is_error] = scores.leak_volume[is_error] = np.nan
    scores.pauses[:] = is_error | (scores.pauses & (new.label == ""))
    return scores


def streak_starts(dates: Dates, diagnosis: Words, pauses: Flags, before: OpenStreaks) -> tuple[Dates, OpenStreaks]:
    """The first day of each consecutive day's streak, and the streaks still open after the last.

    Metering errors have streaks of their own. Like a day that `pauses`, they neither extend nor end one about use.
    """
    starts = np.full(len(dates), NO_STREAK)
    use, metering = before.use, before.metering
    for row, (day, name) in enumerate(zip(dates, diagnosis, strict=True)):
        if name == METERING_ERROR:
            starts[row] = metering = day if np.isnat(metering) else metering
            continue
        metering = NO_STREAK
        if name != ROUTINE:
            starts[row] = use = day if np.isnat(use) else use
        elif not pauses[row]:
            use = NO_STREAK
    return starts, OpenStreaks(use, metering)


def raised_on(starts: Dates, min_fault_days: int) -> Flags:
    """The days on which a streak completes the consecutive-day rule, as `wfdd.fault_alarms` applies it."""
    raised = np.zeros(len(starts), bool)
    for start in np.unique(starts[~np.isnat(starts)]):
        raised[np.flatnonzero(starts == start)[min_fault_days - 1 : min_fault_days]] = True
    return raised
