"""Reading meters' days from the aggregate and the hourly flows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import ONE_DAY
from wfdd_db.maths.days.features import FEATURES, LEAST_COVERAGE, Days
from wfdd_db.maths.refusal import Refusal
from wfdd_db.server.days.calendars import load_calendar
from wfdd_db.server.spi import EPOCH_DAY, Row, as_day, by_column, packed, query, stream, unpack


@dataclass(frozen=True)
class DayRange:
    meter: str
    first: np.datetime64
    last: np.datetime64
    starts_for_good: bool = False  # no later reading can change its first day

    def __bool__(self) -> bool:
        return bool(self.first <= self.last)


def judgeable_days(meters: list[str]) -> list[DayRange]:
    """From each meter's first whole day to the last that its readings reach the end of. That may be no days.

    Stray early readings do not start its history. A register read at 23:45 has all but closed its day.
    """
    rows = query(
        f"""
        SELECT m.meter, CASE WHEN coalesce(w.score_from, 'infinity') > f.first_day THEN f.first_day END - {EPOCH_DAY}
                AS first,
            (least(f.known_until + interval '1 hour', now()) AT TIME ZONE s.time_zone)::date - 1 - {EPOCH_DAY} AS last
        FROM unnest($meters::text[]) WITH ORDINALITY wanted (meter, position)
        JOIN wfdd_store.work_queue w USING (meter) JOIN wfdd_store.reading_facts f USING (meter)
        JOIN wfdd_store.meters m USING (meter) JOIN wfdd_store.sites s USING (site)
        ORDER BY position
        """,
        meters=meters,
    )
    return [
        DayRange(row["meter"], as_day(row["first"]), as_day(row["last"]), True) if row["first"] else _from_start(row)
        for row in rows
    ]


def require_judgeable_days(meter: str) -> DayRange:
    (known,) = judgeable_days([meter])
    if not known:
        raise Refusal("it has no complete day", "Add readings and call wfdd.run() first.", advice="add_readings")
    return known


def _from_start(known: Row) -> DayRange:
    (row,) = query(
        f"""
        SELECT min(day) + 1 - {EPOCH_DAY} AS second,
            min(day + (coverage < $least::float8)::int) FILTER (WHERE coverage >= 0.25) - {EPOCH_DAY} AS first
        FROM wfdd_store.features WHERE meter = $meter::text
        """,
        meter=known["meter"],
        least=LEAST_COVERAGE,
    )
    return DayRange(known["meter"], as_day(row["first"] or row["second"]), as_day(known["last"]), bool(row["first"]))


def load_days(meter: str, first: np.datetime64, last: np.datetime64) -> Days:
    (days,) = load_ranges([DayRange(meter, first, last)])
    return days


def load_ranges(ranges: list[DayRange]) -> Iterator[Days]:
    """A row for every day in each range, with or without readings."""
    within = "x.meter = w.meter AND x.day BETWEEN w.first AND w.last AND x.day BETWEEN $oldest::date AND $newest::date"
    rows = stream(
        f"""
        SELECT s.site, s.period_starts, s.country, s.weekend_days,
            (SELECT {packed("day - w.first", "coverage", *FEATURES)} FROM wfdd_store.features x
             WHERE {within}) AS daily,
            (SELECT {packed("(day - w.first) * 24 + hour", "volume", "known_hours")} FROM wfdd_store.hourly x
             WHERE {within} AND period IS NOT NULL) AS hourly,
            ARRAY(SELECT ARRAY[(day - w.first)::text, diagnosis] FROM wfdd_store.labels x WHERE {within}) AS labels,
            EXISTS (SELECT FROM wfdd_store.calendar c
                    WHERE c.site = s.site AND c.first_day <= w.last AND c.last_day >= w.first - 1) AS has_entries
        FROM unnest($meter::text[], $first::date[], $last::date[]) w (meter, first, last),
            LATERAL (SELECT site, period_starts, country, weekend_days FROM wfdd_store.meters m
                     JOIN wfdd_store.sites USING (site) WHERE m.meter = w.meter OFFSET 0) s
        """,
        oldest=min(wanted.first for wanted in ranges),  # these two let the planner skip chunks
        newest=max(wanted.last for wanted in ranges),
        **by_column(ranges, "meter", "first", "last"),
    )
    for wanted, row in zip(ranges, rows, strict=True):
        yield _as_days(wanted, row)


def _as_days(wanted: DayRange, row: Row) -> Days:
    dates = np.arange(wanted.first, wanted.last + ONE_DAY)
    coverage, features = np.zeros(len(dates)), np.full((len(dates), len(FEATURES)), np.nan)
    daily = unpack(row["daily"], 2 + len(FEATURES))
    coverage[daily[:, 0].astype(int)] = daily[:, 1]
    # The database adds in no fixed order. Without its last digits, the same readings give the same model.
    features[daily[:, 0].astype(int)] = daily[:, 2:].astype(np.float32)

    slot, volume, known = unpack(row["hourly"], 3).T
    volume, known = (np.bincount(slot.astype(int), column, 24 * len(dates)) for column in (volume, known))
    label = np.full(len(dates), "", object)
    for position, diagnosis in row["labels"]:
        label[int(position)] = diagnosis
    return Days(
        **vars(load_calendar(wanted.meter, row, dates)),
        date=dates,
        coverage=coverage,
        features=features,
        hourly=(volume / np.where(known >= 0.25, known, np.nan)).reshape(-1, 24),
        label=label,
        periods=tuple(row["period_starts"]),
    )
