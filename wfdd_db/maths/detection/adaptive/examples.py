"""What the SVM learns from: faults, and people coming and going, synthesised on the meter's own days."""

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.detection.adaptive.flows import CLOCK, Flows
from wfdd_db.maths.detection.synthesis import Examples
from wfdd_db.maths.diagnoses import CONTINUOUS_FLOW, EXCESS_USAGE, METERING_ERROR, NON_ROUTINE, ROUTINE

EACH = 24  # examples of each kind; tuned: more take longer to learn, and name no better


def synthesise(flows: Flows, mean_flow: Floats) -> Examples:
    """Always the same examples for the same days."""
    rng = np.random.default_rng(0)
    source = np.resize(rng.permutation(len(flows)), EACH)
    day, activity, mean = flows.hourly[source], flows.activity[source], mean_flow[source, None]

    def times(least: float, most: float) -> Floats:
        return np.exp(rng.uniform(np.log(least), np.log(most), (EACH, 1)))

    def during(starts: tuple[int, int], hours: tuple[int, int]) -> Floats:
        first, length = (rng.integers(*bounds, (EACH, 1), endpoint=True) for bounds in (starts, hours))
        return 1.0 * (first <= CLOCK) * (first + length > CLOCK)

    def residents() -> Floats:
        awake = during((7, 10), (24, 24)) + np.exp(-CLOCK / times(0.5, 3))
        return (awake + times(0.02, 0.3)) * rng.lognormal(0, 0.35, (EACH, 24))

    kinds = [
        (ROUTINE, day),
        (ROUTINE, day - activity * times(0.3, 1)),  # the building empties
        (ROUTINE, day + activity * times(0.3, 4)),  # a term starts
        (ROUTINE, day + np.roll(activity, 1, axis=0) * times(0.5, 2)),  # people come on a day when they seldom do
        (ROUTINE, day + mean * times(0.5, 5) * residents()),
        (ROUTINE, day + mean * times(0.5, 5) * residents()),
        (CONTINUOUS_FLOW, day + mean * times(0.2, 10)),
        (CONTINUOUS_FLOW, day + mean * times(1, 10) * during((8, 18), (24, 24))),  # a fitting sticks
        (CONTINUOUS_FLOW, day + mean * times(1, 10) * during((0, 0), (6, 16))),  # and is freed
        (EXCESS_USAGE, day + mean * times(1, 10) * during((6, 9), (9, 11))),
        (EXCESS_USAGE, day + mean * times(0.8, 3) * during((6, 9), (9, 11))),
        (NON_ROUTINE, day + mean * times(1, 4) * during((0, 4), (2, 4))),
        (NON_ROUTINE, day + mean * times(1.5, 20) * during((0, 4), (2, 4))),  # in the small hours
        (NON_ROUTINE, day + mean * times(3, 30) * during((6, 21), (1, 4))),  # an event, or a burst
        (METERING_ERROR, day * 0),
    ]
    labels = np.repeat(np.array([label for label, _ in kinds], object), EACH)
    return Examples(np.vstack([hourly for _, hourly in kinds]), labels, np.tile(source, len(kinds)))
