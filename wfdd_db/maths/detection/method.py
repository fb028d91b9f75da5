"""What a detection method takes and gives."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from wfdd_db.maths.arrays import Columns, Dates, Flags, Floats, Ints, Words
from wfdd_db.maths.days.features import FEATURES, Days
from wfdd_db.maths.diagnoses import ROUTINE
from wfdd_db.maths.refusal import Refusal
from wfdd_db.maths.stats.outliers import OutlierMap
from wfdd_db.maths.stats.pca import PcaModel
from wfdd_db.maths.stats.svm import Tuned

Model = dict[str, Any]  # scikit-learn objects, arrays and numbers; never a class of ours


class CannotTrain(Refusal):
    """These days make no model. `state` is what the meter then shows."""

    def __init__(self, state: str, problem: str, hint: str) -> None:
        super().__init__(problem, hint)
        self.state = state


@dataclass(frozen=True)
class Fitted:
    model: Model
    dates: Dates  # the days that it looked at
    summary: dict[str, Any] = field(default_factory=dict)  # columns of the `models` view
    outliers: OutlierMap | None = None
    confusion: Ints | None = None


@dataclass(frozen=True)
class Scores(Columns):
    """One row per day. A figure that does not apply is NaN."""

    diagnosis: Words
    symptom: Words  # of a metering error
    pauses: Flags  # the day says nothing about a streak of alarms on use
    t2: Floats
    t2_limit: Floats
    q: Floats
    q_limit: Floats
    expected_volume: Floats
    excess_volume: Floats
    leak_volume: Floats  # the part of the excess that flowed steadily
    quiet_flow: Floats  # with the next, lets a leak be followed after the method has learned it
    usual_quiet_flow: Floats
    t2_parts: Floats
    q_parts: Floats
    expected_hourly: Floats
    memory: Floats  # whatever the method wants back when it scores later days

    @classmethod
    def routine(cls, count: int) -> "Scores":
        words = np.array([ROUTINE, None], object).repeat(count).reshape(2, count)
        figures, parts = np.full((9, count), np.nan), np.full((2, count, len(FEATURES)), np.nan)
        hours, memory = np.full((count, 24), np.nan), np.empty((count, 0))
        columns: list[Any] = [*words, np.zeros(count, bool), *figures, *parts, hours, memory]
        return cls(*columns)

    def with_memory(self, memory: Floats) -> "Scores":
        return replace(self, memory=memory)


@dataclass(frozen=True)
class Labelled:
    """Days that an operator has named, with the scores that they had."""

    days: Days
    scores: Scores


@dataclass(frozen=True)
class EarlyWarning:
    kind: str
    day: np.datetime64  # with the hour, when it began
    hour: int
    flow: float
    expected_flow: float


class Method(Protocol):
    """A module in this package. It never receives missing days, and trains on usable ones only.

    It may also have `warn(days, earlier) -> list[EarlyWarning]`, whose last day is the one in progress.
    """

    # A meter trains itself on this many of its first days, and again at each later number.
    TRAINING_STAGES: tuple[int, ...]
    HISTORY_DAYS: int

    def fit(self, days: Days, labelled: Labelled | None = None) -> Fitted: ...

    def score(self, model: Model, days: Days, earlier: Scores) -> Scores:
        """Score the days after the first `len(earlier)`, which are history."""


def self_training_days(days: Days, method: Method) -> Days:
    """A meter's first usable days, as many as the last stage that it has reached."""
    days = days[days.usable]
    # Zeros before a meter first turns would stay in a fixed model for good. A method with history outgrows them.
    if len(days) and not method.HISTORY_DAYS:
        days = days[int(np.argmax(days.volume > 0)) :]
    return days[: max((stage for stage in method.TRAINING_STAGES if stage <= len(days)), default=len(days))]


def model_summary(pca: PcaModel, tuned: Tuned) -> dict[str, Any]:
    return {
        "components": len(pca["variances"]),
        "explained_variance": pca["explained"],
        "t2_limit": pca["t2_limit"],
        "q_limit": pca["q_limit"],
        "constant_features": ", ".join(np.array(FEATURES)[pca["constant"]]) or None,
        "svm_c": tuned.settings["C"],
        "svm_gamma": tuned.settings["gamma"],
    }


def require_days(days: Days, least: int) -> None:
    if len(days) < least:
        raise CannotTrain(
            "learning",
            f"training needs {least} usable days, and there are {len(days)}",
            "It needs a longer history.",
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
