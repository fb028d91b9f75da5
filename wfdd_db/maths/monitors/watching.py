"""A monitor as a whole: a moving baseline, then its method, then a moving limit.

Its model is the method's, with more keys.
"""

from dataclasses import replace

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.clock import DAY
from wfdd_db.maths.monitors import method_named
from wfdd_db.maths.monitors.baselines import BASELINES, suited_to
from wfdd_db.maths.monitors.method import (
    AnyOption,
    Choice,
    Model,
    Option,
    Options,
    Samples,
    State,
    Verdicts,
    with_defaults,
)
from wfdd_db.maths.monitors.moving_limit import raise_limits
from wfdd_db.maths.monitors.shapes import longest_runs
from wfdd_db.maths.monitors.training import training_set

JOIN_SAMPLES = 24  # a day of hours, so that a fault which shows only at night is one episode
LEAST_JOIN, MOST_JOIN = 60, DAY  # seconds
FENCE = 1  # times the range of the middle 80%, from the median: 2.6 deviations of a Gaussian
MOST_FENCED = 0.03  # of the training samples on each side: two faults of three days in half a year

SHARED_OPTIONS: dict[str, AnyOption] = {"trains_itself": Choice(True, (True, False))}
STEP_OPTIONS: dict[str, AnyOption] = {
    "baseline": Choice(None, ("fixed", *BASELINES)),
    "join_samples": Option(None, 0, 100_000, whole=True),
}


def declared_options(name: str) -> dict[str, AnyOption]:
    own = method_named(name).OPTIONS
    return own | SHARED_OPTIONS | ({} if "period_starts" in own else STEP_OPTIONS)


def all_options(name: str, given: Options) -> Options:
    return with_defaults(declared_options(name), given)


def fit(name: str, samples: Samples, options: Options, zone: str = "UTC") -> Model:
    method = method_named(name)
    if "period_starts" in options:  # each period of the day is judged against its like, and alone
        return method.fit(samples, options) | {"join_seconds": 0.0}
    kind = options["baseline"] or suited_to(samples)
    added: Model = {}
    if name == "mspca":
        added["longest_runs"] = longest_runs(samples.values[samples.complete])
    if kind in BASELINES:
        training_set(samples)  # refuses what a baseline cannot learn from either
        added["baseline"] = baseline = BASELINES[kind].fit(samples, zone) | {"kind": kind}
        values, _ = BASELINES[kind].remove(baseline, {}, samples)
        samples = replace(samples, values=_fenced(values, values[samples.complete]) if kind == "daily" else values)
    model = method.fit(samples, options)
    if not options["baseline"]:
        model["settings"]["baseline"] = kind
    return model | added | {"join_seconds": _join_seconds(options, float(samples.end[0] - samples.start[0]))}


def score(name: str, model: Model, state: State, samples: Samples) -> tuple[Verdicts, State]:
    """Like a method's own `score`."""
    method = method_named(name)
    if not (baseline := model.get("baseline")):
        return method.score(model, state, samples)
    values, followed = BASELINES[baseline["kind"]].remove(baseline, _part(state, "baseline"), samples)
    verdicts, scored = method.score(model, _part(state, "method"), replace(samples, values=values))
    parts = {"baseline": followed, "method": scored}
    if baseline["kind"] == "daily":
        highest = model.get("highest_limit", np.inf)
        verdicts, parts["limit"] = raise_limits(_part(state, "limit"), samples.start, verdicts, highest)
    return verdicts, {f"{part}.{key}": array for part, arrays in parts.items() for key, array in arrays.items()}


def drifts(model: Model, state: State) -> list[dict[str, float]]:
    """For each meter that the baseline follows, numbered from 1: its level now, and what training allows."""
    if not (baseline := model.get("baseline")):
        return []
    levels = BASELINES[baseline["kind"]].levels(baseline, _part(state, "baseline"))
    return [
        {"meter": meter + 1, "level": level}
        | {key: float(baseline[key][meter]) for key in ("trained", "lowest", "highest")}
        for meter, level in enumerate(levels.tolist())
        if np.isfinite(level)
    ]


def _part(state: State, part: str) -> State:
    return {key.removeprefix(f"{part}."): array for key, array in state.items() if key.startswith(f"{part}.")}


def _fenced(values: Floats, complete: Floats) -> Floats:
    """Weeks of real readings hold a fault or two, which would otherwise set the limits."""
    lowest, low, median, high, highest = np.quantile(complete, [MOST_FENCED, 0.1, 0.5, 0.9, 1 - MOST_FENCED], axis=0)
    reach = FENCE * (high - low)
    fenced = values.clip(np.minimum(median - reach, lowest), np.maximum(median + reach, highest))
    return np.where(highest > lowest, fenced, values)


def _join_seconds(options: Options, step: float) -> float:
    if options["join_samples"] is None:
        return float(np.clip(JOIN_SAMPLES * step, LEAST_JOIN, MOST_JOIN))
    return float(options["join_samples"] * step)
