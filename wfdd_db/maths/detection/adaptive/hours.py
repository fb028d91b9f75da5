"""In which hours a steady flow ran, on top of what people drew."""

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats

# All are tuned.
UNSTEADINESS = 0.15  # of a steady flow
MOST_FROM_HOUR = 2.5  # of the log odds; twice as much against, from an hour that has too little water
SWITCHING = 0.04  # the odds that a flow starts or stops in an hour


def hourly_evidence(extra: Floats, usual: Floats, scatter: Floats, flow: float) -> Floats:
    """For each hour, the log odds that `extra` is the usual activity with `flow` on top, and not people alone."""
    over = extra - usual
    evidence = (np.abs(over) - np.abs(over - flow)) / np.maximum(scatter, UNSTEADINESS * flow)
    evidence = np.maximum(np.minimum(evidence, MOST_FROM_HOUR), -MOST_FROM_HOUR)
    return np.where(extra < flow / 2, -2 * MOST_FROM_HOUR, np.where(evidence == evidence, evidence, 0))


def likeliest_hours(evidence: Floats, was_on: bool) -> Flags:
    """Those in which it more likely ran than not, by the forward-backward algorithm."""
    ratios = np.exp(evidence).tolist()
    forwards, backwards = [1 / SWITCHING if was_on else 1], [1.0]
    for ratio, from_end in zip(ratios, ratios[::-1], strict=True):
        forwards.append(ratio * _an_hour_on(forwards[-1]))
        backwards.append(_an_hour_on(from_end * backwards[-1]))
    return np.multiply(forwards[1:], backwards[-2::-1]) > 1


def hours_from_midnight(evidence: Floats) -> int:
    """For which a flow that ran at midnight went on."""
    return leading(likeliest_hours(evidence, was_on=True))


def leading(is_on: Flags) -> int:
    return len(is_on) if is_on.all() else int(is_on.argmin())


def _an_hour_on(odds: float) -> float:
    return (odds + SWITCHING) / (1 + SWITCHING * odds)
