"""Two registers that are sent under one name, as those of a compound meter may be."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wfdd_db.maths.arrays import Flags
from wfdd_db.maths.cleaning.readings import Meter, Register

TURN = 2  # readings from one fall to the next. If one register has more than its turn, that one is the course.
LEAST_TURNS = 12  # in a row; fewer may be chance
LEAST_DISTANCE = 1.0  # m³ or kWh between the two; less is a last digit that flickers
DISTANCE_RATIO = 4  # times what they advance in a turn


def find_mixed(register: Register, meter: Meter) -> Flags:
    """Flag readings that take turns between two levels, neither of which ever falls."""
    if register.falls <= LEAST_TURNS:
        return np.zeros(len(register), bool)
    steps = np.diff(register.value, prepend=np.nan)
    falls = np.flatnonzero((steps * meter.factor < -LEAST_DISTANCE) & (register.value > 0) & ~register.restarted)
    if len(falls) <= LEAST_TURNS:
        return np.zeros(len(register), bool)

    upper, lower, distance = np.diff(register.value[falls - 1]), np.diff(register.value[falls]), -steps[falls[1:]]
    jumps_back = np.maximum.reduceat(steps, falls)[:-1] >= distance / 2
    is_turn = (np.diff(falls) <= TURN) & jumps_back & (upper >= 0) & (lower >= 0)
    is_turn &= DISTANCE_RATIO * (upper + lower) < distance
    is_mixed = np.zeros(len(register), bool)
    for turn in np.flatnonzero(sliding_window_view(is_turn, LEAST_TURNS).all(axis=1)):
        is_mixed[max(falls[turn] - TURN, 0) : falls[turn + LEAST_TURNS] + TURN] = True
    return is_mixed
