"""Giving each day its verdict: the method's, unless readings are missing or an operator has named the day."""

import numpy as np

from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection.method import Method, Model, Scores
from wfdd_db.maths.diagnoses import METERING_ERROR


def judge(days: Days, method: Method, model: Model | None, earlier: Scores) -> Scores:
    """Score the days that follow the `earlier` ones. Missing days are metering errors, with or without a model."""
    new = days[len(earlier) :]
    scores = Scores.routine(len(new))
    if model is None:
        scores.diagnosis[new.flat] = METERING_ERROR
    elif not new.missing.all():
        found = method.score(model, days[~days.missing], earlier[~days.missing[: len(earlier)]])
        scores = scores.with_memory(np.full((len(new), found.memory.shape[1]), np.nan))
        scores[~new.missing] = found
    scores.diagnosis[new.label != ""] = new.label[new.label != ""]
    scores.diagnosis[new.missing] = METERING_ERROR

    is_error = scores.diagnosis == METERING_ERROR
    is_flat = new.flat | (scores.symptom == "flat")
    symptom = np.select([new.missing, is_flat, new.label != ""], ["missing", "flat", "labelled"], "stopped")
    scores.symptom[:] = np.where(is_error, symptom, None)  # type: ignore[call-overload]
    scores.excess_volume[is_error] = scores.leak_volume[is_error] = np.nan
    scores.pauses[:] = is_error | (scores.pauses & (new.label == ""))
    return scores
