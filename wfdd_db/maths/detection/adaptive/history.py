"""A meter's days made ready for judging, with what is remembered of each."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats, Ints
from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection.memory import Memory
from wfdd_db.maths.diagnoses import CONTINUOUS_FLOW, EXCESS_USAGE, METERING_ERROR, NON_ROUTINE, ROUTINE

LONG_DAYS = 120  # how far back anything is looked up
ABSORBED_DAYS = 28  # the alarmed days of this span join the baseline when a new level is learned
DECLARED_TOLERANCE = 1.25


class Verdict(IntEnum):
    """Stored with each score, so the numbers are fixed."""

    UNJUDGED = 0  # says nothing, and teaches nothing
    NORMAL = 1
    LEAK = 2
    EXCESS = 3
    NOVEL = 4
    STOPPED = 5
    CREEP = 6


ABOUT_USE = (Verdict.LEAK, Verdict.EXCESS, Verdict.NOVEL, Verdict.CREEP)
VERDICT_OF_LABEL = {
    ROUTINE: Verdict.NORMAL,
    NON_ROUTINE: Verdict.NOVEL,
    METERING_ERROR: Verdict.UNJUDGED,
    EXCESS_USAGE: Verdict.EXCESS,
    CONTINUOUS_FLOW: Verdict.LEAK,
}

MEMORY = np.dtype(
    [
        ("verdict", float),
        ("age", float),
        ("leak_z", float),
        ("excess_z", float),
        ("surprise", float),
        ("absorbs", float),
        ("shape", float, 7),
        ("season", float, 12),
    ]
)
# The same fields, as the columns of `History.memory`.
VERDICT, AGE, LEAK_Z, EXCESS_Z, SURPRISE, ABSORBS = range(6)
SHAPE = slice(6, 13)  # the SVM's input
SEASON = slice(13, 25)  # the busiest season of the past year, handed on from day to day
MEMORY_SIZE = 25


@dataclass
class History:
    """Row by row with `days`. Judging a day reads only the rows before it."""

    days: Days
    number: Ints  # of the day, from 1970
    hourly: Floats  # less declared use; NaN in hours that cannot be judged
    filled: Floats  # the same, with those hours interpolated
    coarse: Flags  # only the day's total is known
    memory: Floats
    learned: Flags  # the day is part of the baseline

    @classmethod
    def of(cls, days: Days, remembered: Memory) -> "History":
        coarse = np.isfinite(days.hourly).sum(axis=1) == 0
        allowed = _interpolate(np.where(days.declared > 0, np.nan, days.hourly)) + DECLARED_TOLERANCE * days.declared
        # Declared use may or may not happen, so only what goes beyond it can be judged.
        beyond = np.where(days.hourly > allowed, days.hourly - days.declared, np.nan)
        hourly = np.where(days.declared == 0, days.hourly, beyond)
        undeclared = days.volume - DECLARED_TOLERANCE * days.declared.sum(axis=1)
        hourly[coarse] = np.where(undeclared >= 0, undeclared / 24, np.nan)[coarse, None]
        memory = np.full((len(days), MEMORY_SIZE), np.nan)
        memory[: len(remembered)] = as_columns(remembered)
        history = cls(
            days, days.date.astype(int), hourly, _interpolate(hourly), coarse, memory, np.zeros(len(days), bool)
        )
        history.learn(0, len(remembered))
        return history

    def since(self, row: int, days_back: int) -> int:
        return int(np.searchsorted(self.number, self.number[row] - days_back))

    def learned_before(self, row: int) -> Ints:
        first = self.since(row, LONG_DAYS)
        return first + np.flatnonzero(self.learned[first:row])

    def alarmed_lately(self, row: int) -> Ints:
        first = self.since(row, ABSORBED_DAYS)
        return first + np.flatnonzero(np.isin(self.memory[first : row + 1, VERDICT], ABOUT_USE))

    def previous(self, row: int) -> Floats:
        """The memory of the last day that was judged."""
        first = self.since(row, LONG_DAYS)
        judged = np.flatnonzero(self.memory[first:row, VERDICT] > Verdict.UNJUDGED)
        return self.memory[first + judged[-1]] if len(judged) else np.zeros(MEMORY_SIZE)

    def learn(self, first: int, end: int) -> None:
        """Take judged days into the baseline, or not. A day labelled as a fault never gets in."""
        rows = slice(first, end)
        verdict, label = self.memory[rows, VERDICT], self.days.label[rows]
        # With no verdict there was no baseline yet, so only a flat day can be told to be wrong.
        normal = (verdict == Verdict.NORMAL) | (np.isnan(verdict) & ~self.days.flat[rows])
        is_known = np.isfinite(self.hourly[rows]).sum(axis=1) >= 12
        self.learned[rows] = normal & is_known & ((label == "") | (label == ROUTINE))
        for row in first + np.flatnonzero(self.memory[rows, ABSORBS] == 1):
            alarmed = self.alarmed_lately(int(row))
            self.learned[alarmed] = self.days.label[alarmed] == ""


def as_columns(memory: Memory) -> Floats:
    return np.ascontiguousarray(memory).view(float).reshape(-1, MEMORY_SIZE)


def _interpolate(hourly: Floats) -> Floats:
    filled, hours = hourly.copy(), np.arange(24)
    for row in np.flatnonzero(np.isnan(hourly).any(axis=1)):
        known = np.isfinite(hourly[row])
        filled[row] = np.interp(hours, hours[known], hourly[row, known], period=24) if known.any() else 0
    return filled
