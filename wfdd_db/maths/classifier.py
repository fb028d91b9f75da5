"""The support vector machine that names an alarm, built from error-correcting output codes.

scikit-learn is imported where it is used: that takes a second, and a run without alarms never needs it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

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
    from sklearn import config_context
    from sklearn.metrics import confusion_matrix
    from sklearn.model_selection import StratifiedGroupKFold

    if taught is not None:
        rows, labels, source_days = _with_taught(rows, labels, source_days, *taught)
    classes = np.array([DIAGNOSES.index(label) for label in labels])
    splitter = StratifiedGroupKFold(min(FOLDS, len(np.unique(source_days))))
    folds = list(splitter.split(rows, classes, source_days))
    with config_context(assume_finite=True, skip_parameter_validation=True):
        predictions = [_held_out_predictions(settings, rows, classes, folds) for settings in CANDIDATES]
        best = int(np.argmax([(predicted == classes).mean() for predicted in predictions]))
        machine = _machine(CANDIDATES[best]).fit(rows, classes)
    return Tuned(machine, CANDIDATES[best], confusion_matrix(classes, predictions[best], labels=range(len(DIAGNOSES))))


def classify(model: dict[str, Any], rows: Floats) -> Words:
    if not len(rows):
        return np.array([], object)
    return np.array(DIAGNOSES, object)[_predict(model["svm"], rows)]


def _predict(machine: Any, rows: Floats) -> Ints:
    """What `machine.predict` gives. For a row or two, its checks take twenty times as long as this."""
    margins = [
        _kernel(rows, binary.support_vectors_, binary.gamma) @ binary.dual_coef_[0] + binary.intercept_[0]
        for binary in machine.estimators_
    ]
    return machine.classes_[_nearest_code(np.column_stack(margins), machine.code_book_)]


def _held_out_predictions(
    settings: dict[str, float], rows: Floats, classes: Ints, folds: list[tuple[Ints, Ints]]
) -> Ints:
    """What `cross_val_predict` gives for `_machine`, computing the kernel once, and each distinct split once."""
    from sklearn.svm import SVC

    kernel = _kernel(rows, rows, settings["gamma"])
    draws = np.random.RandomState(CODE_SEED).uniform(size=(len(DIAGNOSES), CODE_SIZE * len(DIAGNOSES)))
    code_book = np.where(draws > 0.5, 1, -1)
    # A split and its mirror image are the same machine.
    splits, split_of_bit = np.unique(code_book * code_book[0], axis=1, return_inverse=True)
    binary, margins = SVC(C=settings["C"], kernel="precomputed"), np.zeros((len(rows), splits.shape[1]))
    for train, test in folds:
        among_train = kernel[np.ix_(train, train)]
        for column, split in enumerate(splits.T):
            binary.fit(among_train, split[classes[train]])
            to_supports = kernel[np.ix_(test, train[binary.support_])]
            margins[test, column] = to_supports @ binary.dual_coef_[0] + binary.intercept_[0]
    return _nearest_code(margins[:, split_of_bit.ravel()] * code_book[0], code_book)


def _kernel(rows: Floats, others: Floats, gamma: float) -> Floats:
    return np.exp(-gamma * ((rows[:, None] - others) ** 2).sum(axis=2))


def _nearest_code(margins: Floats, code_book: Floats) -> Ints:
    return (margins @ code_book.T).argmax(axis=1)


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
    from sklearn.multiclass import OutputCodeClassifier
    from sklearn.svm import SVC

    return OutputCodeClassifier(SVC(**settings), code_size=CODE_SIZE, random_state=CODE_SEED)
