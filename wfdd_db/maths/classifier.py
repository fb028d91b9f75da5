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
    A few `taught` examples must hold their own among hundreds of synthesised ones, so they are repeated.
    """
    if taught is not None:
        known = np.flatnonzero(np.isfinite(taught[0]).all(axis=1))[-MOST_TAUGHT:]
        copies = np.repeat(known, TAUGHT_WEIGHT)
        rows, labels = np.vstack([rows, taught[0][copies]]), np.append(labels, taught[1][copies])
        source_days = np.append(source_days, source_days.max() + 1 + copies)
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


def _machine(settings: dict[str, float]) -> Any:
    return OutputCodeClassifier(SVC(**settings), code_size=CODE_SIZE, random_state=CODE_SEED)
