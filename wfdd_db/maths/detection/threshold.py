"""The univariate alarm that Hashim, Ryan and Clifford compare with: a limit on the day's total."""

import numpy as np

from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection.memory import NO_MEMORY
from wfdd_db.maths.detection.method import (
    Fitted,
    Labelled,
    Model,
    Scores,
    require_days,
    require_variation,
    weekday_medians,
)
from wfdd_db.maths.diagnoses import EXCESS_USAGE, METERING_ERROR

VERSION = 1
MEMORY = NO_MEMORY
TRAINING_STAGES = (28, 91, 182)
HISTORY_DAYS = 0
DEVIATIONS = 2.0
GROSS = 10  # times the 90th percentile; such a day would hide every later fault


def fit(days: Days, labelled: Labelled | None = None) -> Fitted:
    require_days(days, TRAINING_STAGES[0])
    normal = days[days.volume <= GROSS * (np.quantile(days.volume, 0.9) or np.inf)]
    require_variation(normal)
    model = {
        "mean": float(normal.volume.mean()),
        "deviation": float(normal.volume.std(ddof=1)),
        "usual_volume": weekday_medians(normal, normal.volume),
    }
    return Fitted(model, normal.date, {"t2_limit": DEVIATIONS**2})


def score(model: Model, days: Days, earlier: Scores) -> Scores:
    """`t2` is the squared number of deviations above the mean, which is T² for one variable."""
    days = days[len(earlier) :]
    scores = Scores.routine(len(days))
    scores.t2[:] = ((days.volume - model["mean"]) / model["deviation"]).clip(0) ** 2
    scores.t2_limit[:] = DEVIATIONS**2
    scores.expected_volume[:] = model["usual_volume"][days.weekday]
    scores.excess_volume[:] = days.volume - scores.expected_volume
    scores.diagnosis[scores.t2 >= scores.t2_limit] = EXCESS_USAGE
    scores.diagnosis[days.flat | ((days.volume == 0) & (scores.expected_volume > 0))] = METERING_ERROR
    return scores
