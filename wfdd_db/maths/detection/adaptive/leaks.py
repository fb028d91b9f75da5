"""A meter's leak: its floor, less the level that it had before, less what people explain.

There is only one, however it rises and falls. It is over when the floor is back.
"""

from typing import Annotated, NamedTuple

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.detection.adaptive.day import Day
from wfdd_db.maths.detection.adaptive.evidence import Cause, Sign
from wfdd_db.maths.detection.adaptive.flows import CLOCK
from wfdd_db.maths.detection.adaptive.hours import hourly_evidence, hours_from_midnight
from wfdd_db.maths.detection.adaptive.year import Level, Year, familiar_change, floors_to_expect

# All are tuned. A deviation is one of the floor's scatter.
ALLOWANCE = 1.1  # deviations a day that are put down to chance
MOST_ALLOWANCE = 3.0  # for a leak that is known to be far plainer than that
PLAIN = 2.0  # deviations: so many beyond the allowance are a day's full evidence, and so large a change is a step
YEAR_SCATTER = 2.5  # times the scatter, between a day and the year's mean
DRIFT = 0.15  # of any smaller change, that a leak's flow takes up in a day


class Leak(NamedTuple):
    floors: Annotated[Floats, "3f4"]  # with `residents`, the level from which it rose
    residents: float
    flow: float  # per hour, as it has settled
    last_rise: float  # on the last day that showed the floor
    days: int = 0  # that have shown it, after the first

    @property
    def cause(self) -> Cause:
        return Cause.LEAK

    @property
    def base(self) -> Level:
        return Level(self.floors, self.residents)

    @property
    def is_running(self) -> bool:
        return self.last_rise > self.flow / 2

    @property
    def running_flow(self) -> float:
        return self.flow if self.is_running else max(self.last_rise, 0)


class Rise(NamedTuple):
    """Of a day's floor above some level, per hour."""

    flow: float
    scatter: float  # one deviation
    expected: float  # the shortest floor, had there been no rise
    people: float  # what more residents may have added, beyond what the year has shown of them


def rise_above(level: Level, day: Day, year: Year) -> Rise:
    expected, scatters = floors_to_expect(level, day, year)
    rises = (day.floors - expected).tolist()
    # A longer stretch may take in hours of other use, and a leak is there in the lowest hours too.
    most = min(rises[0] + day.step / 2 + PLAIN * day.floor_scatter[0], day.most_leaking)
    familiar = level.floors + familiar_change(year, day.residents - level.residents)
    people = max(float((expected - np.maximum(familiar, level.floors))[day.steadiest]), 0)
    return Rise(float(min(rises[day.steadiest], most)), float(scatters[day.steadiest]), float(expected[0]), people)


def find_leak(day: Day, year: Year, lately: Level, rise: Rise) -> tuple[Leak, Sign] | None:
    """`rise` is above the level of the last weeks. One that is too slow for those to show stands out from the year."""
    level, deviations = lately, rise.flow / rise.scatter
    if day.floors[day.steadiest] - year.floors[day.steadiest] > YEAR_SCATTER * day.floor_scatter[day.steadiest]:
        slow = rise_above(older := Level(year.floors, year.residents), day, year)
        if (slow_deviations := slow.flow / slow.scatter / YEAR_SCATTER) > deviations:
            level, rise, deviations = older, slow, slow_deviations
    if deviations <= ALLOWANCE:
        return None
    return Leak(*level, rise.flow, rise.flow), _sign(day, rise.flow, deviations - ALLOWANCE)


def follow_leak(leak: Leak, day: Day, rise: Rise, is_sure: bool) -> tuple[Leak, Sign]:
    """`rise` is above the leak's own base. Its flow steps once two days agree, and otherwise drifts."""
    explained = min(max(leak.flow, rise.flow), rise.flow + rise.people)  # people have not added what the leak explains
    allowance = min(max(leak.flow / rise.scatter / 2, ALLOWANCE), MOST_ALLOWANCE)
    beyond = (explained if is_sure else rise.flow) / rise.scatter - allowance
    rise = rise._replace(flow=explained) if is_sure or beyond > 0 else rise
    agreed, step = sorted([leak.flow, leak.last_rise, rise.flow])[1], PLAIN * rise.scatter
    if abs(agreed - leak.flow) <= step:
        flow = leak.flow + max(DRIFT, 1 / (leak.days + 2)) * min(max(max(rise.flow, 0) - leak.flow, -step), step)
    else:
        flow = agreed if beyond > 0 and agreed > 0 else leak.flow
    sign = _sign(day, max(rise.flow, 0), beyond * allowance if beyond < 0 else beyond)
    if is_sure and rise.people and explained > leak.flow * (1 - DRIFT):  # they cast doubt on it, but its water is there
        sign = sign._replace(is_seen=True, hours=np.isfinite(day.hourly))
    is_plain = leak.flow > PLAIN * max(day.scatter.min(), rise.scatter)
    if is_plain and leak.is_running and rise.flow < leak.flow / 2:
        sign = _last_hours(leak, day, sign)
    return Leak(leak.floors, leak.residents, flow, rise.flow, leak.days + 1), sign


def assume_leak(leak: Leak, day: Day) -> Sign:
    """On a day that shows no floor, it is taken to have gone on."""
    return Sign(0, True, leak.flow, np.isfinite(day.hourly) & leak.is_running)


def _sign(day: Day, flow: float, beyond: float) -> Sign:
    """The water of a doubtful day is counted if the leak shows again."""
    evidence = min(max(beyond / PLAIN, -MOST_ALLOWANCE / PLAIN), 1)
    return Sign(evidence, evidence > 0, flow, np.isfinite(day.hourly) & (beyond > -ALLOWANCE))


def _last_hours(leak: Leak, day: Day, by_floor: Sign) -> Sign:
    """A plain leak that stops during a day leaves no floor, but can be followed hour by hour."""
    hours = hours_from_midnight(hourly_evidence(day.hourly - leak.floors[0], day.usual, day.scatter, leak.flow))
    if hours == 24 or leak.flow * hours <= 24 * by_floor.flow * by_floor.is_seen:
        return by_floor
    return Sign(min(by_floor.evidence, 0) * (1 - hours / 24), True, leak.flow, hours > CLOCK)
