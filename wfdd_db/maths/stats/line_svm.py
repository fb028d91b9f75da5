"""A linear SVM on one variable, as plain arrays. Each pair of classes has a machine, and they vote."""

from itertools import combinations
from typing import Any

import numpy as np

from wfdd_db.maths.arrays import Floats, Ints

LineSvm = dict[str, Any]


def fit_line_svm(values: Floats, labels: Ints, cost: float) -> LineSvm:
    from sklearn.svm import SVC

    machine = SVC(kernel="linear", C=cost).fit(values[:, None], labels)
    count = len(machine.classes_)
    owner = np.repeat(np.arange(count), machine.n_support_)
    pairs = np.array(list(combinations(range(count), 2)))
    duals = machine.dual_coef_  # a row for each class but the support vector's own
    weights = np.array([duals[high - 1] * (owner == low) + duals[low] * (owner == high) for low, high in pairs])
    sign = -1 if count == 2 else 1  # for two classes, scikit-learn turns libsvm's signs round
    return {
        "supports": machine.support_vectors_[:, 0],
        "pairs": pairs,
        "weights": sign * weights,
        "intercepts": sign * machine.intercept_,
        "classes": machine.classes_,
    }


def classify_on_line(svm: LineSvm, values: Floats) -> Ints:
    """What the machine's `predict` gives. The terms are added in libsvm's order, so even a value on a border agrees."""
    terms = svm["weights"] * (values[:, None, None] * svm["supports"])
    margins = terms.cumsum(axis=2)[:, :, -1] + svm["intercepts"]
    winners = np.where(margins > 0, *svm["pairs"].T)
    votes = (winners[:, :, None] == np.arange(len(svm["classes"]))).sum(axis=1)
    return svm["classes"][votes.argmax(axis=1)]
