"""Setting a parent meter against its sub-meters, and storing what is lost between them, or what it fails to count."""

from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from wfdd_db.maths.alarms.balance import (
    HISTORY_DAYS,
    PATIENCE,
    balance_by_days,
    balance_by_hours,
    shortfall_by_days,
    with_margin,
)
from wfdd_db.maths.alarms.family import SLOW_PACE, USUAL_DAYS, Family, Member, family_of
from wfdd_db.maths.alarms.lasting import LOOK_BACK, Evidence, LastingDay, follow
from wfdd_db.maths.arrays import ONE_DAY, Dates, Floats
from wfdd_db.maths.days.features import Days
from wfdd_db.server.alarms.lasting import rewind, store_lasting_days
from wfdd_db.server.days.loading import DayRange, load_ranges
from wfdd_db.server.spi import EPOCH_DAY, as_day, by_column, query

FAMILIES = ("balance", "shortfall")
Firsts = dict[str, np.datetime64]


class Service(NamedTuple):
    first: np.datetime64  # NaT if it has no whole day yet
    last: np.datetime64
    is_retired: bool  # no more readings are expected
    longest_reading: int  # days


def replace_balances(children: dict[str, list[str]], changed_from: Firsts) -> Firsts:
    """Of each parent in `changed_from`. One that no longer has children loses its balance. Returns from when."""
    families = {parent: [parent, *children[parent]] for parent in changed_from if children[parent]}
    in_service = _days_in_service(list(chain(*families.values())))
    firsts: Firsts = dict.fromkeys(changed_from, as_day(None))
    ranges = []
    for parent, meters in families.items():
        slowest = max(in_service[meter].longest_reading for meter in meters)
        blurred = 2 * slowest * (slowest >= SLOW_PACE) * ONE_DAY  # a change reaches all the days of a slow reading
        firsts[parent] = changed_from[parent] - blurred
        first = np.maximum(in_service[parent].first, firsts[parent] - HISTORY_DAYS * ONE_DAY - blurred)
        if first <= (last := in_service[parent].last) and firsts[parent] <= last:
            ranges.append(DayRange(parent, first, last))
    newest = {name: rewind(name, firsts) for name in FAMILIES}
    found: dict[str, dict[str, list[LastingDay]]] = {name: {} for name in FAMILIES}
    margins = {}

    wanted = [replace(span, meter=meter) for span in ranges for meter in families[span.meter]]
    misread, loaded = _misread_days(wanted), zip(wanted, load_ranges(wanted), strict=True)
    for span in ranges:
        parent, dates = span.meter, np.arange(span.first, span.last + ONE_DAY)
        members = (
            _member(its, days, in_service[its.meter], misread[its.meter], is_parent=its.meter == parent)
            for its, days in islice(loaded, len(families[parent]))
        )
        family = family_of(next(members), members, len(children[parent]))
        resume = int((dates < firsts[parent]).sum())
        start = max(resume - LOOK_BACK, 0)
        for name, evidence in zip(FAMILIES, _evidence(dates, family, start), strict=True):
            found[name][parent] = list(follow(evidence, resume - start, newest[name].get(parent), PATIENCE))
        margins[parent] = dates[resume:], 24 * family.margin[resume:]
    for name in FAMILIES:
        store_lasting_days(name, found[name])
    _replace_margins(firsts, margins)
    return firsts


def _evidence(dates: Dates, family: Family, start: int) -> tuple[Evidence, Evidence]:
    """For each of FAMILIES."""
    loss = balance_by_hours(dates, family.hourly[0], family.hourly[1:], start)
    has_no_hours = np.isnan(family.hourly.sum(axis=0)).all(axis=1)[start:]
    loss[has_no_hours] = balance_by_days(dates, family.parent, family.children, start)[has_no_hours]
    shortfall = shortfall_by_days(dates, family.parent, family.counted, start)
    return with_margin(loss, family.margin + family.slow_margin), with_margin(shortfall, family.slow_margin)


def _member(span: DayRange, days: Days, service: Service, misread: list[int], is_parent: bool) -> Member:
    counts = (days.date >= service.first) & ~(service.is_retired & (days.date > service.last))
    is_misread = np.isin(days.date.astype(int), misread)
    has_bad_days = not is_parent and (counts & (is_misread | (days.coverage < 1))).any()
    earlier = _earlier_flows(span.meter, span.first) if has_bad_days and service.first < span.first else np.zeros(0)
    return Member(days, counts, is_misread, earlier)


def _earlier_flows(meter: str, before: np.datetime64) -> Floats:
    rows = query(
        f"""
        SELECT daily_flow::float4 AS flow FROM wfdd_store.comparable_days
        WHERE meter = $meter::text AND day < $before::date AND is_whole ORDER BY day DESC LIMIT {USUAL_DAYS}
        """,
        meter=meter,
        before=before,
    )
    return np.array([row["flow"] for row in reversed(rows)], np.float32).astype(float)


def _replace_margins(firsts: Firsts, margins: dict[str, tuple[Dates, Floats]]) -> None:
    query(
        """
        DELETE FROM wfdd_store.balance_margins b USING unnest($meter::text[], $first::date[]) w (meter, first)
        WHERE b.meter = w.meter AND b.day >= coalesce(w.first, '-infinity')
        """,
        meter=list(firsts),
        first=np.array(list(firsts.values())),
    )
    if wide := {meter: (days[each > 0], each[each > 0]) for meter, (days, each) in margins.items() if (each > 0).any()}:
        query(
            """
            INSERT INTO wfdd_store.balance_margins (meter, day, margin)
            SELECT * FROM unnest($meter::text[], $day::date[], $margin::float8[])
            """,
            meter=[meter for meter, (days, _) in wide.items() for _ in days],
            day=np.concatenate([days for days, _ in wide.values()]),
            margin=np.concatenate([each for _, each in wide.values()]),
        )


def _days_in_service(meters: list[str]) -> dict[str, Service]:
    rows = query(
        f"""
        SELECT meter, first_day - {EPOCH_DAY} AS first, last_day - {EPOCH_DAY} AS last, is_retired, longest_reading
        FROM wfdd_store.services WHERE meter = ANY ($meters::text[])
        """,
        meters=meters,
    )
    return {
        row["meter"]: Service(as_day(row["first"]), as_day(row["last"]), row["is_retired"], row["longest_reading"] or 0)
        for row in rows
    }


def _misread_days(ranges: list[DayRange]) -> dict[str, list[int]]:
    """On which each meter had a fault of its own. What a stopped sub-meter misses is not lost."""
    rows = query(
        f"""
        SELECT meter, ARRAY(
            SELECT day - {EPOCH_DAY} FROM wfdd_store.scores s
            WHERE s.meter = w.meter AND day >= w.first AND diagnosis = 'metering_error'
            UNION
            SELECT generate_series(lower(days) - {EPOCH_DAY}, upper(days) - 1 - {EPOCH_DAY})
            FROM wfdd_store.misscaled_days x WHERE x.meter = w.meter AND upper(days) > w.first) AS days
        FROM (SELECT meter, min(first) AS first
              FROM unnest($meter::text[], $first::date[]) r (meter, first) GROUP BY 1) w
        """,
        **by_column(ranges, "meter", "first"),
    )
    return {row["meter"]: row["days"] for row in rows}
