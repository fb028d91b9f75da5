"""A site's local days and hours, as instants in seconds since 1970."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property, lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from wfdd_db.maths.arrays import Columns, Dates, Floats, Ints

HOUR = 3600.0
DAY = 24 * HOUR


@dataclass(frozen=True)
class LocalHours(Columns):
    """Consecutive clock hours. When the clocks go back, two rows have the same `day` and `hour`."""

    start: Floats
    end: Floats
    day: Dates
    hour: Ints

    @cached_property
    def edges(self) -> Floats:
        return np.append(self.start, self.end[-1])


def local_day(instant: float, zone: str) -> date:
    return datetime.fromtimestamp(instant, ZoneInfo(zone)).date()


def day_start(day: date, zone: str) -> float:
    return datetime.combine(day, time(), ZoneInfo(zone)).timestamp()


def hour_start(instant: float, zone: str) -> float:
    day = local_day(instant, zone)
    starts = local_hours(day, day, zone).start
    return float(starts[starts.searchsorted(instant, "right") - 1])


@lru_cache(maxsize=32)  # the meters of a site mostly ask for the same days
def local_hours(first: date, last: date, zone: str) -> LocalHours:
    """Every hour of the days from `first` to `last`."""
    days = [first + timedelta(offset) for offset in range((last - first).days + 2)]
    midnights = [day_start(day, zone) for day in days]
    starts, hours = zip(*(_hours_of_day(start, end, zone) for start, end in pairwise(midnights)), strict=True)
    start = np.concatenate(starts)
    return LocalHours(
        start=start,
        end=np.append(start[1:], midnights[-1]),
        day=np.repeat(np.array(days[:-1], "datetime64[D]"), [len(row) for row in hours]),
        hour=np.concatenate(hours),
    )


def _hours_of_day(start: float, end: float, zone: str) -> tuple[Floats, Ints]:
    if end - start == DAY:
        return np.arange(start, end, HOUR), np.arange(24)
    # Some zones shift by half an hour, so look at every quarter.
    quarters = np.arange(start, end, HOUR / 4)
    clocks = [datetime.fromtimestamp(quarter, ZoneInfo(zone)) for quarter in quarters]
    hour = np.array([clock.hour for clock in clocks], int)
    begins = np.array([clock.minute == 0 for clock in clocks], bool) | (np.diff(hour, prepend=-1) != 0)
    return quarters[begins], hour[begins]
