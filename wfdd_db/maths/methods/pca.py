"""The method of Hashim, Ryan and Clifford (2020): one PCA model detects, and an SVM names."""

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.classifier import classify, tune_classifier
from wfdd_db.maths.days import FEATURES, NIGHT, Days, features_of
from wfdd_db.maths.diagnoses import CONTINUOUS_FLOW, METERING_ERROR, NON_ROUTINE, ROUTINE
from wfdd_db.maths.methods.base import (
    CannotTrain,
    Fitted,
    Model,
    Scores,
    require_days,
    require_variation,
    weekday_medians,
)
from wfdd_db.maths.outliers import map_outliers
from wfdd_db.maths.pca import PcaModel, fit_pca, standardise, statistics
from wfdd_db.maths.synthesis import synthesise

TRAINING_STAGES = (28, 91, 182)
BORDERLINE = 3  # the SVM may clear an alarm of up to this many times the limit


def fit(days: Days) -> Fitted:
    require_days(days, TRAINING_STAGES[0])
    require_variation(days)
    days = days[np.isfinite(days.features.sum(axis=1))]
    if len(days) < TRAINING_STAGES[0] // 2:
        raise CannotTrain(
            "no_periods",
            f"only {len(days)} days have readings in every period, and pca compares periods",
            "Use method => 'threshold', which needs daily totals only.",
        )
    outliers = map_outliers(days.features)
    normal = days[~outliers.bends_model]
    require_variation(normal)
    pca = fit_pca(normal.features)
    examples = synthesise(normal)
    tuned = tune_classifier(
        _svm_input(pca, features_of(examples.hourly, days.periods)), examples.label, examples.source
    )
    model = {
        "pca": pca,
        "svm": tuned.machine,
        "usual_volume": weekday_medians(normal, normal.volume),
        "usual_night": weekday_medians(normal, normal.features[:, NIGHT]),
    }
    summary = {
        "components": len(pca["variances"]),
        "explained_variance": pca["explained"],
        "t2_limit": pca["t2_limit"],
        "q_limit": pca["q_limit"],
        "constant_features": ", ".join(np.array(FEATURES)[pca["constant"]]) or None,
        "svm_c": tuned.settings["C"],
        "svm_gamma": tuned.settings["gamma"],
    }
    return Fitted(model, days.date, summary, outliers, tuned.confusion)


def score(model: Model, days: Days) -> Scores:
    pca = model["pca"]
    found = statistics(pca, days.features)
    severity = np.maximum(found.t2 / pca["t2_limit"], found.q / pca["q_limit"])
    diagnosis = np.full(len(days), ROUTINE, object)
    diagnosis[severity >= 1] = classify(model["svm"], _svm_input(pca, days.features[severity >= 1]))
    expected = model["usual_volume"][days.weekday]
    # Far from all its examples an SVM's answer is arbitrary, so two answers are checked against the facts.
    diagnosis[(diagnosis == ROUTINE) & (severity > BORDERLINE)] = NON_ROUTINE
    diagnosis[(diagnosis == METERING_ERROR) & (days.volume > expected / 4)] = NON_ROUTINE

    # The night shows a leak's size free of the swings of daytime use.
    leak = 24 * (days.features[:, NIGHT] - model["usual_night"][days.weekday])
    return Scores(
        diagnosis=diagnosis,
        t2=found.t2,
        t2_limit=np.full(len(days), pca["t2_limit"]),
        q=found.q,
        q_limit=np.full(len(days), pca["q_limit"]),
        t2_parts=found.t2_parts,
        q_parts=found.q_parts,
        expected_volume=expected,
        excess_volume=np.where((diagnosis == CONTINUOUS_FLOW) & (leak > 0), leak, days.volume - expected),
    )


def _svm_input(pca: PcaModel, features: Floats) -> Floats:
    """Standardised features, compressed so that a huge fault still resembles a large one."""
    return np.arcsinh(standardise(pca, features))
