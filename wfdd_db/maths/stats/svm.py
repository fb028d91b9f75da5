"""The support vector machine that names an alarm, built from error-correcting output codes.

scikit-learn fits it. It is kept as plain arrays, since that import takes longer than scoring hundreds of meters.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wfdd_db.maths.arrays import Floats, Ints, Words
from wfdd_db.maths.diagnoses import DIAGNOSES

Svm = dict[str, Any]
Folds = list[tuple[Ints, Ints]]  # the rows to train on, and those to test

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
    svm: Svm
    settings: dict[str, float]
    confusion: Ints  # cross-validated; actual × predicted, in the order of DIAGNOSES


def tune_classifier(
    rows: Floats,
    labels: Words,
    source_days: Ints,
    taught: tuple[Floats, Words] | None = None,
    candidates: list[dict[str, float]] = CANDIDATES,
    fold_count: int = FOLDS,
) -> Tuned:
    """Choose C and gamma by stratified cross-validation, then fit on all rows."""
    from sklearn import config_context
    from sklearn.metrics import confusion_matrix

    if taught is not None:
        rows, labels, source_days = _with_taught(rows, labels, source_days, *taught)
    classes, folds = classes_and_folds(labels, source_days, fold_count)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        settings, predicted = _best_candidate(rows, classes, folds, candidates)
        svm = as_arrays(untrained_machine(settings).fit(rows, classes))
    return Tuned(svm, settings, confusion_matrix(classes, predicted, labels=range(len(DIAGNOSES))))


def classes_and_folds(labels: Words, source_days: Ints, fold_count: int = FOLDS) -> tuple[Ints, Folds]:
    """Examples made from the same day share a fold; otherwise each would be tested on its own twin."""
    from sklearn.model_selection import StratifiedGroupKFold

    classes = np.array([DIAGNOSES.index(label) for label in labels])
    splitter = StratifiedGroupKFold(min(fold_count, len(np.unique(source_days))))
    return classes, list(splitter.split(classes, classes, source_days))


def untrained_machine(settings: dict[str, float]) -> Any:
    from sklearn.multiclass import OutputCodeClassifier
    from sklearn.svm import SVC

    return OutputCodeClassifier(SVC(**settings), code_size=CODE_SIZE, random_state=CODE_SEED)


def as_arrays(machine: Any) -> Svm:
    """The binary machines share most of their support vectors, so each is kept once."""
    binaries = machine.estimators_
    rows, first = np.unique(np.concatenate([binary.support_ for binary in binaries]), return_index=True)
    weights = np.zeros((len(rows), len(binaries)))
    for bit, binary in enumerate(binaries):
        weights[np.searchsorted(rows, binary.support_), bit] = binary.dual_coef_[0]
    return {
        "supports": np.vstack([binary.support_vectors_ for binary in binaries])[first],
        "weights": weights,
        "intercepts": np.array([binary.intercept_[0] for binary in binaries]),
        "gamma": binaries[0].gamma,
        "code_book": machine.code_book_,
        "classes": machine.classes_,
    }


def classify(svm: Svm, rows: Floats) -> Words:
    """What the machine's `predict` gives, by name."""
    margins = _kernel(rows, svm["supports"], svm["gamma"]) @ svm["weights"] + svm["intercepts"]
    return np.array(DIAGNOSES, object)[svm["classes"][_nearest_code(margins, svm["code_book"])]]


def _best_candidate(
    rows: Floats, classes: Ints, folds: Folds, candidates: list[dict[str, float]]
) -> tuple[dict[str, float], Ints]:
    """The first with the fewest mistakes. Only the leader takes its next fold, so the others seldom finish."""
    kernels = {gamma: _kernel(rows, rows, gamma) for gamma in {settings["gamma"] for settings in candidates}}
    trials = [_held_out(kernels[settings["gamma"]], settings["C"], classes, folds) for settings in candidates]
    predicted = np.tile(classes, (len(candidates), 1))  # a row is right until it is tested
    while True:
        leader = int((predicted != classes).sum(axis=1).argmin())
        if (fold := next(trials[leader], None)) is None:
            return candidates[leader], predicted[leader]
        test, answers = fold
        predicted[leader, test] = answers


def _held_out(kernel: Floats, cost: float, classes: Ints, folds: Folds) -> Iterator[tuple[Ints, Ints]]:
    """Each fold's rows and what `cross_val_predict` gives for them, from one kernel that all machines share."""
    from sklearn.svm import SVC

    draws = np.random.RandomState(CODE_SEED).uniform(size=(len(DIAGNOSES), CODE_SIZE * len(DIAGNOSES)))
    code_book = np.where(draws > 0.5, 1, -1)
    binary = SVC(C=cost, kernel="precomputed")
    for train, test in folds:
        among_train, margins = kernel[np.ix_(train, train)], np.zeros((len(test), code_book.shape[1]))
        for bit, split in enumerate(code_book.T):
            binary.fit(among_train, split[classes[train]])
            to_supports = kernel[np.ix_(test, train[binary.support_])]
            margins[:, bit] = to_supports @ binary.dual_coef_[0] + binary.intercept_[0]
        yield test, _nearest_code(margins, code_book)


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
