from functools import cache

import numpy as np
import pytest
import pywt
from scipy import stats

from tests.buildings import FLAT_DAY, FLAT_METERS, ROOMS, flat
from tests.monitoring import fitted, junction, sampled, scored
from wfdd_db.maths.monitors.mspca import density_limit
from wfdd_db.maths.monitors.spikes import replace_spikes
from wfdd_db.maths.monitors.wavelets import scale_filters, transform

DAYS, TRAINING = 22, 14 * FLAT_DAY
SEEDS = range(4)
HOUR = FLAT_DAY // 24
# The hour at which each fault starts, the hours that it lasts, and the room's meters that it disturbs.
FAULTS = {
    "stuck_sensor": (16, 13, ["temperature"]),
    "stuck_valve": (16, 13, ["temperature", "valve"]),
    "drift": (0, 7 * 24, ["temperature"]),
    "open_window": (10, 3, ["temperature", "valve"]),
}


@cache
def trained(seed):
    return fitted("mspca", sampled(flat(DAYS, seed)[0][:TRAINING]))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("fault", FAULTS)
def test_it_finds_and_names_a_fault_in_the_simulated_flat(fault, seed):
    (start, hours, disturbed), room = FAULTS[fault], ROOMS[seed]
    during = slice(TRAINING + start * HOUR, TRAINING + (start + hours) * HOUR)
    verdicts = scored("mspca", trained(seed), sampled(flat(DAYS, seed, fault, room, during)[0]))[during]
    assert verdicts.is_alarm.any(axis=1).mean() > 0.5
    blamed = np.array(FLAT_METERS)[verdicts.parts[verdicts.is_alarm].argmax(axis=1)]
    assert np.isin(blamed, [f"{room}_{meter}" for meter in disturbed]).mean() > 0.9


def test_a_drift_shows_in_the_approximation_and_a_spike_in_the_finest_detail():
    values, _ = flat(DAYS, 0, "drift", during=slice(TRAINING, None))
    values[TRAINING, 2] += 1
    verdicts, names = scored("mspca", trained(0), sampled(values)), trained(0)["statistics"]
    assert [names[scale] for scale in verdicts.value[[TRAINING, -1]].argmax(axis=1)] == ["q_d1", "q_a3"]


@pytest.mark.parametrize("missing", [0, 0.1])
def test_the_sound_flat_alarms_at_about_the_stated_rate_with_or_without_gaps(missing):
    rates = []
    for seed in SEEDS:
        samples = sampled(flat(DAYS, seed)[0])[TRAINING:]
        kept = np.random.default_rng(seed).random(len(samples)) >= missing
        rates.append(scored("mspca", trained(seed), samples[kept]).is_alarm.any(axis=1).mean())
    assert 0.002 < np.mean(rates) < 0.025


def test_a_longer_wavelet_and_another_depth_can_be_chosen():
    model = fitted("mspca", sampled(junction(1000, 0)), depth=2, wavelet_order=3)
    assert model["statistics"] == ("q_d1", "q_d2", "q_a2")
    values = junction(1000, 1)
    values[900:, 1] -= 1
    alarms = scored("mspca", model, sampled(values)).is_alarm.any(axis=1)
    assert alarms[:900].mean() < 0.03
    assert alarms[910:].all()


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_scales_hold_the_energy_of_the_stationary_wavelet_transform(order):
    series = np.pad(np.random.default_rng(0).normal(size=128), 64)
    approximation, *details = pywt.swt(series, f"db{order}", 3, trim_approx=True)
    ours = [transform(weights, series, np.arange(256)) for weights in scale_filters(order, 3)]
    assert np.square(ours).sum(axis=1) == pytest.approx(np.square([*details[::-1], approximation]).sum(axis=1))


def test_the_density_limit_leaves_the_tail_that_scipy_integrates():
    sizes = np.random.default_rng(0).exponential(size=2000)
    density = stats.gaussian_kde(sizes, "silverman")
    assert density.integrate_box_1d(density_limit(sizes, 0.01), np.inf) == pytest.approx(0.01, rel=0.02)


def test_glitches_are_replaced_and_steps_and_habits_stay():
    rows = np.random.default_rng(0).normal(size=(1000, 3))
    rows[500:, 1] += 100
    rows[::20, 2] += 100
    clean = rows.copy()
    rows[[100, 700], 0] = 50, -1e9
    assert replace_spikes(rows) == 2
    assert np.abs(rows - clean).max() < 4
