"""What a user might pick instead of wfdd. Each keeps learning, and is given the same days and the same two-day rule."""

from dataclasses import dataclass

import numpy as np
from pyod.models.iforest import IForest

from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection.method import Method, Model, Scores
from wfdd_db.maths.detection.peers import PEERS as RULES_OF_THUMB
from wfdd_db.maths.detection.peers import RollingLimit
from wfdd_db.maths.diagnoses import NON_ROUTINE, ROUTINE

REFIT_EVERY, LEARNS_FROM = 28, 182  # days


@dataclass
class RefittedForest(RollingLimit):
    """PyOD's isolation forest on the nine features. The rolling limit only supplies its metering errors."""

    def score(self, model: Model, days: Days, earlier: Scores) -> Scores:
        scores, rows = super().score(model, days, earlier[:0]), np.arange(len(days))
        is_whole = days.usable & np.isfinite(days.features).all(axis=1)
        for first in range(REFIT_EVERY, len(days), REFIT_EVERY):
            past = is_whole & (rows < first) & (rows >= first - LEARNS_FROM)
            coming = is_whole & (rows >= first) & (rows < first + REFIT_EVERY) & (scores.diagnosis == ROUTINE)
            if past.sum() >= self.TRAINING_STAGES[0] and coming.any():
                forest = IForest(n_estimators=30, contamination=0.05, random_state=0).fit(days.features[past])
                scores.diagnosis[rows[coming][forest.predict(days.features[coming]) == 1]] = NON_ROUTINE
        return scores[len(earlier) :]


PEERS: dict[str, Method] = {
    **RULES_OF_THUMB,
    "PyOD IForest, refitted": RefittedForest(lambda days: np.zeros(len(days)), NON_ROUTINE),
}
