import numpy as np
import pytest

from tests.monitoring import fitted, junction, sampled, scored
from wfdd_db.maths.monitors import online_kpca
from wfdd_db.maths.monitors.dictionary import MOST_POINTS, Dictionary

TRAINING = 480
LEARNED = ("points", "inverse", "moments", "components", "mean", "variance")


@pytest.fixture(scope="module")
def model():
    return fitted("online_kpca", sampled(junction(TRAINING, 0)))


def after_training(values):
    return sampled(np.vstack([junction(TRAINING, 0), values]))[TRAINING:]


def learned(state):
    return {name: state[name] for name in LEARNED}


@pytest.mark.parametrize("drop", [1, 30, 1e9])
def test_a_leak_keeps_alarming_is_never_learned_and_clears_once_mended(model, drop):
    values = junction(1300, 1)
    values[200:1200, 1] -= drop
    samples = after_training(values)
    _, at_onset = online_kpca.score(model, {}, samples[:205])
    leaking, at_repair = online_kpca.score(model, at_onset, samples[205:1200])
    mended, _ = online_kpca.score(model, at_repair, samples[1200:])
    assert leaking.is_alarm.all()
    assert (leaking.parts.argmax(axis=2) == 1).mean() > 0.95
    np.testing.assert_equal(learned(at_repair), learned(at_onset))
    assert not mended.is_alarm[10:].any()


def test_a_leak_that_alarms_only_now_and_then_is_not_learned_in_between(model):
    alarms = scored("online_kpca", model, after_training(junction(3000, 2) - [0, 0.25, 0])).is_alarm
    assert 0.05 < alarms[:1000].mean() < 0.99
    assert alarms[-1000:].mean() > 0.7 * alarms[:1000].mean()


def test_it_learns_only_after_the_training_range(model):
    verdicts, state = online_kpca.score(model, {}, sampled(junction(TRAINING, 0)))
    assert np.isfinite(verdicts.value).all()
    np.testing.assert_equal(learned(state), learned(model["first_state"]))
    verdicts, _ = online_kpca.score(model, state, after_training(junction(200, 1)))
    assert verdicts.limit[-1] != verdicts.limit[0]


def test_after_many_memories_of_normal_data_it_is_quiet_and_still_detects():
    model = fitted("online_kpca", sampled(junction(TRAINING, 0)), memory=300)
    values = junction(6200, 3)
    values[6000:, 2] -= 1.5
    alarms = scored("online_kpca", model, after_training(values)).is_alarm
    assert alarms[4000:6000].mean() < 0.01
    assert alarms[6000:].mean() > 0.95


def test_a_short_memory_follows_a_slow_change_that_would_alarm_at_once():
    model = fitted("online_kpca", sampled(junction(TRAINING, 0)), memory=200)
    values = junction(4000, 4) + np.outer(np.linspace(0, 1, 4000), [0, 1, 0])
    assert scored("online_kpca", model, after_training(values)).is_alarm.mean() < 0.01
    assert scored("online_kpca", model, after_training(values[-200:])).is_alarm.mean() > 0.9


def test_the_state_stays_small_with_a_hundred_meters():
    samples = sampled(np.random.default_rng(0).normal(size=(600, 100)))
    model = fitted("online_kpca", samples[:300], sigma=1, ridge=10, components=MOST_POINTS, memory=100)
    _, state = online_kpca.score(model, {}, samples[300:])
    assert len(state["points"]) == MOST_POINTS
    assert sum(array.nbytes for array in state.values()) < 150_000


def test_the_dictionary_keeps_its_inverse_as_points_come_and_go():
    rng = np.random.default_rng(0)
    dictionary = Dictionary.spanning(rng.normal(size=(10, 3)), 1.0)
    joined = 0
    for point in rng.normal(size=(500, 3)) + np.linspace(0, 8, 500)[:, None]:
        joined += dictionary.learn(point, 0.02)
        identity = dictionary.inverse @ dictionary.kernel(dictionary.points)
        np.testing.assert_allclose(identity, np.eye(len(identity)), atol=1e-6)
    assert joined > len(dictionary.points) == MOST_POINTS
    assert not dictionary.learn(dictionary.points[0], 0.02)
