from io import BytesIO
from itertools import combinations

import joblib
import numpy as np
import pytest
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict

from tests.support import as_days, office
from wfdd_db.maths.classifier import CANDIDATES, FOLDS, _held_out, _kernel, classify, tune_classifier, untrained_machine
from wfdd_db.maths.days import days_of, features_of
from wfdd_db.maths.diagnoses import DIAGNOSES
from wfdd_db.maths.judging import OpenStreaks, streak_starts
from wfdd_db.maths.methods import pca, threshold
from wfdd_db.maths.methods.base import CannotTrain, Scores

CLOCK = np.arange(24)
NO_HISTORY = Scores.routine(0)


@pytest.fixture(scope="module")
def fitted():
    return pca.fit(as_days(office(182)))


@pytest.mark.parametrize(
    ("diagnosis", "change"),
    [
        ("continuous_flow", lambda hours: hours + 0.05),
        ("continuous_flow", lambda hours: hours + 5),
        ("excess_usage", lambda hours: hours + 0.6 * ((CLOCK >= 7) & (CLOCK < 19))),
        ("non_routine", lambda hours: hours + 1.0 * ((CLOCK >= 19) & (CLOCK < 21))),
        ("metering_error", lambda hours: hours * 0),
    ],
)
def test_names_faults_on_working_days_that_it_has_not_seen(fitted, diagnosis, change):
    days = as_days(change(office(70, seed=1)))
    assert (pca.score(fitted.model, days[days.weekday < 5], NO_HISTORY).diagnosis == diagnosis).mean() >= 0.9


def test_the_routine_class_clears_borderline_alarms(fitted):
    scores = pca.score(fitted.model, as_days(office(700, seed=2)), NO_HISTORY)
    beyond = (scores.t2 >= scores.t2_limit) | (scores.q >= scores.q_limit)
    alarmed = scores.diagnosis != "routine"
    assert 0 < alarmed.sum() < beyond.sum() / 2
    assert not (alarmed & ~beyond).any()


def test_output_codes_correct_two_errors(fitted):
    codes = fitted.model["svm"]["code_book"]
    assert len(codes) == 5
    assert min((one != other).sum() for one, other in combinations(codes, 2)) >= 5


def test_confusion_matrix_holds_every_example_once(fitted):
    assert fitted.confusion.sum(axis=1).tolist() == [60] * 5
    assert fitted.confusion.trace() / 300 > 0.81


def test_a_stored_model_needs_none_of_our_classes(fitted):
    stored = BytesIO()
    joblib.dump(fitted.model, stored)
    assert b"wfdd" not in stored.getvalue()


@pytest.mark.parametrize("method", [pca, threshold])
@pytest.mark.parametrize(("hourly", "state"), [(office(27), "learning"), (np.zeros((60, 24)), "constant")])
def test_refuses_days_that_make_no_model(method, hourly, state):
    with pytest.raises(CannotTrain) as refusal:
        method.fit(as_days(hourly))
    assert refusal.value.state == state


def test_threshold_flags_high_and_empty_days_and_misses_a_small_leak():
    training = office(182)
    training[50, 3] = 700
    hourly = office(5, seed=3)
    hourly[1] *= 2
    hourly[2] = 0
    hourly[3] += 0.03
    scores = threshold.score(threshold.fit(as_days(training)).model, as_days(hourly), NO_HISTORY)
    assert scores.diagnosis.tolist() == ["routine", "excess_usage", "metering_error", "routine", "routine"]


def test_periods_may_start_before_midnight():
    features = features_of(np.arange(24.0)[None], periods=(22, 4, 8, 12, 14, 16, 20))[0]
    assert features[2:].tolist() == [(22 + 23 + 0 + 1 + 2 + 3) / 6, 5.5, 9.5, 12.5, 14.5, 17.5, 20.5]


def test_a_metering_error_neither_extends_nor_ends_a_streak_about_use():
    names = ["excess_usage", "metering_error", "metering_error", "continuous_flow", "routine", "metering_error"]
    days = days_of(np.arange(6).astype("datetime64[D]"), np.zeros((6, 24)))
    starts, still_open = streak_starts(days.date, np.array(names, object), np.zeros(6, bool), OpenStreaks())
    assert starts.tolist() == [None if first is None else days.date[first].item() for first in (0, 1, 1, 0, None, 5)]
    assert np.isnat(still_open.use)
    assert still_open.metering == days.date[5]


@pytest.mark.parametrize("seed", range(3))
def test_shortcuts_give_what_scikit_learn_gives(seed):
    rng = np.random.default_rng(seed)
    classes, days = np.arange(200) % 5, np.arange(200) // 5
    rows = rng.normal(size=(5, 4))[classes] + rng.normal(size=(200, 4))
    names = np.array(DIAGNOSES, object)
    tuned = tune_classifier(rows, names[classes], days)
    held_out = [
        cross_val_predict(untrained_machine(settings), rows, classes, groups=days, cv=StratifiedGroupKFold(FOLDS))
        for settings in CANDIDATES
    ]
    best = np.argmax([(predicted == classes).sum() for predicted in held_out])
    assert tuned.settings == CANDIDATES[best]
    assert (tuned.confusion == confusion_matrix(classes, held_out[best])).all()
    machine = untrained_machine(tuned.settings).fit(rows, classes)
    assert (classify(tuned.svm, 2 * rows) == names[machine.predict(2 * rows)]).all()


def test_the_quick_search_settles_near_ties_as_scikit_learn_does():
    """The solver stops within 0.001 of its optimum, so an equivalent problem can tip a row on a border."""
    rng, settings = np.random.default_rng(0), CANDIDATES[-1]
    classes = np.arange(200) % 5
    rows = rng.normal(size=(5, 4))[classes] + rng.normal(size=(200, 4))
    machine = untrained_machine(settings).fit(rows, classes)
    inside, outside = rows[:-1], rows[1:]
    for _ in range(20):
        middle = (inside + outside) / 2
        same = (machine.predict(middle) == machine.predict(inside))[:, None]
        inside, outside = np.where(same, middle, inside), np.where(same, outside, middle)
    everything = np.vstack([rows, inside, outside])
    fold = np.split(np.arange(len(everything)), [len(rows)])
    ((test, answers),) = _held_out(_kernel(everything, everything, settings["gamma"]), settings["C"], classes, [fold])
    assert (answers == machine.predict(everything[test])).all()
