"""What the methods' training has in common: checks, scaling, subsampling and held-out limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.monitors.base import Option, Samples
from wfdd_db.maths.refusal import Refusal

CONFIDENCE = Option(0.99, 0.5, 0.99999)
LEAST_SAMPLES = 30
MOST_SAMPLES = 50_000
STRETCHES = 200
CONSTANT_METER_SCALE = 1e-3  # of its value, or of one unit if that is more
FOLDS = 5
BLOCKS = 20


def training_set(
    samples: Samples, least_meters: int = 1, least_samples: int = LEAST_SAMPLES, most_samples: int = MOST_SAMPLES
) -> Samples:
    """A copy of the complete samples, if there is something to learn from them.

    Of too many it takes stretches from all over the range, so that most samples keep their neighbours in time.
    """
    positions = np.flatnonzero(samples.complete)
    if len(positions) > most_samples:
        length = most_samples // STRETCHES
        stretches = positions[len(positions) % length :].reshape(-1, length)
        positions = subsample(stretches, STRETCHES).ravel()
    chosen = samples[positions]
    rows, meters = chosen.values, chosen.values.shape[1]
    if meters < least_meters:
        raise Refusal(
            f"this method compares meters, so it needs {least_meters} or more, and there is {meters}",
            "Add a meter, or use method => 'control_chart'.",
        )
    if len(rows) < least_samples:
        raise Refusal(
            f"training needs {least_samples} samples with a value from every meter, and there are {len(rows)}",
            "Widen the range, or leave out a meter that was silent in it.",
        )
    if is_constant(rows).all():
        raise Refusal(
            f"every meter is constant in all {len(rows)} samples, so there is no variation to learn",
            "Check that the sensors work, or train on a time when they did.",
        )
    return chosen


def is_constant(rows: Floats) -> Flags:
    return np.ptp(rows, axis=0) <= 1e-12 + 1e-9 * np.abs(rows[0])


def mean_and_scale(rows: Floats) -> tuple[Floats, Floats]:
    """A constant meter has no scale of its own, yet a change in it is news."""
    mean = rows.mean(axis=0)
    return mean, np.where(is_constant(rows), CONSTANT_METER_SCALE * np.abs(mean).clip(1), rows.std(axis=0))


def subsample(rows: NDArray[Any], most: int) -> NDArray[Any]:
    """In order. Drawn at random, as a fixed stride could land on the same hour of every day."""
    if len(rows) <= most:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


def folds(count: int) -> Iterator[Flags]:
    """The rows to hold out in turn. They come in blocks, as a sample's neighbours in time would give it away."""
    block = np.arange(count) * BLOCKS // count
    return (block % FOLDS == fold for fold in range(FOLDS))


def percentile_limit(held_out: Floats, confidence: float) -> float:
    """Weibull's rank is the one that new values exceed as often as stated, however few the old ones."""
    return float(np.quantile(held_out, confidence, method="weibull"))
