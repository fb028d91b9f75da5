from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import START
from wfdd_db.maths.cleaning.hourly import to_hours
from wfdd_db.maths.cleaning.reach import clean_after_change
from wfdd_db.maths.cleaning.readings import Meter, Readings
from wfdd_db.maths.cleaning.rules import clean
from wfdd_db.maths.clock import DAY, HOUR, local_hours

ZONES = st.sampled_from(["UTC", "America/New_York", "Asia/Kathmandu", "Australia/Lord_Howe", "America/Santiago"])
STEPS = st.sampled_from([60, 450, 900, 3600, 7000, 86400])
# Around the changes of the clocks in those zones.
STARTS = st.sampled_from([68, 95, 249, 277, 306]).map(lambda days: START.timestamp() + days * DAY)


def flows_of(time, value, meter):
    return to_hours(clean(Readings(np.asarray(time, float), np.asarray(value, float)), meter).spans, meter.zone)


def total(flows):
    return flows.volume.sum() + flows.gap_volume.sum()


@given(ZONES, STEPS, STARTS, st.sampled_from(["start", "end"]), st.booleans(), st.data())
def test_volume_is_conserved(zone, step, start, stamp, on_change, data):
    uses = np.array(data.draw(st.lists(st.floats(0, 5000), min_size=2, max_size=200)))
    gaps = data.draw(st.lists(st.sampled_from([1, 1, 1, 1, 0.9, 2, 40]), min_size=len(uses), max_size=len(uses)))
    time = start + step * np.cumsum(gaps)
    for kind, values, expected in (("volume", uses, uses.sum()), ("counter", uses.cumsum(), uses[1:].sum())):
        flows = flows_of(time, values, Meter(kind, zone=zone, stamp=stamp, on_change=on_change, max_flow=1e9))
        assert total(flows) == pytest.approx(expected, abs=1e-6)
        assert (flows.known_hours <= 1 + 1e-9).all()


@given(
    st.sampled_from(["volume", "rate", "counter"]),
    st.lists(st.sampled_from([0, 1, 5, 50, 99, 65535, -1, 4294967295]) | st.floats(-1e300, 1e300), max_size=60),
    st.sampled_from([None, 100.0]),
    ZONES,
    STEPS,
)
def test_no_values_give_an_infinite_volume(kind, values, wraps_at, zone, step):
    meter = Meter(kind, zone=zone, wraps_at=wraps_at if kind == "counter" else None)
    flows = flows_of(START.timestamp() + step * np.arange(len(values)), values, meter)
    for column in (flows.volume, flows.gap_volume):
        assert np.isfinite(column).all()


@settings(max_examples=300)
@given(st.integers(0, 10_000), st.integers(1, 6), st.sampled_from([None, 1e6]), st.data())
def test_any_short_run_of_glitches_leaves_the_total_alone(seed, length, wraps_at, data):
    rng = np.random.default_rng(seed)
    true = 999_000 + rng.integers(1, 20, 200).cumsum().astype(float)
    shown = true % wraps_at if wraps_at else true.copy()
    at = data.draw(st.integers(85, 110))  # beside the wrap and midnight
    wrong = [300_000, 700_000, 4294967295, -1] + ([] if wraps_at else [0, 5e6, 99_999_999])
    shown[at : at + length] = data.draw(st.lists(st.sampled_from(wrong), min_size=length, max_size=length))
    flows = flows_of(START.timestamp() + 900 * np.arange(200), shown, Meter("counter", wraps_at=wraps_at))
    assert total(flows) == pytest.approx(true[-1] - true[0])


def messy_series(kind, seed):
    """Thirty days with idle spells, gaps, catch-ups, glitches and a new register."""
    rng = np.random.default_rng(seed)
    uses = rng.poisson(4, 2880) * (rng.random(2880) < 0.7).astype(float)
    for start in rng.integers(0, 2600, 3):
        stretch = slice(start, start + rng.integers(20, 250))
        uses[stretch.stop] += uses[stretch].sum() * rng.integers(2)
        uses[stretch] = 0
    values = uses
    if kind == "counter":
        values = 50_000 + uses.cumsum()
        values[rng.integers(2880) :] -= 49_000
        values[rng.integers(0, 2880, 40)] = rng.choice([0, 7e6, 4294967295], 40)
    kept = np.ones(2880, bool)
    for start in rng.integers(0, 2880, 6):
        kept[start : start + rng.integers(1, 150)] = False
    return Readings(START.timestamp() + 900.0 * np.arange(2880), values)[kept]


@settings(max_examples=60)
@given(st.sampled_from(["volume", "rate", "counter"]), st.integers(0, 10_000), st.floats(0.5, 0.99), ZONES)
def test_cleaning_only_recent_readings_equals_cleaning_them_all(kind, seed, position, zone):
    readings, meter = messy_series(kind, seed), Meter(kind, zone=zone)
    changed = int(position * len(readings))
    windows = (readings[readings.time >= readings.time[changed] - days * DAY] for days in range(3, 31))
    recent = next((w for w in windows if clean_after_change(w, meter, readings.time[changed])), None)
    if recent is None:
        return
    first = clean_after_change(recent, meter, readings.time[changed])[0]
    before, after, whole = (flows_of(part.time, part.value, meter) for part in (readings[:changed], recent, readings))
    for name, column in vars(whole).items():
        joined = np.concatenate(
            [getattr(before[before.start < first], name), getattr(after[after.start >= first], name)]
        )
        assert np.array_equal(joined, column)


def test_a_new_logging_interval_needs_no_setting():
    time = START.timestamp() + np.append(np.arange(96) * 900, DAY + np.arange(24) * HOUR)
    assert flows_of(time, np.ones(120), Meter("volume")).known_hours.tolist() == [1] * 48


def test_counter_that_stops_restarting_is_soon_counted_as_a_register():
    hours = np.append(np.arange(1, 193) / 4, 49 + np.arange(96))
    values = np.append(np.tile([1, 2, 3, 4], 48), 8 + 4 * np.arange(96))
    flows = flows_of(START.timestamp() + HOUR * hours, values, Meter("counter"))
    assert flows.volume[-72:].tolist() == [4] * 72
    assert flows.start[-72] == START.timestamp() + 72 * HOUR


def test_a_burst_after_an_idle_weekend_is_no_catch_up():
    uses = np.array([10] * 96 + [0] * 192 + [900, 900, 900, 10])
    assert flows_of(START.timestamp() + 900 * np.arange(len(uses)), uses, Meter("volume")).gap_volume.sum() == 0


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/London", date(2024, 3, 31), 23),
        ("Europe/London", date(2024, 10, 27), 25),
        ("Australia/Lord_Howe", date(2024, 4, 7), 24.5),
        ("America/Santiago", date(2024, 9, 8), 23),
    ],
)
def test_local_hours_fill_the_day_when_the_clocks_change(zone, day, hours):
    found = local_hours(day, day, zone)
    assert (found.end - found.start).sum() == hours * HOUR
    assert (np.diff(found.hour) >= 0).all()
    assert found.hour[-1] == 23
