"""Faults that a method follows one by one, so that several can run at once and each has its own water."""

from dataclasses import dataclass

import numpy as np

ALARMED_DAYS = 14  # chosen: a fault that lasts longer is unresolved, and no longer makes each day a system alarm


@dataclass(frozen=True)
class Loss:
    """What one fault lost on one day, and what was known of the fault when that was found."""

    opened_on: np.datetime64  # names the fault, since a meter opens at most one a day
    day: np.datetime64
    found_on: np.datetime64  # later than the day, if it took more days to tell the fault from chance
    volume: float
    hours: int  # for which it ran
    diagnosis: str  # routine if an operator has dismissed it
    cause: str
    flow: float  # per hour, while it runs
    from_hour: int | None  # for one that keeps to certain hours
    to_hour: int | None
    is_sure: bool
