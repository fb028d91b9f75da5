"""What a detection method takes and gives."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from wfdd_db.maths.arrays import Dates, Floats, Ints, Table, Words
from wfdd_db.maths.days import FEATURES, Days
from wfdd_db.maths.diagnoses import ROUTINE
from wfdd_db.maths.outliers import OutlierMap

Model = dict[str, Any]  # scikit-learn objects, arrays and numbers; never a class of ours


class CannotTrain(Exception):
    """These days make no model. `state` is what the meter then shows."""

    def __init__(self, state: str, problem: str, hint: str) -> None:
        super().__init__(problem)
        self.state, self.problem, self.hint = state, problem, hint


@dataclass(frozen=True)
class Fitted:
    model: Model
    dates: Dates  # the days that it looked at
    summary: dict[str, Any] = field(default_factory=dict)  # columns of the `models` view
    outliers: OutlierMap | None = None
    confusion: Ints | None = None


@dataclass(frozen=True)
class Scores(Table):
    """One row per day. A figure that does not apply is NaN."""

    diagnosis: Words
    t2: Floats
    t2_limit: Floats
    q: Floats
    q_limit: Floats
    t2_parts: Floats
    q_parts: Floats
    expected_volume: Floats
    excess_volume: Floats

    @classmethod
    def routine(cls, count: int) -> "Scores":
        shapes = [count] * 4 + [(count, len(FEATURES))] * 2 + [count] * 2
        return cls(np.full(count, ROUTINE, object), *(np.full(shape, np.nan) for shape in shapes))


class Method(Protocol):
    """A module in this package. Both functions receive usable days only."""

    # A meter trains itself on this many of its first days, and again at each later number.
    TRAINING_STAGES: tuple[int, ...]

    def fit(self, days: Days) -> Fitted: ...

    def score(self, model: Model, days: Days) -> Scores: ...


def require_days(days: Days, least: int) -> None:
    if len(days) < least:
        raise CannotTrain(
            "learning",
            f"training needs {least} usable days, and there are {len(days)}",
            "Wait for more readings, or widen the range. Call wfdd.run() first, so that new readings count.",
        )


def require_variation(days: Days) -> None:
    if np.ptp(days.volume) <= 1e-9 * days.volume.max():
        raise CannotTrain(
            "constant",
            f"all {len(days)} usable days have the same use, so there is no variation to learn",
            "Check that the meter turns, or train on days when it did.",
        )


def weekday_medians(days: Days, values: Floats) -> Floats:
    """The median for each day of the week; the overall one for a weekday that never occurs."""
    groups = (values[days.weekday == weekday] for weekday in range(7))
    return np.array([np.median(group if len(group) else values) for group in groups])
