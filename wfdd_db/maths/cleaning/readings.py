"""A meter's raw readings, and what its settings say that they mean."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wfdd_db.maths.arrays import Columns, Flags, Floats
from wfdd_db.maths.clock import HOUR

STEP_NEIGHBOURS = 12
AT_ONCE = 20_000  # windows, since sorting copies them
LONE_READING_STEP = HOUR / 4
COARSEST_STEP = 3 * HOUR  # readings further apart say nothing about the periods of a day


@dataclass(frozen=True)
class Meter:
    kind: str  # volume, rate or counter
    factor: float = 1.0  # turns a value into m³ or kWh (per hour, for a rate)
    zone: str = "UTC"
    interval: float | None = None  # seconds; inferred when None
    stamp: str = "start"
    on_change: bool = False
    wraps_at: float | None = None  # as the register shows it
    max_flow: float | None = None  # m³ or kWh per hour
    now: float = 0  # or when the meter was last expected to send
    corrections: tuple[tuple[float, float], ...] = ()  # from each time on, another factor; in order
    is_water: bool = True
    is_scheduled: bool = False  # it is said to run on a timer

    def factors(self, times: Floats) -> Floats:
        if not self.corrections:
            return np.full(len(times), self.factor, float)
        starts, factors = np.array([(-np.inf, self.factor), *self.corrections]).T
        return factors[np.searchsorted(starts, times, "right") - 1]


@dataclass(frozen=True)
class Readings(Columns):
    """Finite values at strictly increasing times, in seconds since 1970."""

    time: Floats
    value: Floats

    @property
    def falls(self) -> int:
        return int(np.count_nonzero(self.value[1:] < self.value[:-1]))


@dataclass(frozen=True)
class Register(Readings):
    """A counter's readings, with what is known of the step to each."""

    restarted: Flags  # it went back to zero on the way, as it does every hour
    lost_count: Flags  # and nobody read what it had reached


def usual_steps(times: Floats, meter: Meter, forwards: bool) -> Floats:
    """The logging interval after each reading, or before it.

    It is inferred from the neighbours alone, so a logger can be reconfigured without changing its past.
    """
    if meter.interval or len(times) < 2:
        return np.full(len(times), meter.interval or LONE_READING_STEP)
    steps = times[1:] - times[:-1]
    if (steps != steps[0]).any():
        unknown = np.full(STEP_NEIGHBOURS, np.inf)
        around = sliding_window_view(np.concatenate([unknown, steps, unknown]), 2 * STEP_NEIGHBOURS + 1)
        steps = np.concatenate([_lower_medians(around[at : at + AT_ONCE]) for at in range(0, len(steps), AT_ONCE)])
    return np.concatenate([steps, steps[-1:]] if forwards else [steps[:1], steps])


def lulls_before(times: Floats) -> Floats:
    """The time since the reading before; infinite for the first. It is several times as quick as `np.diff`."""
    return times - np.concatenate([[-np.inf], times])[:-1]


def _lower_medians(windows: Floats) -> Floats:
    return np.sort(windows, axis=1)[np.arange(len(windows)), (np.isfinite(windows).sum(axis=1) - 1) // 2]
