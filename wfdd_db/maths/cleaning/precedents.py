"""What a meter has shown that it can do, by which a step of doubtful size is judged."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.clock import DAY

# A time's precedents are the uses of so long before it, and at least so many.
PRECEDENT_AGE, PRECEDENT_USES = 31 * DAY, 96
OPENING = 2 * DAY  # a history's first days have no past, so they are judged by each other
PEAK_RANK = 3  # two wrong steps set no precedent
ORDINARY_RATIO = 3  # times the peak flow: up to this, a step is like the meter's others


@dataclass(frozen=True)
class Precedents:
    time: Floats  # of each use, in order
    flow: Floats
    opening_ends: float

    def before(self, time: float) -> slice:
        end = int(np.searchsorted(self.time, max(time, self.opening_ends)))
        return slice(max(min(int(np.searchsorted(self.time, time - PRECEDENT_AGE)), end - PRECEDENT_USES), 0), end)

    def peak_before(self, time: float) -> float:
        return peak(self.flow[self.before(time)])


def peak(sizes: Floats) -> float:
    """Nearly the largest; zero of none."""
    return float(np.sort(sizes)[-PEAK_RANK:][0]) if len(sizes) else 0.0
