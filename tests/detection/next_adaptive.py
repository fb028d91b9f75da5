"""The default method of a simulated next release, with another model, another memory and other verdicts.

It alarms on a day of three times the usual volume, and on one whose meter stands still at three o'clock. The test that
installs it puts its own numbers in VERSION and TRAINING_STAGES.
"""

import numpy as np

from wfdd_db.maths.detection.method import Fitted, Scores, require_days

VERSION = 0
TRAINING_STAGES = (0,)
HISTORY_DAYS = 7
MEMORY = np.dtype([("times_usual", float), ("days_seen", np.int16), ("small_hours", np.float32, 3)])


def fit(days, labelled=None):
    require_days(days, TRAINING_STAGES[0])
    model = {"usual": float(np.median(days.volume)), "taught_from": np.inf, "taught": ""}
    if labelled:
        model |= {"taught_from": labelled.scores.memory["times_usual"].min(), "taught": str(labelled.days.label[0])}
    return Fitted(model, days.date, {"t2_limit": 9})


def score(model, days, earlier):
    """T² counts the days that it has seen, which shows whether its memory came back."""
    days = days[len(earlier) :]
    scores = Scores.routine(len(days), MEMORY)
    memory = scores.memory
    memory["times_usual"], memory["small_hours"] = days.volume / model["usual"], days.hourly[:, :3]
    memory["days_seen"] = earlier.memory["days_seen"].max(initial=0) + 1 + np.arange(len(days))
    scores.t2[:], scores.expected_volume[:] = memory["days_seen"], model["usual"]
    scores.excess_volume[:] = days.volume - model["usual"]
    scores.diagnosis[(days.hourly[:, 3] == 0) | (memory["times_usual"] > 3)] = "excess_usage"
    scores.diagnosis[memory["times_usual"] >= model["taught_from"]] = model["taught"]
    return scores
