"""A setting that should change little changes little."""

from functools import cache

import numpy as np
import pytest

from tests.detection.buildings import alarms_of, dated, home
from tests.support import add_flow, day, office, residence

BUILDINGS = {
    "office": lambda: office(330),
    "residence": lambda: residence(np.repeat([1, 0.1, 1, 0.02, 1], [75, 25, 70, 100, 60])),
    "home": lambda: home(330),
}


@cache
def with_faults(building):
    hourly = BUILDINGS[building]()
    size = hourly.mean()
    hourly[48:62] += size
    add_flow(hourly, 120 * 24 + 11, 30, 3 * size)
    hourly[200:214] += size / 2
    hourly[300:312, 2:5] += 5 * size
    return hourly


def verdicts(days):
    return [
        (cause, int(alarm.first_day.astype(int)), alarm.volume) for cause, alarm in alarms_of(days) if alarm.is_told
    ]


CHANGES = {
    "country": lambda hourly: dated(hourly, holidays=map(day, (49, 88, 91, 119, 147, 203, 238, 301))),
    "zone": lambda hourly: dated(np.roll(hourly.ravel(), 1).reshape(hourly.shape)),
    "start": lambda hourly: dated(hourly)[1:],
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("building", BUILDINGS)
def test_the_same_faults_are_told_with_the_same_water(building, change):
    before = verdicts(dated(with_faults(building)))
    assert [cause for cause, _, _ in before] == ["leak", "stuck_fitting", "leak", "night_use"]
    expected = [(cause, pytest.approx(first, abs=1), pytest.approx(lost, rel=0.2)) for cause, first, lost in before]
    assert verdicts(CHANGES[change](with_faults(building))) == expected
