"""A day's nine features, from the aggregate and from arrays."""

import random
from collections import defaultdict
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import DAY, QUARTER, START
from wfdd_db.maths.days.features import FEATURES, features_of


@settings(max_examples=8)
@given(
    zone=st.sampled_from(["UTC", "Europe/London", "Asia/Kathmandu", "America/New_York"]),
    periods=st.sampled_from([[0, 6, 9, 12, 15, 18, 21], [22, 5, 8, 11, 14, 17, 20], [1, 2, 3, 10, 11, 12, 13]]),
    seed=st.integers(0, 1000),
)
@pytest.mark.slow
def test_aggregate_equals_direct_sums_after_late_edits(db, zone, periods, seed):
    db.empty()
    db.call("add_site", "site", time_zone=zone, period_starts=periods)
    db.add_meter(reading_interval=QUARTER, method="threshold")
    rng = random.Random(seed)
    times = [START + 64 * DAY + index * QUARTER for index in range(96 * 30)]  # through both zones' spring change
    values = {moment: rng.randint(1, 50) for moment in times if rng.random() < 0.97}
    db.write(values.items())
    for _ in range(4):
        db.run()
        for moment in rng.sample(times, 7):
            values[moment] = rng.randint(1, 50)
            upsert = "ON CONFLICT (meter, ts) DO UPDATE SET value = excluded.value"
            db.execute(f"INSERT INTO wfdd.readings VALUES ('main', %s, %s) {upsert}", [moment, values[moment]])
        gone = rng.choice(list(values))
        db.execute("DELETE FROM wfdd.readings WHERE ts = %s", [gone])
        del values[gone]
    db.run()

    by_day = defaultdict(lambda: defaultdict(list))
    for moment, value in values.items():
        clock = moment.astimezone(ZoneInfo(zone))
        by_day[clock.date()][clock.hour].append(4 * value)
    rows = db.rows("SELECT * FROM wfdd.daily_features")
    assert {row.day for row in rows} == set(by_day)
    first_hour, end = db.row("SELECT min(ts), %s FROM wfdd.hourly_flows", [max(values) + QUARTER])
    coverage = len(values) * QUARTER / (end - first_hour)
    assert db.value("SELECT coverage FROM wfdd.meters") == pytest.approx(coverage, abs=1e-6)
    for row in rows:
        hours = by_day[row.day]
        groups = [range(24)] + [
            [(start + n) % 24 for n in range((end - start) % 24)]
            for start, end in zip(periods, periods[1:] + periods[:1], strict=True)
        ]
        flows = [[flow for hour in group for flow in hours.get(hour, [])] for group in groups]
        daily, *means = (np.mean(group) if group else None for group in flows)
        assert row.volume == pytest.approx(sum(flows[0]) / 4)
        assert [getattr(row, name) for name in FEATURES] == pytest.approx(
            [daily, max(map(np.mean, hours.values())), *means]
        )


def test_periods_may_start_before_midnight():
    features = features_of(np.arange(24.0)[None], periods=(22, 4, 8, 12, 14, 16, 20))[0]
    assert features[2:].tolist() == [(22 + 23 + 0 + 1 + 2 + 3) / 6, 5.5, 9.5, 12.5, 14.5, 17.5, 20.5]
