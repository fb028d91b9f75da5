"""Faults shaped like real ones, to add to a copy of a meter's hours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Floats, Ints

# From the hours since a fault began, and their clock hours: its flow in each, as a multiple of its size.
Profile = Callable[[Ints, Ints, np.random.Generator], Floats]


@dataclass(frozen=True)
class Shape:
    days: int
    notice: int  # days after its first, within which an alarm is of use
    profile: Profile | None  # None for a fault of the meter, whose size is the share that is still counted
    start_hours: range = range(24)


def _steady(elapsed: Ints, _clock: Ints, _rng: np.random.Generator) -> Floats:
    return np.ones(len(elapsed))


def _stuck_once(elapsed: Ints, _clock: Ints, rng: np.random.Generator) -> Floats:
    return (elapsed < rng.integers(20, 44, endpoint=True)).astype(float)


def _on_and_off(elapsed: Ints, _clock: Ints, rng: np.random.Generator) -> Floats:
    """It runs for 4 to 20 hours, and seats for 6 to 36."""
    switches = rng.integers((4, 6), (20, 36), (len(elapsed), 2), endpoint=True).cumsum()
    return (np.searchsorted(switches, elapsed, "right") % 2 == 0).astype(float)


def _growing(elapsed: Ints, _clock: Ints, _rng: np.random.Generator) -> Floats:
    return elapsed / len(elapsed)


def _between(first: int, end: int) -> Profile:
    """A whole day's worth, drawn in those hours."""
    return lambda _elapsed, clock, _rng: ((clock >= first) & (clock < end)) * 24 / (end - first)


SHAPES = {
    "leak": Shape(7, 6, _steady),
    "stuck_fitting": Shape(3, 3, _stuck_once, start_hours=range(8, 18)),
    "running_toilet": Shape(21, 10, _on_and_off),
    "creep": Shape(56, 56, _growing),
    "night_use": Shape(14, 7, _between(1, 4)),
    "excess": Shape(14, 7, _between(8, 18)),
    "stopped": Shape(14, 7, None),
    "under_reading": Shape(14, 7, None),
}


def inject(hourly: Floats, shape: Shape, size: float, step: float, day: int, rng: np.random.Generator) -> Floats:
    """A copy with a fault from some hour of that day. Extra water comes in whole steps, as the meter would count it."""
    faulty, elapsed = hourly.flatten(), np.arange(24 * shape.days)
    hours = 24 * day + rng.choice(shape.start_hours) + elapsed
    known = hours < len(faulty)
    if shape.profile is None:
        faulty[hours[known]] *= size
    else:
        steps = (size * shape.profile(elapsed, hours % 24, rng)).cumsum().round(9) // step
        faulty[hours[known]] += step * np.diff(steps, prepend=0)[known]
    return faulty.reshape(hourly.shape)
