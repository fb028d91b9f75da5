"""Readings that are stamped seconds apart in a meter that logs far less often: sent twice, or sent late."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.cleaning.readings import Meter, Readings, lulls_before
from wfdd_db.maths.clock import HOUR

WIDEST_SPACING = 50  # seconds between two readings of a bunch
LONGEST_BUNCH = HOUR
LULL_RATIO = 10  # the lull before a bunch is at least so many times as long as the bunch
MOST_COPIES = 4
LULL_TOLERANCE = 0.25  # of a logging interval


@dataclass(frozen=True)
class Unbunched:
    """Each array has an entry for each reading."""

    value: Floats
    is_copy: Flags  # of the reading before it
    is_absorbed: Flags  # by the last reading of its backlog
    ends_backlog: Flags


def unbunch(readings: Readings, meter: Meter) -> Unbunched:
    """Copies count once. A backlog bears the time of its arrival, so it becomes one reading with the whole use."""
    time, value = readings.time, readings.value.copy()
    is_copy, is_absorbed, ends_backlog = (np.zeros(len(time), bool) for _ in range(3))
    lulls = lulls_before(time)
    if meter.on_change or not (lulls <= WIDEST_SPACING).any():
        return Unbunched(value, is_copy, is_absorbed, ends_backlog)

    firsts = np.flatnonzero(lulls > WIDEST_SPACING)
    ends, lulls = np.append(firsts[1:], len(time)), lulls[firsts]
    lulls[0] = lulls[1] if len(lulls) > 1 else 0  # the first has none before it
    lengths = time[ends - 1] - time[firsts]
    for bunch in np.flatnonzero((lengths > 0) & (lengths <= np.minimum(lulls / LULL_RATIO, LONGEST_BUNCH))):
        first, last = firsts[bunch], ends[bunch] - 1
        values = readings.value[first : last + 1]
        # Late volumes may be equal too, but then the lull has an interval for each.
        fills_lull = bunch > 1 and abs(lulls[bunch] / lulls[bunch - 1] - len(values)) <= LULL_TOLERANCE
        if len(values) <= MOST_COPIES and np.ptp(values) == 0 and not fills_lull:
            is_copy[first + 1 : last + 1] = True
        elif meter.kind == "volume" or (meter.kind == "counter" and (np.diff(values) >= 0).all()):
            is_absorbed[first:last], ends_backlog[last] = True, True
            value[last] = values.sum() if meter.kind == "volume" else values[-1]
    return Unbunched(value, is_copy, is_absorbed, ends_backlog)
