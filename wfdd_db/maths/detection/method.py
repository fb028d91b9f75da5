"""What a detection method takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeGuard

import numpy as np

from wfdd_db.maths.arrays import Columns, Dates, Flags, Floats, Ints, Words
from wfdd_db.maths.days.features import FEATURES, Days
from wfdd_db.maths.detection.memory import NO_MEMORY, Memory, MemoryType, blank_memory
from wfdd_db.maths.diagnoses import ROUTINE
from wfdd_db.maths.refusal import Refusal
from wfdd_db.maths.stats.outliers import OutlierMap
from wfdd_db.maths.stats.pca import PcaModel
from wfdd_db.maths.stats.svm import Tuned

Model = dict[str, Any]  # a tree of dicts, lists, tuples, numbers, strings and numeric arrays
UNCONNECTED_DAYS = 10  # of zeros at the start; derived: with fewer, the median of three weeks is of days with use


class CannotTrain(Refusal):
    """These days make no model. `state` is what the meter then shows."""

    def __init__(self, state: str, problem: str, hint: str, advice: str | None = None) -> None:
        super().__init__(problem, hint, advice)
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
    cause: Words  # of a day that is alarmed for a fault which the method follows; such a day joins no streak
    pauses: Flags  # the day says nothing about a streak of alarms on use
    rests: Flags  # it gave no occasion to a fault that keeps to the routine or to a schedule
    t2: Floats
    t2_limit: Floats
    q: Floats
    q_limit: Floats
    expected_volume: Floats
    excess_volume: Floats
    leak_volume: Floats  # the part of the excess that flowed steadily
    t2_parts: Floats
    q_parts: Floats
    expected_hourly: Floats
    losses: Words  # a list of the `Loss`es found that day, from a method that follows faults; otherwise None
    memory: Memory  # of the method's MEMORY: what it wants back when it scores later days

    @classmethod
    def routine(cls, count: int, memory_type: MemoryType = NO_MEMORY) -> "Scores":
        words = np.array([ROUTINE, None, None], object).repeat(count).reshape(3, count)
        figures, parts = np.full((7, count), np.nan), np.full((2, count, len(FEATURES)), np.nan)
        hours, memory = np.full((count, 24), np.nan), blank_memory(count, memory_type)
        columns: list[Any] = [
            *words,
            *np.zeros((2, count), bool),
            *figures,
            *parts,
            hours,
            np.full(count, None),
            memory,
        ]
        return cls(*columns)

    @classmethod
    def remembering(cls, memory: Memory) -> "Scores":
        """Earlier days as a method gets them back: with their memory, and nothing else."""
        return cls.routine(len(memory)).with_memory(memory)

    @property
    def streak_diagnosis(self) -> Words:
        return np.where(self.cause.astype(bool), ROUTINE, self.diagnosis)

    def with_memory(self, memory: Memory) -> "Scores":
        return replace(self, memory=memory)


@dataclass(frozen=True)
class Labelled:
    """Days that an operator has named. Their scores hold only memory, always of this version of the method."""

    days: Days
    scores: Scores


@dataclass(frozen=True)
class EarlyWarning:
    kind: str
    day: np.datetime64  # with the hour, when it began
    hour: int
    flow: float
    expected_flow: float


@dataclass(frozen=True)
class Case:
    """One meter's days. The first `len(earlier)` are history, and the rest are to be scored."""

    model: Model  # empty if the meter has none
    days: Days
    earlier: Memory
    watched: Days  # for which outlooks are wanted; each is among the days, or follows them


@dataclass(frozen=True)
class Findings:
    scores: Scores
    # For each watched day: the bytes of a record of the method's OUTLOOK, or None if no warning can be given.
    outlooks: Sequence[bytes | None] = ()


@dataclass(frozen=True)
class Inputs(Columns):
    """What a model's PCA and SVM were given for each day. A row is NaN where the day was not judged."""

    pca: Floats  # days × PCA_INPUTS
    svm: Floats  # days × SVM_INPUTS


class Method(Protocol):
    """A module in this package. It receives only the days of `is_read_by`, and trains on those that seem normal."""

    # Raise it with any change to the model, memory, outlook or verdicts. Its meters are then refitted and rescored.
    VERSION: int
    MEMORY: MemoryType
    # A meter trains itself on this many of its first days, and again at each later number.
    TRAINING_STAGES: tuple[int, ...]
    HISTORY_DAYS: int  # how many days `score` reads back, not counting missing ones

    def fit(self, days: Days, labelled: Labelled | None = None) -> Fitted:
        """The same days must give the same model, since a stored one is refitted from them. Raises `CannotTrain`."""

    def score(self, model: Model, days: Days, earlier: Scores) -> Scores:
        """Score the days after the first `len(earlier)`, which are history. Of those, only the memory is known."""


class ScoresTogether(Method, Protocol):
    def score_together(self, cases: list[Case]) -> list[Findings]:
        """What `score` gives for each, in less time, and any outlooks. Their days have the same periods."""


class Warns(ScoresTogether, Protocol):
    """A method that also gives early warnings.

    A day's outlook is all that its readings are compared with. It rests on earlier days and on whether the day is idle,
    so it is worked out once, with their scores, and a new reading needs no history.
    """

    OUTLOOK: MemoryType
    MEMORY_DAYS: int  # of HISTORY_DAYS, the newest whose memory it reads. That of the others may be blank.

    def warn(self, days: Days, outlooks: Memory) -> list[list[EarlyWarning]]:
        """About each of these days, which are in progress, and may be different meters'."""


class FollowsFaults(Method, Protocol):
    """A method whose scores have `losses`."""

    def running_faults(self, memory: Memory) -> Words:
        """For each day, a list of the days on which those were opened that still run after it; None if none does."""


class HasEstimators(Method, Protocol):
    """A method whose model holds a "pca" from `stats.pca` and an "svm" from `stats.svm`, which can be exported."""

    PCA_INPUTS: tuple[str, ...]
    SVM_INPUTS: tuple[str, ...]

    def inputs(self, model: Model, days: Days, scores: Scores) -> Inputs:
        """For a meter's whole history of days that it reads, given the scores that this model has just given it."""


def scores_together(method: Method) -> TypeGuard[ScoresTogether]:
    return hasattr(method, "score_together")


def gives_warnings(method: Method) -> TypeGuard[Warns]:
    return hasattr(method, "warn")


def follows_faults(method: Method) -> TypeGuard[FollowsFaults]:
    return hasattr(method, "running_faults")


def has_estimators(method: Method) -> TypeGuard[HasEstimators]:
    return hasattr(method, "inputs")


def is_read_by(method: Method, days: Days) -> Flags:
    """The days that it is given. A patchy day's use is still unknown, but a fault can be followed through it."""
    return ~days.missing | days.patchy if follows_faults(method) and days.missing.any() else ~days.missing


def memory_days(method: Method) -> int:
    """How many of the earlier days' memories it reads, not counting missing days."""
    return method.MEMORY_DAYS if gives_warnings(method) else method.HISTORY_DAYS


def self_training_days(days: Days, method: Method) -> Days:
    """A meter's first usable days from its first flow on, as many as the last stage that it has reached."""
    days = days[is_read_by(method, days) & days.seems_normal]
    # A few zeros would stay in a fixed model for good. A method with history outgrows them.
    days = days[days.before_first_flow(UNCONNECTED_DAYS if method.HISTORY_DAYS else 0) :]
    return days[: max((stage for stage in method.TRAINING_STAGES if stage <= len(days)), default=len(days))]


def model_summary(pca: PcaModel, tuned: Tuned, pca_inputs: tuple[str, ...] = FEATURES) -> dict[str, Any]:
    return {
        "components": len(pca["variances"]),
        "explained_variance": pca["explained"],
        "t2_limit": pca["t2_limit"],
        "q_limit": pca["q_limit"],
        "constant_features": ", ".join(np.array(pca_inputs)[pca["constant"]]) or None,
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


def require_use(days: Days) -> None:
    if not days.volume.any():
        raise CannotTrain(
            "constant",
            "it has never counted any use: every usable day reads zero",
            "Check that the meter is connected. Learning starts with its first flow.",
        )


def require_variation(days: Days) -> None:
    require_use(days)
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
