"""Fixed bounds on each meter: the simplest baseline of Nowicki, Grochowski and Duzinkiewicz (2012)."""

import numpy as np
from scipy import stats

from wfdd_db.maths.monitors.method import AnyOption, Model, Options, Samples, State, Verdicts
from wfdd_db.maths.monitors.training import CONFIDENCE, mean_and_scale, training_set

OPTIONS: dict[str, AnyOption] = {"confidence": CONFIDENCE}


def fit(samples: Samples, options: Options) -> Model:
    rows = training_set(samples).values
    mean, scale = mean_and_scale(rows)
    tail = (1 - options["confidence"]) / (2 * rows.shape[1])
    # Percentiles follow a skewed meter, and the normal bound reaches where a short training has no samples.
    reach = stats.norm.isf(tail) * scale
    lower = np.minimum(mean - reach, np.quantile(rows, tail, axis=0))
    upper = np.maximum(mean + reach, np.quantile(rows, 1 - tail, axis=0))
    return {
        "statistics": ("deviation",),
        "settings": {"samples": len(rows), "lower": lower.tolist(), "upper": upper.tolist()},
        "mean": mean,
        "lower": lower,
        "upper": upper,
    }


def score(model: Model, state: State, samples: Samples) -> tuple[Verdicts, State]:
    """A meter's deviation is 0 at its mean and 1 at either bound."""
    verdicts, complete = Verdicts.unjudged(samples, 1), samples.complete
    offsets = samples.values[complete] - model["mean"]
    reach = np.where(offsets > 0, model["upper"], model["lower"]) - model["mean"]
    verdicts.parts[complete, 0] = np.abs(offsets / reach)
    verdicts.value[:] = verdicts.parts.max(axis=2)
    verdicts.limit[complete] = 1
    verdicts.is_alarm[:] = verdicts.value > verdicts.limit
    return verdicts, state
