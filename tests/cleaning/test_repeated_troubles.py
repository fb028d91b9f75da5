"""Troubles that come again and again give the right total, in any order and batching, and no alarm about use."""

import numpy as np
import pytest

from tests.cleaning.feeds import Feed, homes, hourly, in_quarters, in_runs, offices, quarterly, register
from tests.cleaning.store import Store
from tests.detection.buildings import alarms_of
from wfdd_db.maths.cleaning.rules import clean

DAYS = 56
TROUBLES = {}


def trouble(*variants):
    def note(build):
        for variant in variants or [()]:
            TROUBLES[" ".join(map(str, [build.__name__, *variant]))] = lambda seed, given=variant: build(seed, *given)

    return note


@trouble((4_800_000, 6), (4_800_000, 1), (-80_000, 6), (150_000, 20))
def another_meters_total(seed, distance, run):
    use = offices(DAYS, seed)
    other = register(homes(DAYS, seed), 84_000 + distance)
    return hourly(np.where(in_runs(len(other), 0.2, run, seed), other, register(use)), use.sum(), slack=0.01)


@trouble(("zero",), ("code",), ("noise",), ("tenfold",), ("bit",))
def nonsense_in_every_tenth_reading(seed, kind):
    true, rng = register(homes(DAYS, seed)), np.random.default_rng(seed)
    nonsense = {
        "zero": 0,
        "code": 888_888,
        "noise": rng.integers(2**30, size=len(true)),
        "tenfold": 10 * true,
        "bit": true.astype(int) ^ 1 << rng.integers(8, 24, len(true)),
    }[kind]
    return hourly(np.where(in_runs(len(true), 0.1, 1, seed), nonsense, true), true[-1] - true[0])


@trouble(("home", 600, 1000, 1), ("office", 600, 1000, 1), ("home", 0, 200, -1))
def digit_turns_out_of_time(seed, building, low, high, by):
    true = register({"home": homes, "office": offices}[building](DAYS, seed), 344_300)
    is_wrong = (true % 1000 >= low) & (true % 1000 < high)
    is_wrong[-1] = False
    return hourly(true + 1000 * by * is_wrong, true[-1] - true[0], slack=0.01)


@trouble()
def leading_digit_is_lost_each_midnight(seed):
    true = register(homes(DAYS, seed), 1_260_680)
    return hourly((true - 1e6 * (np.arange(len(true)) % 24 == 0))[1:-1], true[-2] - true[1])


def since_midnight(use):
    return np.column_stack([np.zeros(DAYS), use.reshape(DAYS, -1).cumsum(axis=1)[:, :-1]]).ravel()


@trouble()
def restarts_at_midnight_in_utc(seed):
    use = in_quarters(np.roll(offices(DAYS, seed), 8), seed)
    return quarterly(since_midnight(use), use.sum() - use[95::96].sum(), settings={"zone": "America/Los_Angeles"})


@trouble()
def lifetime_total_in_a_daily_counter(seed):
    use = in_quarters(offices(DAYS, seed), seed)
    values = since_midnight(use)
    values[36 * 96 + 22 :: 96] = 912_000
    return quarterly(values, use.sum() - use[95::96].sum())


@trouble((1,), (8,))
def falls_back_to_midnights_value(seed, times):
    use = homes(DAYS, seed)
    values, cuts = register(use), 24 * (51 - 5 * np.arange(times)) + 22
    for cut in cuts:
        values[cut:] -= values[cut] - values[cut - 22]
    return hourly(values, use.sum() - use[cuts - 1].sum(), slack=0.0015 * (1 + times))


@trouble()
def restarts_at_each_reboot(seed):
    use = homes(DAYS, seed)
    values, reboots = register(use, 0), np.random.default_rng(seed).integers(48, 120, 30).cumsum()
    for reboot in (reboots := reboots[reboots < len(use)]):
        values[reboot:] -= values[reboot]
    return hourly(values, use.sum() - use[reboots - 1].sum(), slack=0.01)


@trouble()
def signed_register_wraps(seed):
    pulses = register(offices(DAYS, seed), 0) // 10
    shown = (pulses - pulses[46 * 24] + 65_536) % 65_536 - 32_768
    return hourly(shown, 10 * pulses[-1], settings={"factor": 0.01, "wraps_at": 65_536})


@trouble()
def hour_repeats_the_last_total(seed):
    true = register(offices(DAYS, seed))
    return hourly(np.where(in_runs(len(true), 0.02, 1, seed), np.roll(true, 1), true), true[-1] - true[0])


@trouble((0.005, 1, None), (0.005, 1, 5), (0.02, 4, None))
def backflow_is_read_as_2000_cubic_metres(seed, share, run, max_flow):
    use = in_quarters(offices(DAYS, seed), seed) + 0.5
    is_wrong = in_runs(len(use), share, run, seed)
    values = np.where(is_wrong, 2e6 + np.arange(len(use)) % 9, 4 * use)
    return quarterly(values, use[~is_wrong].sum(), kind="rate", settings={"max_flow": max_flow})


@trouble((3,), (12,))
def register_among_volumes(seed, times):
    use, rows = homes(DAYS, seed), 24 * (50 - 3 * np.arange(times))
    values = use.copy()
    values[rows] = 100_260 + rows
    return hourly(values, use.sum() - use[rows].sum(), kind="volume")


@pytest.mark.parametrize("name", TROUBLES)
def test_total(name):
    for seed in range(5):
        feed = TROUBLES[name](seed)
        counted = 1000 * clean(feed.readings, feed.meter).spans.volume.sum()
        assert counted == pytest.approx(feed.total, rel=feed.slack), seed


@pytest.mark.parametrize("name", TROUBLES)
def test_no_alarm_but_for_days_that_were_mostly_set_aside(name):
    told = {cause for cause, alarm in alarms_of(TROUBLES[name](0).days()) if alarm.is_told}
    assert told <= ({"missing", "patchy"} if name.startswith("another") else set())


@pytest.mark.parametrize("name", TROUBLES)
def test_any_order_and_batching(name):
    feed, rng = TROUBLES[name](1), np.random.default_rng(0)
    rows = np.arange(len(feed.hours))
    batches = np.split(rows, np.sort(rng.choice(rows[len(rows) // 3 :], 12, replace=False)))
    for order in (batches, [batches[place] for place in rng.permutation(13)]):
        store = Store(feed.readings, feed.meter)
        for batch in order:
            store.change(batch)
        store.assert_is_as_if_cleaned_whole()


def test_half_a_year_of_another_meters_total_needs_only_its_last_months():
    use = offices(220, 0)
    values = np.where(in_runs(len(use) + 1, 0.2, 18, 0), register(homes(220, 0), 5e6), register(use))
    feed = hourly(values, use.sum())
    store = Store(feed.readings, feed.meter)
    for batch in np.split(np.arange(len(values)), range(200 * 24, len(values), 31)):
        store.change(batch)
        store.assert_is_as_if_cleaned_whole()
    assert store.redone_from > feed.readings.time[170 * 24]


@pytest.mark.parametrize("hours", [1, 2, 30])
def test_burst_among_glitches_is_counted(hours):
    use = offices(DAYS, 0)
    use[1000 : 1000 + hours] += 4000
    values = np.where(in_runs(len(use) + 1, 0.1, 1, 0), 0, register(use))
    feed = hourly(values, use.sum())
    assert 1000 * clean(feed.readings, feed.meter).spans.volume.sum() == pytest.approx(use.sum())


def test_timers_draw_beside_a_weep_is_counted():
    use = np.tile(np.where(np.arange(24) == 4, 9000.0, 8), DAYS)
    feed = Feed(np.arange(len(use)), use, kind="volume")
    assert not any(clean(feed.readings, feed.meter).reasons[3 * 24 :])
