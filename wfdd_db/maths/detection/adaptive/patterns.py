"""The stored model: a PCA that finds a day odd, and an SVM that names its oddness or calls it routine."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Columns, Flags, Floats, Ints, Words
from wfdd_db.maths.days.features import FEATURES, Days, features_of
from wfdd_db.maths.detection.adaptive.examples import synthesise
from wfdd_db.maths.detection.adaptive.flows import Flows, floors_of, flows_of
from wfdd_db.maths.detection.adaptive.normal import HIGH, LOW, LOW_TO_HIGH, Normal, normal_for, places_of
from wfdd_db.maths.detection.method import Fitted, Model, model_summary
from wfdd_db.maths.diagnoses import ROUTINE
from wfdd_db.maths.stats.outliers import map_outliers
from wfdd_db.maths.stats.pca import fit_pca, statistics
from wfdd_db.maths.stats.svm import MOST_TAUGHT, classify, tune_classifier
from wfdd_db.maths.stats.windows import gather, known_mean, quantiles, rows_used

PCA_INPUTS = tuple(f"{name}_deviation" for name in FEATURES)
SVM_INPUTS = (*(f"{name}_share" for name in FEATURES[2:]), "floor_share", "unlikeness", "raggedness", "size")

CONFIDENCE = 0.99  # of the limits on T² and Q; tuned
LEAST_SCATTER = 0.15  # of the mean flow, for a feature; tuned
SPIKE_REMOVED = 0.75  # of what an hour has above both its neighbours, since people draw in spikes; tuned
SHAPE_WEIGHTS = np.array([*[2] * 7, 4, 4, 6, 1])  # for each of SVM_INPUTS; tuned
LIKE_DISMISSED = 2.0  # distance between the SVM's inputs; tuned
SVM_SETTINGS = {"C": 10.0, "gamma": 0.1}  # tuned once, for every meter, since its inputs have no unit
SVM_FOLDS = 3  # only for the confusion matrix


@dataclass(frozen=True)
class Patterns(Columns):
    """One row per day."""

    deviations: Floats  # days × PCA_INPUTS
    shapes: Floats  # days × SVM_INPUTS
    t2_parts: Floats
    q_parts: Floats
    limits: Floats  # days × 2: on T² and on Q
    is_odd: Flags  # T² or Q has reached its limit
    name: Words  # the SVM's diagnosis
    is_dismissed: Flags  # routine by the SVM, and like a day that an operator called so


def patterns_for(
    models: list[tuple[Model, slice]], flows: Flows, rows: Ints, normal: Normal, periods: tuple[int, ...]
) -> Patterns:
    """Each model comes with its part of `rows`."""
    deviations = deviations_of(flows, rows, normal, periods)
    shapes = shapes_of(flows.hourly[rows], normal, periods)
    t2_parts, q_parts, limits = np.empty_like(deviations), np.empty_like(deviations), np.empty((len(rows), 2))
    name, is_like_dismissed = np.empty(len(rows), object), np.zeros(len(rows), bool)
    for model, part in models:
        pca = model["pca"]
        found = statistics(pca, deviations[part])
        t2_parts[part], q_parts[part], limits[part] = found.t2_parts, found.q_parts, (pca["t2_limit"], pca["q_limit"])
        name[part] = classify(model["svm"], shapes[part])
        if len(model["dismissed"]):
            distances = np.linalg.norm(shapes[part, None] - model["dismissed"], axis=2)
            is_like_dismissed[part] = (distances < LIKE_DISMISSED).any(axis=1)
    is_odd = (t2_parts.sum(axis=1) >= limits[:, 0]) | (q_parts.sum(axis=1) >= limits[:, 1])
    return Patterns(deviations, shapes, t2_parts, q_parts, limits, is_odd, name, (name == ROUTINE) & is_like_dismissed)


def deviations_of(flows: Flows, rows: Ints, normal: Normal, periods: tuple[int, ...]) -> Floats:
    """How far each of the nine features is above what like days seldom pass, in their scatter. Less use is no fault."""
    used, like = rows_used(normal.like_rows)
    low, high = quantiles(gather(features_of(flows.activity[used], periods), like), LOW, HIGH)
    least = np.maximum(LEAST_SCATTER * normal.mean_flow, normal.step / 2)
    scatter = np.maximum((high - low) / LOW_TO_HIGH, least[:, None])
    today = features_of(flows.hourly[rows] - normal.recent_floor[:, None], periods)
    return np.fmax((today - np.maximum(high, features_of(normal.usual, periods))) / scatter, 0)


def shapes_of(hourly: Floats, normal: Normal, periods: tuple[int, ...]) -> Floats:
    """Where in the day the extra water falls, how much of it is floor, and how unlike more of the same it is."""
    above = hourly - normal.recent_floor[:, None]
    extra = np.nan_to_num(above - above.clip(normal.low, normal.high))
    neighbours = np.maximum(np.roll(extra, 1, axis=1), np.roll(extra, -1, axis=1)).clip(0)
    extra = extra - SPIKE_REMOVED * (extra - neighbours).clip(0)
    scale = np.maximum(normal.mean_flow, normal.step)
    size = np.sqrt((extra**2).mean(axis=1)) + LEAST_SCATTER * scale
    more = (extra * normal.profile).sum(axis=1) / np.maximum((normal.profile**2).sum(axis=1), 1e-12)
    unlike = np.sqrt(((extra - more[:, None] * normal.profile) ** 2).mean(axis=1))
    floor = floors_of(hourly)[:, 0] - normal.recent_floor
    raised = np.where(extra > np.sort(extra, axis=1)[:, [-4]] / 3, extra, np.nan)
    ragged = known_mean(np.abs(raised - quantiles(raised, 0.5)[0][:, None]))
    shares = np.column_stack([features_of(extra, periods)[:, 2:], floor, unlike, ragged]) / size[:, None]
    return SHAPE_WEIGHTS * np.column_stack([shares, np.log(size / scale)])


def fit_patterns(days: Days, taught: tuple[Floats, Words] | None) -> Fitted:
    """The days are laid out twice, so that even the first has others before it to be compared with."""
    count = len(days)
    flows = flows_of(days[np.tile(np.arange(count), 2)])
    rows = np.arange(count, 2 * count)
    normal = normal_for(flows, places_of(flows, rows))
    deviations = deviations_of(flows, rows, normal, days.periods)
    outliers = map_outliers(deviations, prescaled=True)
    pca = fit_pca(deviations[~outliers.bends_model], CONFIDENCE, prescaled=True)

    kept = np.flatnonzero(~outliers.bends_model)
    examples = synthesise(flows[rows[kept]], np.maximum(normal.mean_flow, normal.step)[kept])
    shapes = shapes_of(examples.hourly, normal[kept[examples.source]], days.periods)
    tuned = tune_classifier(shapes, examples.label, examples.source, taught, [SVM_SETTINGS], SVM_FOLDS)
    dismissed = taught[0][taught[1] == ROUTINE][-MOST_TAUGHT:] if taught else shapes[:0]
    model = {"pca": pca, "svm": tuned.svm, "dismissed": dismissed[np.isfinite(dismissed).all(axis=1)]}
    return Fitted(model, days.date, model_summary(pca, tuned, PCA_INPUTS), outliers, tuned.confusion)
