from itertools import combinations

import numpy as np
import pytest

from tests.support import as_days, office
from wfdd_db.maths.detection import pca, threshold
from wfdd_db.maths.detection.method import CannotTrain, Scores
from wfdd_db.maths.models.encoding import decode_model, encode_model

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


def test_a_stored_model_needs_none_of_our_classes(fitted):
    np.testing.assert_equal(decode_model(encode_model(fitted.model)), fitted.model)
