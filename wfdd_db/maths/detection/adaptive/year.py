"""What is remembered of the past year's days without a fault. What a meter has shown before is no fault."""

from typing import Annotated, NamedTuple

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.detection.adaptive.day import Day
from wfdd_db.maths.stats.robust import median

YEAR = 365
KEPT = 0.9995  # of a record, from day to day; derived: five sixths of it are left a year later
CALM_DAYS = 28  # derived: after so many, a habit that has ended is no longer among the like working days
# The rest are tuned.
PEOPLE_SHARES = np.array([0.4, 0.5, 0.8])  # of a rise in residents' activity: the most that it adds to each floor
NOVELTY = 0.02  # a change in that activity is half familiar if its square, times this, is the year's variance
PEOPLE_SCATTER = 0.25  # of their part of the floor, and of any change in that
SEASON_SCATTER = 0.05  # of the mean flow: however steady a floor is, so much of it may be the season


class Level(NamedTuple):
    """The floors that go with so much residents' activity."""

    floors: Annotated[Floats, "3f4"]
    residents: float


class Year(NamedTuple):
    """Means in which each day fades over a year. They show whether people raise this meter's floor."""

    days: int = 0
    floors: Annotated[Floats, "3f4"] = np.zeros(3)
    residents: float = 0.0
    variance: float = 0.0  # of the residents' activity
    covariances: Annotated[Floats, "3f4"] = np.zeros(3)  # of that with each floor


class Busiest(NamedTuple):
    """The activity of the year's busiest weeks."""

    hourly: Annotated[Floats, "24f4"] = np.zeros(24)  # of a working day
    lull: Annotated[Floats, "2f4"] = np.zeros(2)  # of a working day, and of an idle one
    occasion: float = 0.0  # a day's mean; for a meter on a schedule, that of a day on which it runs
    days_since_habit: int = CALM_DAYS


def with_day(year: Year, day: Level) -> Year:
    weight, more, rise = 1 / min(year.days + 1, YEAR), day.residents - year.residents, day.floors - year.floors
    return Year(
        days=year.days + 1,
        floors=year.floors + weight * rise,
        residents=year.residents + weight * more,
        variance=(1 - weight) * (year.variance + weight * more * more),
        covariances=(1 - weight) * (year.covariances + weight * more * rise),
    )


def with_season(busiest: Busiest, day: Day, has_habit: bool) -> Busiest:
    """Like days that may hold a habit are passed over."""
    if has_habit or busiest.days_since_habit < CALM_DAYS:
        return busiest._replace(days_since_habit=0 if has_habit else busiest.days_since_habit + 1)
    lull = KEPT * busiest.lull
    lull[int(day.idle)] = max(lull[int(day.idle)], day.usual_lull)
    hourly = busiest.hourly if day.idle else np.maximum(KEPT * busiest.hourly, day.everyday * (not day.is_scheduled))
    return Busiest(hourly, lull, max(KEPT * busiest.occasion, day.occasion))


def peoples_change(year: Year, more: Floats | float) -> Floats:
    """What more or fewer residents do to the floors. Beyond what the year has shown, the highest that those may be."""
    novelty = NOVELTY * more * more
    return familiar_change(year, more) + PEOPLE_SHARES * (
        (more > 0) * more * novelty / (year.variance + novelty + 1e-18)
    )


def familiar_change(year: Year, more: Floats | float) -> Floats:
    """As much of that as the year has shown."""
    shown = np.minimum(np.maximum(year.covariances, 0), PEOPLE_SHARES * year.variance)
    return shown * (more / (year.variance + NOVELTY * more * more + 1e-18))


def usual_level(year: Year, floors: Floats, residents: Floats) -> Level:
    """Of some days, as if each had had the same residents."""
    middle = float(median(residents))
    return Level(median(floors + peoples_change(year, middle - residents[:, None])), middle)


def with_more_people(day: Day, level: Level, more: float) -> Day:
    """A fault in the quiet half of the day makes all its people seem residents. At most the extra ones can be."""
    return day._replace(residents=min(day.residents, level.residents + max(more, 0)))


def floors_to_expect(level: Level, day: Day, year: Year) -> tuple[Floats, Floats]:
    """With the day's residents; and one deviation of each."""
    change = peoples_change(year, more := day.residents - level.residents)
    if more > 0:  # a floor that the year has had with so many is theirs
        by_year = year.floors + peoples_change(year, day.residents - year.residents) - level.floors
        change = np.maximum(change, np.minimum(by_year, PEOPLE_SHARES * more))
    expected = np.maximum(level.floors + change, 0)
    people = PEOPLE_SCATTER * np.hypot(change, np.minimum(expected, PEOPLE_SHARES * day.residents))
    season = np.minimum(SEASON_SCATTER * day.mean_flow, PEOPLE_SCATTER * level.floors)
    return expected, np.hypot(day.floor_scatter, np.hypot(people, season))
