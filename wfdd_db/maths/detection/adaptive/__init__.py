"""The default method: each day against what this meter normally does, from earlier days only.

`flows` splits a day into its floor and its activity, and `normal` says what both should be. `patterns` holds the stored
model. `sweep` then tries the tests of `metering`, `spells`, `leaks` and `habits`, and follows what they find. `scoring`
takes meters through those steps, and leaves each an `outlook` for its `warnings`.
"""

import numpy as np

from wfdd_db.maths.arrays import Words
from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection.adaptive import outlook, patterns, scoring, tracks, warnings
from wfdd_db.maths.detection.adaptive.flows import flows_of
from wfdd_db.maths.detection.adaptive.normal import BASE_DAYS
from wfdd_db.maths.detection.memory import Memory, blank_memory
from wfdd_db.maths.detection.method import Case, Fitted, Inputs, Labelled, Model, Scores, require_days, require_use

VERSION = 2
MEMORY, OUTLOOK = tracks.MEMORY, outlook.OUTLOOK
PCA_INPUTS, SVM_INPUTS = patterns.PCA_INPUTS, patterns.SVM_INPUTS
TRAINING_STAGES = (BASE_DAYS,)
HISTORY_DAYS, MEMORY_DAYS = scoring.HISTORY_DAYS, scoring.MEMORY_DAYS

score_together, warn = scoring.score_together, warnings.warn


def fit(days: Days, labelled: Labelled | None = None) -> Fitted:
    require_days(days, BASE_DAYS)
    require_use(days)
    return patterns.fit_patterns(days, (labelled.scores.memory["shape"], labelled.days.label) if labelled else None)


def score(model: Model, days: Days, earlier: Scores) -> Scores:
    memory = earlier.memory if len(earlier) else blank_memory(0, MEMORY)
    return score_together([Case(model, days, memory, watched=days[:0])])[0].scores


def running_faults(memory: Memory) -> Words:
    is_running, found = memory["tracks"]["kind"] > 0, np.full(len(memory), None)
    for row in np.flatnonzero(is_running.any(axis=1)):
        found[row] = list(memory["tracks"]["opened_on"][row, is_running[row]].astype("datetime64[D]"))
    return found


def inputs(model: Model, days: Days, scores: Scores) -> Inputs:
    found = scoring.compare_rows(model, flows_of(days), range(len(days)), days.periods).patterns
    return Inputs(found.deviations, found.shapes)
