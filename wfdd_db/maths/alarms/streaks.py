"""Joining alarmed days into streaks."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Dates, Flags, Words
from wfdd_db.maths.diagnoses import METERING_ERROR, ROUTINE

NO_STREAK = np.datetime64("NaT", "D")


@dataclass(frozen=True)
class OpenStreaks:
    """The first days of the streaks that the next day could continue."""

    use: np.datetime64 = NO_STREAK
    metering: np.datetime64 = NO_STREAK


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
