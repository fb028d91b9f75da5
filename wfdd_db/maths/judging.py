"""Giving each day its verdict, and joining alarmed days into streaks."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Dates, Words
from wfdd_db.maths.days import Days
from wfdd_db.maths.diagnoses import METERING_ERROR, ROUTINE
from wfdd_db.maths.methods.base import Method, Model, Scores

NO_STREAK = np.datetime64("NaT", "D")


@dataclass(frozen=True)
class OpenStreaks:
    """The first days of the streaks that the next day could continue."""

    use: np.datetime64 = NO_STREAK
    metering: np.datetime64 = NO_STREAK


def judge(days: Days, method: Method, model: Model | None) -> Scores:
    """Score the usable days with the model. The others are metering errors, with or without one."""
    scores = Scores.routine(len(days))
    if model is not None and days.usable.any():
        scores[days.usable] = method.score(model, days[days.usable])
    scores.diagnosis[~days.usable] = METERING_ERROR
    scores.excess_volume[scores.diagnosis == METERING_ERROR] = np.nan
    return scores


def metering_symptoms(days: Days, diagnosis: Words) -> Words:
    """What is wrong with each day that is a metering error; None for the others."""
    symptom = np.select([days.missing, days.flat], ["missing", "flat"], "stopped").astype(object)
    symptom[diagnosis != METERING_ERROR] = None
    return symptom


def streak_starts(dates: Dates, diagnosis: Words, before: OpenStreaks) -> tuple[Dates, OpenStreaks]:
    """The first day of each consecutive day's streak, and the streaks still open after the last.

    Metering errors have streaks of their own. They neither extend nor end a streak about use.
    """
    starts = np.full(len(dates), NO_STREAK)
    use, metering = before.use, before.metering
    for row, (day, name) in enumerate(zip(dates, diagnosis, strict=True)):
        if name == METERING_ERROR:
            starts[row] = metering = day if np.isnat(metering) else metering
        elif name == ROUTINE:
            use = metering = NO_STREAK
        else:
            starts[row] = use = day if np.isnat(use) else use
            metering = NO_STREAK
    return starts, OpenStreaks(use, metering)
