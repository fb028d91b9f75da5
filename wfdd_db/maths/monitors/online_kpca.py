"""Online reduced kernel PCA with an exponentially weighted likelihood ratio, after Fezai et al."""

from dataclasses import asdict, dataclass

import numpy as np
from scipy import special

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.monitors.base import AnyOption, Model, Option, Options, Samples, State, Verdicts
from wfdd_db.maths.monitors.dictionary import MOST_POINTS, Dictionary
from wfdd_db.maths.monitors.kernel import Space, blame_shares, fit_space, place
from wfdd_db.maths.monitors.kernel_search import Settings, search, search_options
from wfdd_db.maths.monitors.spikes import replace_spikes
from wfdd_db.maths.monitors.training import folds, subsample, training_set

MOST_SAMPLES = 5000
BLAME_SAMPLES = 300
REFRESH_EVERY = 100  # learned samples, if the dictionary has not changed meanwhile
MOST_CARRIED = 2  # times the limit; an alarm would otherwise long outlast a large fault
VARIANCE_CONFIDENCE = 0.99
LEAST_RATIO = 1e-9  # smaller ones are rounding noise

OPTIONS: dict[str, AnyOption] = {
    **search_options(MOST_POINTS),
    "confidence": Option(0.999, 0.5, 0.99999),
    "smoothing": Option(0.2, 0.01, 1),
    "memory": Option(5000, 100, 10_000_000, whole=True),
}


@dataclass
class Chart:
    """All that changes from one sample to the next."""

    dictionary: Dictionary
    components: Floats
    parts: Floats  # each meter's part of the smoothed ratio
    mean: float  # of the smoothed ratio in normal samples
    variance: float
    learned: int = 0

    @classmethod
    def restored(cls, state: State, sigma: float) -> "Chart":
        dictionary = Dictionary(sigma, state["points"], state["inverse"], state["moments"])
        numbers = float(state["mean"]), float(state["variance"]), int(state["learned"])
        return cls(dictionary, state["components"], state["parts"], *numbers)

    def saved(self) -> State:
        fields = asdict(self)
        fields |= fields.pop("dictionary")
        return {name: np.asarray(value) for name, value in fields.items() if name != "sigma"}


def fit(samples: Samples, options: Options) -> Model:
    rows = training_set(samples, most_samples=MOST_SAMPLES).values
    replace_spikes(rows)
    settings = search(rows, _ratios_by_rank, options)
    held_out = np.empty(len(rows))
    for held in folds(len(rows)):
        space, dictionary, components = _fit_with(rows[~held], settings)
        held_out[held] = _log_ratios(dictionary, components, place(space, rows[held]))[:, -1]
    smoothed = _smoothed(held_out, options["smoothing"])
    mean, variance = float(smoothed.mean()), _cautious_variance(smoothed, options["smoothing"])
    space, dictionary, components = _fit_with(rows, settings)
    meters = rows.shape[1]
    return {
        "statistics": ("glrt",),
        "settings": asdict(settings) | {"samples": len(rows), "dictionary": len(dictionary.points)},
        "options": options,
        "space": space,
        "normal": place(space, subsample(rows, BLAME_SAMPLES)),
        "least_relative_variance": max(variance / mean**2, LEAST_RATIO),
        "trained_until": float(samples.end[-1]),
        "first_state": Chart(dictionary, components, np.full(meters, mean / meters), mean, variance).saved(),
    }


def score(model: Model, state: State, samples: Samples) -> tuple[Verdicts, State]:
    verdicts, smoothing = Verdicts.unjudged(samples, 1), model["options"]["smoothing"]
    chart = Chart.restored(state or model["first_state"], model["settings"]["sigma"])
    positions = np.flatnonzero(samples.complete)
    points = place(model["space"], samples.values[positions])
    shares = blame_shares(model["space"], model["normal"], points)
    for position, point, share in zip(positions, points, shares, strict=True):
        limit = _limit(model, chart)
        ratio = _log_ratios(chart.dictionary, chart.components, point[None])[0, -1]
        carried = chart.parts * min(1, MOST_CARRIED * limit / chart.parts.sum())
        chart.parts = smoothing * ratio * share + (1 - smoothing) * carried
        value = float(chart.parts.sum())
        verdicts.value[position], verdicts.limit[position], verdicts.parts[position] = value, limit, chart.parts
        if value <= limit and samples.start[position] >= model["trained_until"]:
            _learn(model, chart, point, value)
    verdicts.is_alarm[:] = verdicts.value > verdicts.limit
    return verdicts, chart.saved()


def _limit(model: Model, chart: Chart) -> float:
    """The quantile of the scaled χ² that has the chart's mean and variance."""
    # Leaving out alarmed samples understates the variance, and each lower limit would leave out more.
    relative_variance = max(chart.variance / chart.mean**2, model["least_relative_variance"])
    freedom = 2 / relative_variance
    return float(chart.mean / freedom * special.chdtri(freedom, 1 - model["options"]["confidence"]))


def _learn(model: Model, chart: Chart, point: Floats, value: float) -> None:
    weight, deviation = 1 / model["options"]["memory"], value - chart.mean
    chart.mean += weight * deviation
    chart.variance = (1 - weight) * (chart.variance + weight * deviation**2)
    chart.learned += 1
    if chart.dictionary.learn(point, weight) or chart.learned % REFRESH_EVERY == 0:
        chart.components = chart.dictionary.components(model["settings"]["components"])


def _log_ratios(dictionary: Dictionary, components: Floats, points: Floats) -> Floats:
    """The log of a point's squared length in feature space over that within the first 1, 2, 3... components.

    The printed ratio divides by the length outside them, and so falls as a leak grows.
    """
    within = ((dictionary.kernel(points) @ components) ** 2).cumsum(axis=1)
    return -np.log(within.clip(np.finfo(float).tiny, 1 - LEAST_RATIO))


def _smoothed(ratios: Floats, smoothing: float) -> Floats:
    smoothed, value = np.empty_like(ratios), float(np.median(ratios))
    for position, ratio in enumerate(ratios):
        smoothed[position] = value = smoothing * ratio + (1 - smoothing) * value
    return smoothed


def _cautious_variance(smoothed: Floats, smoothing: float) -> float:
    """An upper confidence bound, as a short training holds few independent values of a smoothed ratio."""
    independent = max(len(smoothed) * smoothing / (2 - smoothing), 3)
    return float(smoothed.var() * independent / special.chdtri(independent, VARIANCE_CONFIDENCE))


def _fit_with(rows: Floats, settings: Settings) -> tuple[Space, Dictionary, Floats]:
    space = fit_space(rows, settings.ridge)
    dictionary = Dictionary.spanning(place(space, rows), settings.sigma)
    return space, dictionary, dictionary.components(settings.components)


def _ratios_by_rank(normal: Floats, sigma: float, points: Floats) -> Floats:
    dictionary = Dictionary.spanning(normal, sigma)
    return _log_ratios(dictionary, dictionary.components(MOST_POINTS), points)
