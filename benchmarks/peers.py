"""What a user might pick instead of wfdd. Each flags days, having seen the training days."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyod.models.iforest import IForest
from pyod.models.knn import KNN
from sklearn.preprocessing import StandardScaler

from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.days.features import NIGHT

Peer = Callable[[Floats, Floats], Flags]


def night_line(training: Floats, features: Floats) -> Flags:
    """The utilities' rule of thumb: night flow above its 95th percentile."""
    return features[:, NIGHT] > np.quantile(training[:, NIGHT], 0.95)


def outlier_detector(kind: Callable[..., Any], **settings: int) -> Peer:
    def flag(training: Floats, features: Floats) -> Flags:
        scaler = StandardScaler().fit(training)
        detector = kind(contamination=0.05, **settings).fit(scaler.transform(training))
        return detector.predict(scaler.transform(features)) == 1

    return flag


PEERS: dict[str, Peer] = {
    "night line": night_line,
    "PyOD KNN": outlier_detector(KNN),
    "PyOD IForest": outlier_detector(IForest, random_state=0),
}
