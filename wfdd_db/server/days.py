"""Reading a meter's days from the aggregate and the hourly flows."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.days import FEATURES, LEAST_COVERAGE, Days
from wfdd_db.server.calendars import load_calendar
from wfdd_db.server.spi import EPOCH_DAY, as_day, packed, query, query_one, unpack

NO_COMPLETE_DAY = "it has no complete day", "Add readings and call wfdd.run() first."


@dataclass(frozen=True)
class DayRange:
    first: np.datetime64
    last: np.datetime64

    def __bool__(self) -> bool:
        return bool(self.first <= self.last)


def judgeable_days(meter: str) -> DayRange:
    """From the meter's first whole day to the last that its readings reach the end of. That may be no days.

    Stray early readings do not start its history. A register read at 23:45 has all but closed its day.
    """
    row = query_one(
        f"""
        SELECT coalesce(
                (SELECT day + (coverage < $least::float8)::int FROM wfdd.daily_features
                 WHERE meter = $meter::text AND coverage >= 0.25 ORDER BY day LIMIT 1),
                (SELECT min(day) + 1 FROM wfdd_store.daily WHERE meter = $meter::text)) - {EPOCH_DAY} AS first,
            (least(p.known_until + interval '1 hour', now()) AT TIME ZONE s.time_zone)::date - 1 - {EPOCH_DAY} AS last
        FROM wfdd_store.progress p JOIN wfdd_store.meters m USING (meter) JOIN wfdd_store.sites s USING (site)
        WHERE p.meter = $meter::text
        """,
        meter=meter,
        least=LEAST_COVERAGE,
    )
    return DayRange(as_day(row["first"]), as_day(row["last"]))


def load_days(meter: str, first: np.datetime64, last: np.datetime64) -> Days:
    """A row for every day in the range, with or without readings."""
    row = query_one(
        f"""
        SELECT s.period_starts,
            (SELECT {packed("day - $first::date", "coverage", *FEATURES)} FROM wfdd.daily_features
             WHERE meter = $meter::text AND day BETWEEN $first::date AND $last::date) AS daily,
            (SELECT {packed("(day - $first::date) * 24 + hour", "volume", "known_hours")} FROM wfdd_store.hourly
             WHERE meter = $meter::text AND day BETWEEN $first::date AND $last::date AND period IS NOT NULL) AS hourly
        FROM wfdd_store.meters m JOIN wfdd_store.sites s USING (site) WHERE m.meter = $meter::text
        """,
        meter=meter,
        first=first,
        last=last,
    )
    dates = np.arange(first, last + 1)
    coverage, features = np.zeros(len(dates)), np.full((len(dates), len(FEATURES)), np.nan)
    daily = unpack(row["daily"], 2 + len(FEATURES))
    coverage[daily[:, 0].astype(int)] = daily[:, 1]
    # The database adds in no fixed order. Without its last digits, the same readings give the same model.
    features[daily[:, 0].astype(int)] = daily[:, 2:].astype(np.float32)

    slot, volume, known = unpack(row["hourly"], 3).T
    volume, known = (np.bincount(slot.astype(int), column, 24 * len(dates)) for column in (volume, known))
    hourly = (volume / np.where(known >= 0.25, known, np.nan)).reshape(-1, 24)
    label = np.full(len(dates), "", object)
    for labelled in query(
        """
        SELECT day - $first::date AS row, diagnosis FROM wfdd_store.labels
        WHERE meter = $meter::text AND day BETWEEN $first::date AND $last::date
        """,
        meter=meter,
        first=first,
        last=last,
    ):
        label[labelled["row"]] = labelled["diagnosis"]
    return Days(
        **vars(load_calendar(meter, dates)),
        date=dates,
        coverage=coverage,
        features=features,
        hourly=hourly,
        label=label,
        periods=tuple(row["period_starts"]),
    )
