"""A simulated year of a university building, with injected faults."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from wfdd_db.maths.arrays import Dates, Flags, Floats
from wfdd_db.maths.clock import HOUR, local_hours

ZONE = "Europe/Dublin"
YEAR = 2025
READINGS_PER_HOUR = 4
FLUSH_LITRES = 9  # the urinals flush at set times, whoever is in
# Each clock hour's share of a day's occupied use.
OCCUPANCY = np.array([0, 0, 0, 0, 0, 0, 1, 3, 6, 9, 11, 10, 11, 12, 10, 8, 7, 5, 3, 2, 1, 0.6, 0.4, 0]) / 100


@dataclass(frozen=True)
class Period:
    name: str
    first: date
    last: date

    def covers(self, days: Dates) -> Flags:
        return (days >= np.datetime64(self.first)) & (days <= np.datetime64(self.last))


TERMS = (
    Period("spring term", date(YEAR, 1, 13), date(YEAR, 5, 16)),
    Period("autumn term", date(YEAR, 9, 8), date(YEAR, 12, 19)),
)
GAP = Period("a logging gap", date(YEAR, 7, 21), date(YEAR, 7, 25))
CONFERENCE = Period("a one-day conference", date(YEAR, 9, 24), date(YEAR, 9, 24))
VALVE_FAULT = Period("a valve fault of 3.5 m³ a day", date(YEAR, 10, 6), date(YEAR, 10, 17))
LEAK = Period("a leak of 40 L an hour", date(YEAR, 11, 10), date(YEAR, 11, 23))
EVENTS = (GAP, CONFERENCE, VALVE_FAULT, LEAK)


def simulate_campus(seed: int = 0) -> tuple[Floats, Floats]:
    """The main meter's register in litres, every 15 minutes: times in seconds since 1970, and values."""
    rng = np.random.default_rng(seed)
    first = date(YEAR, 1, 1)
    hours = local_hours(first, date(YEAR, 12, 31), ZONE)
    day, hour = np.repeat(hours.day, READINGS_PER_HOUR), np.repeat(hours.hour, READINGS_PER_HOUR)
    start = hours.start[0] + np.arange(len(day)) * HOUR / READINGS_PER_HOUR

    in_term = np.any([term.covers(day) for term in TERMS], axis=0)
    daily_litres = np.where(np.is_busday(day), np.where(in_term, 5000, 2200), np.where(in_term, 900, 500))
    busyness = rng.lognormal(0, 0.07, 366)[(day - np.datetime64(first)).astype(int)]
    share = OCCUPANCY[hour] / READINGS_PER_HOUR
    litres = 6.0 * rng.poisson(daily_litres * busyness * share / 6 + 0.05)  # in draws of six litres
    litres += FLUSH_LITRES * (np.arange(len(day)) % 3 == 0)

    litres += CONFERENCE.covers(day) * ((hour >= 12) & (hour < 16)) * 3000 / 4 / READINGS_PER_HOUR
    litres += VALVE_FAULT.covers(day) * 3500 * share  # the tank that it overfills is drawn on by day
    litres += LEAK.covers(day) * 40 / READINGS_PER_HOUR

    time = np.append(start, hours.end[-1])
    register = 1_250_000 + np.floor(np.append(0, litres.cumsum()))
    lost = np.append(GAP.covers(day), False) & np.append(False, GAP.covers(day))
    return time[~lost], register[~lost]
