"""The grid search for a kernel model's settings. With no faults to learn from, it shifts held-out samples."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.monitors.kernel import fit_space, place
from wfdd_db.maths.monitors.method import AnyOption, Option, Options
from wfdd_db.maths.monitors.training import expected_errors, folds, in_stretches, mean_and_scale, subsample
from wfdd_db.maths.refusal import Refusal

RIDGES = (10.0, 1e-2, 1e-5)
SIGMAS = (2.8, 1.4, 0.7, 0.35)
RANKS = (1, 2, 3, 5, 8, 12, 20, 32, 50, 80)
SEARCH_SAMPLES = 300
CHECK_SAMPLES = 1000
SHIFT_DECADES = (-2.0, 0.7)  # in standard deviations, from a hundredth to five

# Given normal points, sigma and new points: the new points' errors with 1, 2, 3... components, a column each.
ErrorsByRank = Callable[[Floats, float, Floats], Floats]
# Given those errors for normal samples: one or more rows of limits, at which to count the shifts detected.
TrialLimits = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Settings:
    ridge: float
    sigma: float
    components: int


def search_options(most_components: int) -> dict[str, AnyOption]:
    return {
        "sigma": Option(None, 0.01, 100),
        "components": Option(None, 1, most_components, whole=True),
        "ridge": Option(None, 1e-8, 1000),
    }


def search(rows: Floats, errors_by_rank: ErrorsByRank, trial_limits: TrialLimits, options: Options) -> Settings:
    """The settings that best tell shifted samples from normal ones, of those that the options leave open."""
    if (options["components"] or 0) > len(rows) // 2:
        raise Refusal(
            f"{len(rows)} samples allow at most {len(rows) // 2} components, not {options['components']}",
            "Lower components, or leave it out.",
        )
    ridges, sigmas, ranks = (
        grid if options[name] is None else (options[name],)
        for name, grid in (("ridge", RIDGES), ("sigma", SIGMAS), ("components", RANKS))
    )
    rows = in_stretches(rows, CHECK_SAMPLES)
    shifted = rows + _shifts(rows)

    def errors(known: Floats, judged: Floats, ridge: float, sigma: float) -> Floats:
        space = fit_space(known, ridge)
        by_rank = errors_by_rank(place(space, subsample(known, SEARCH_SAMPLES)), sigma, place(space, judged))
        # A model with fewer components than are asked for uses all that it has.
        return by_rank[:, np.minimum(ranks, by_rank.shape[1]).astype(int) - 1]

    merits = {}
    for ridge, sigma in product(ridges, sigmas):
        normal, faulty = np.empty((2, len(rows), len(ranks)))
        for held in folds(len(rows)):
            both = errors(rows[~held], np.vstack([rows[held], shifted[held]]), ridge, sigma)
            normal[held], faulty[held] = np.split(both, 2)
        limits = trial_limits(expected_errors(normal, errors(rows, rows, ridge, sigma)))
        for rank, detected in zip(ranks, (faulty > limits[:, None]).mean(axis=(0, 1)), strict=True):
            merits[Settings(ridge, sigma, int(rank))] = detected
    return max(merits, key=merits.__getitem__)


def _shifts(rows: Floats) -> Floats:
    """Half move one meter, as a faulty sensor does, and half move all, as a leak does. Sizes are log-uniform."""
    rng, (count, meters) = np.random.default_rng(0), rows.shape
    directions = rng.normal(size=rows.shape)
    directions[::2] *= np.arange(meters) == rng.integers(meters, size=(count, 1))[::2]
    sizes = 10 ** rng.uniform(*SHIFT_DECADES, size=(count, 1))
    return sizes * directions / np.abs(directions).max(axis=1, keepdims=True) * mean_and_scale(rows)[1]
