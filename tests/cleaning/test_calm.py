"""The short cut for ordinary readings is mostly taken, and never shows."""

import numpy as np
import pytest

from tests.cleaning.store import Store
from tests.support import START
from wfdd_db.maths.cleaning.readings import Meter, Readings
from wfdd_db.maths.clock import DAY

HISTORY, ADDED = 1200, 400  # readings


def troubled_meter(seed):
    """An ordinary history, and then a few troubles of any kind."""
    rng, count = np.random.default_rng(seed), HISTORY + ADDED
    kind, step = rng.choice(["counter", "counter", "volume", "rate"]), rng.choice([300.0, 900.0, 900.0, 3600.0])
    lulls = step + rng.choice([0, 20]) * rng.uniform(-1, 1, count)
    uses = rng.poisson(20, count) * (rng.random(count) < rng.choice([0.3, 0.9, 1])).astype(float)
    uses[: HISTORY + rng.integers(ADDED)] *= rng.random() < 0.9  # some were not connected
    shifts, wrong = np.zeros(count), np.full(count, np.nan)
    for at in rng.integers(HISTORY - 60, count - 1, rng.integers(1, 5)):
        stretch = slice(at, min(at + rng.choice([1, 2, 5, 14, 40, 130]), count - 1))
        match rng.integers(9):
            case 0:
                lulls[at] *= rng.choice([2, 3, 4, 10, 200])
                uses[at] *= rng.choice([1, 3, 30])
            case 1:
                lulls[stretch] = rng.choice([1, step / 3, 2 * step, 4 * step])
            case 2:
                uses[stretch.stop] += rng.integers(2) * uses[stretch].sum()
                uses[stretch] = 0
            case 3:
                uses[at] = rng.choice([100, 1e4, 1e6, -10, -1e4])
            case 4:
                uses[at + rng.integers(1, 12) * np.arange(4).clip(0, (count - 1 - at) // 12)] = 1e6
            case 5:
                shifts[stretch] = rng.choice([-5e3, 5e3, 1e7])
            case 6:
                shifts[at:] -= rng.choice([30, 5e4])
            case 7:
                wrong[stretch] = rng.choice([0, -1, 2**32 - 1])
            case 8:
                lulls[at], uses[at] = 2, 0
    values = np.where(np.isnan(wrong), 1e5 + uses.cumsum() + shifts if kind == "counter" else uses, wrong)
    time = START.timestamp() + 250 * DAY + lulls.cumsum().round(3)
    meter = Meter(
        str(kind),
        factor=0.001,
        zone=rng.choice(["UTC", "America/Santiago", "Asia/Kathmandu"]),
        interval=step if rng.random() < 0.2 else None,
        stamp=rng.choice(["start", "end"]),
        on_change=rng.random() < 0.15,
        max_flow=2.0 if rng.random() < 0.15 else None,
        now=time[-1],
    )
    return Readings(time, values), meter


def send(store, first, sizes):
    store.change(np.arange(first))
    ends = first + np.cumsum(sizes)
    for rows in np.split(np.arange(first, len(store.readings)), ends[ends < len(store.readings)] - first):
        store.change(rows)
        yield


@pytest.mark.parametrize("seed", range(25))
def test_each_batch_leaves_what_cleaning_them_all_would(seed):
    store = Store(*troubled_meter(seed))
    for _ in send(store, HISTORY - 80, np.random.default_rng(seed).choice([1, 1, 2, 7, 30], ADDED)):
        store.assert_is_as_if_cleaned_whole()


@pytest.mark.parametrize(
    ("meter", "uses", "sent_singly"),
    [
        pytest.param(Meter("volume", max_flow=1e4), [10] * 1200 + [0] * 130 + [1300, 10], 9, id="a catch-up"),
        pytest.param(
            Meter("volume"),
            [0.125] * 4000 + [0] * 320 + [40] + [0.125] * 3 + [40, 40] + [0.125] * 40 + [110] + [0.125] * 3,
            6,
            id="a jump after a catch-up",
        ),
        pytest.param(Meter("rate"), [1] * 1200 + [1e5] + [0] * 300 + [1e5, 1, 1, 1], 9, id="a jump that returns"),
    ],
)
def test_verdicts_that_rest_on_readings_from_long_before(meter, uses, sent_singly):
    store = Store(Readings(START.timestamp() + 900 * np.arange(len(uses)), np.array(uses, float)), meter)
    for _ in send(store, len(uses) - sent_singly, [1] * sent_singly):
        store.assert_is_as_if_cleaned_whole()


@pytest.mark.parametrize("mean_use", [0, 5])
@pytest.mark.parametrize("kind", ["counter", "volume", "rate"])
@pytest.mark.parametrize("step", [20, 900, 3600])
def test_ordinary_readings_take_it(kind, step, mean_use):
    first = max(HISTORY, int(4 * DAY / step))
    rng, count = np.random.default_rng(0), first + 50
    time, uses = (
        START.timestamp() + step * np.arange(count) + rng.uniform(0, 3, count),
        rng.poisson(mean_use, count) * 1.0,
    )
    store = Store(Readings(time, uses.cumsum() if kind == "counter" else uses), Meter(kind))
    batches = len(list(send(store, first, [1] * 50)))
    assert store.short_cuts == batches - bool(mean_use)  # the first finds the meter calm
    store.assert_is_as_if_cleaned_whole()
