"""The method of Hashim, Ryan and Clifford (2020): one PCA model detects, and an SVM names."""

from dataclasses import replace

import numpy as np

from wfdd_db.maths.arrays import Floats, slices_of
from wfdd_db.maths.days.features import DAILY, FEATURES, NIGHT, Days, features_of
from wfdd_db.maths.detection.memory import NO_MEMORY
from wfdd_db.maths.detection.method import (
    CannotTrain,
    Case,
    Findings,
    Fitted,
    Inputs,
    Labelled,
    Model,
    Scores,
    model_summary,
    require_days,
    require_variation,
    weekday_medians,
)
from wfdd_db.maths.detection.synthesis import Examples, synthesise
from wfdd_db.maths.diagnoses import METERING_ERROR, NON_ROUTINE, ROUTINE
from wfdd_db.maths.stats.outliers import map_outliers
from wfdd_db.maths.stats.pca import PcaModel, fit_pca, standardise, statistics
from wfdd_db.maths.stats.svm import classify, tune_classifier

VERSION = 1
MEMORY = NO_MEMORY
PCA_INPUTS = FEATURES
SVM_INPUTS = tuple(f"compressed_{name}" for name in FEATURES)
TRAINING_STAGES = (28, 91, 182)
HISTORY_DAYS = 0
LARGEST_FAULT = 4  # times the usual day; the SVM sees any larger one shrunk to this
BORDERLINE = 3  # the SVM may clear an alarm of up to this many times the limit


def fit(days: Days, labelled: Labelled | None = None) -> Fitted:
    detector, examples = fit_detector(days)
    pca = detector.model["pca"]
    taught = (svm_input(pca, labelled.days.features), labelled.days.label) if labelled else None
    inputs = svm_input(pca, features_of(examples.hourly, days.periods))
    tuned = tune_classifier(inputs, examples.label, examples.source, taught)
    return replace(
        detector,
        model=detector.model | {"svm": tuned.svm},
        summary=model_summary(pca, tuned),
        confusion=tuned.confusion,
    )


def fit_detector(days: Days) -> tuple[Fitted, Examples]:
    """The model of normal days, and the faults synthesised on them from which the SVM learns."""
    require_days(days, TRAINING_STAGES[0])
    require_variation(days)
    days = days[np.isfinite(days.features.sum(axis=1))]
    if len(days) < TRAINING_STAGES[0] // 2:
        raise CannotTrain(
            "no_periods",
            f"only {len(days)} days have readings in every period, and pca compares periods",
            "Use method => 'threshold', which needs daily totals only.",
            advice="use_threshold",
        )
    outliers = map_outliers(days.features)
    normal = days[~outliers.bends_model]
    require_variation(normal)
    model = {
        "pca": fit_pca(normal.features),
        "usual_volume": weekday_medians(normal, normal.volume),
        "usual_night": weekday_medians(normal, normal.features[:, NIGHT]),
    }
    examples = synthesise(normal.hourly, days.periods, float(normal.volume.mean()))
    return Fitted(model, days.date, outliers=outliers), examples


def score(model: Model, days: Days, earlier: Scores) -> Scores:
    return _score([(model, slice(None))], days[len(earlier) :])


def score_together(cases: list[Case]) -> list[Findings]:
    new = [case.days[len(case.earlier) :] for case in cases]
    parts = slices_of(map(len, new))
    scores = _score([(case.model, part) for case, part in zip(cases, parts, strict=True)], Days.joined(new))
    return [Findings(scores[part]) for part in parts]


def _score(models: list[tuple[Model, slice]], days: Days) -> Scores:
    """Each model comes with its part of the days."""
    scores, weekday, usual_night = Scores.routine(len(days)), days.weekday, np.empty(len(days))
    diagnosis, expected = scores.diagnosis, scores.expected_volume
    for model, part in models:
        pca = model["pca"]
        found = statistics(pca, days.features[part])
        scores.t2_parts[part], scores.t2_limit[part] = found.t2_parts, pca["t2_limit"]
        scores.q_parts[part], scores.q_limit[part] = found.q_parts, pca["q_limit"]
        expected[part], usual_night[part] = model["usual_volume"][weekday[part]], model["usual_night"][weekday[part]]
    scores.t2[:], scores.q[:] = scores.t2_parts.sum(axis=1), scores.q_parts.sum(axis=1)
    severity = np.maximum(scores.t2 / scores.t2_limit, scores.q / scores.q_limit)
    for model, part in models:
        if (beyond := severity[part] >= 1).any():
            diagnosis[part][beyond] = classify(model["svm"], svm_input(model["pca"], days.features[part][beyond]))
    # Far from all its examples an SVM's answer is arbitrary, so two answers are checked against the facts.
    diagnosis[(diagnosis == ROUTINE) & (severity > BORDERLINE)] = NON_ROUTINE
    diagnosis[(diagnosis == METERING_ERROR) & (days.volume > expected / 4)] = NON_ROUTINE
    diagnosis[days.flat] = METERING_ERROR

    scores.excess_volume[:] = days.volume - expected
    # The night shows a leak's size free of the swings of daytime use.
    scores.leak_volume[:] = 24 * (days.features[:, NIGHT] - usual_night).clip(0)
    return scores


def inputs(model: Model, days: Days, scores: Scores) -> Inputs:
    return Inputs(days.features, svm_input(model["pca"], days.features))


def svm_input(pca: PcaModel, features: Floats) -> Floats:
    """Standardised features, compressed so that a huge fault still resembles a large one."""
    times_usual = np.maximum(features[:, [DAILY]] / pca["mean"][DAILY], LARGEST_FAULT)
    return np.arcsinh(standardise(pca, features) * LARGEST_FAULT / times_usual)
