"""The support vector machine that names an alarm, built from error-correcting output codes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict
from sklearn.multiclass import OutputCodeClassifier
from sklearn.svm import SVC

from wfdd_db.maths.arrays import Floats, Ints, Words
from wfdd_db.maths.diagnoses import DIAGNOSES

FOLDS = 10
CANDIDATES = [{"C": cost, "gamma": gamma} for cost in (3.0, 30.0) for gamma in (0.03, 0.15)]
TAUGHT_WEIGHT = 5
MOST_TAUGHT = 100
CODE_SIZE = 2  # binary machines per class
# scikit-learn draws its code book at random. With this seed no bit is the same for all five
# classes and any two codes differ in at least five bits, so two machines may be wrong.
CODE_SEED = 2164


@dataclass(frozen=True)
class Tuned:
    machine: Any
    settings: dict[str, float]
    confusion: Ints  # cross-validated; actual × predicted, in the order of DIAGNOSES


def tune_classifier(
    rows: Floats, labels: Words, source_days: Ints, taught: tuple[Floats, Words] | None = None
) -> Tuned:
    """Choose C and gamma by stratified cross-validation, then fit on all rows.

    Examples made from the same day share a fold; otherwise each would be tested on its own twin.
    """
    if taught is not None:
        rows, labels, source_days = _with_taught(rows, labels, source_days, *taught)
    classes = np.array([DIAGNOSES.index(label) for label in labels])
    splitter = StratifiedGroupKFold(min(FOLDS, len(np.unique(source_days))))
    folds = list(splitter.split(rows, classes, source_days))
    with config_context(assume_finite=True, skip_parameter_validation=True):
        predictions = [cross_val_predict(_machine(settings), rows, classes, cv=folds) for settings in CANDIDATES]
        best = int(np.argmax([(predicted == classes).mean() for predicted in predictions]))
        machine = _machine(CANDIDATES[best]).fit(rows, classes)
    return Tuned(machine, CANDIDATES[best], confusion_matrix(classes, predictions[best], labels=range(len(DIAGNOSES))))


def classify(machine: Any, rows: Floats) -> Words:
    return np.array(DIAGNOSES, object)[machine.predict(rows) if len(rows) else []]


def _with_taught(rows: Floats, labels: Words, days: Ints, taught: Floats, names: Words) -> tuple[Floats, Words, Ints]:
    """A few real examples must prevail among hundreds of synthesised ones, so they replace those nearest to them."""
    known = np.flatnonzero(np.isfinite(taught).all(axis=1))[-MOST_TAUGHT:]
    kept = np.ones(len(rows), bool)
    for example in known:
        nearest = np.argsort(np.linalg.norm(rows - taught[example], axis=1))[: 2 * TAUGHT_WEIGHT]
        kept[nearest[labels[nearest] != names[example]]] = False
    copies = np.repeat(known, TAUGHT_WEIGHT)
    return (
        np.vstack([rows[kept], taught[copies]]),
        np.append(labels[kept], names[copies]),
        np.append(days[kept], days.max() + 1 + copies),
    )


def _machine(settings: dict[str, float]) -> Any:
    return OutputCodeClassifier(SVC(**settings), code_size=CODE_SIZE, random_state=CODE_SEED)
