"""Setting a parent meter against its sub-meters, and storing what is lost between them."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from wfdd_db.maths.alarms.balance import HISTORY_DAYS, MOST_CLOCKS, PATIENCE, balance_by_days, balance_by_hours
from wfdd_db.maths.alarms.lasting import LOOK_BACK, follow
from wfdd_db.maths.arrays import ONE_DAY, Dates, Floats
from wfdd_db.maths.days.features import DAILY, Days
from wfdd_db.server.alarms.lasting import rewind, store_lasting_days
from wfdd_db.server.days.loading import DayRange, load_ranges
from wfdd_db.server.spi import EPOCH_DAY, as_day, by_column, query

WHOLE_DAY = 0.999  # coverage, without which a day's total cannot be set against another's


class Service(NamedTuple):
    first: np.datetime64  # NaT if it has no whole day yet
    last: np.datetime64
    is_retired: bool  # no more readings are expected


def replace_balances(children: dict[str, list[str]], changed_from: dict[str, np.datetime64]) -> None:
    """Of each parent in `changed_from`. One that no longer has children loses its balance."""
    never = np.datetime64("NaT", "D")
    newest = rewind("balance", {parent: first if children[parent] else never for parent, first in changed_from.items()})
    families = {parent: [parent, *children[parent]] for parent in changed_from if children[parent]}
    in_service = _days_in_service(list(chain(*families.values())))
    ranges = []
    for parent in families:
        first = np.maximum(in_service[parent].first, changed_from[parent] - HISTORY_DAYS * ONE_DAY)
        if first <= (last := in_service[parent].last) and changed_from[parent] <= last:
            ranges.append(DayRange(parent, first, last))
    members = [replace(span, meter=meter) for span in ranges for meter in families[span.meter]]
    misread, loaded, found = _misread_days(members), load_ranges(members), {}
    for span in ranges:
        parent, meters = span.meter, families[span.meter]
        dates = np.arange(span.first, span.last + ONE_DAY)
        hourly, daily = _clocks(dates, [in_service[meter] for meter in meters], islice(loaded, len(meters)))
        is_misread = np.isin(dates.astype(int), [day for meter in meters for day in misread[meter]])
        hourly[:, is_misread] = daily[:, is_misread] = np.nan
        resume = int((dates < changed_from[parent]).sum())
        start = max(resume - LOOK_BACK, 0)
        evidence = balance_by_hours(dates, hourly[0], hourly[1:], start)
        has_no_hours = np.isnan(hourly.sum(axis=0)).all(axis=1)[start:]
        evidence[has_no_hours] = balance_by_days(dates, daily[0], daily[1:].sum(axis=0), start)[has_no_hours]
        found[parent] = list(follow(evidence, resume - start, newest.get(parent), PATIENCE))
    store_lasting_days("balance", found)


def _clocks(dates: Dates, services: list[Service], meters: Iterable[Days]) -> tuple[Floats, Floats]:
    """The hourly and daily flows of the parent, which comes first, and of its sub-meters summed into a few clocks."""
    hourly = np.zeros((1 + min(len(services) - 1, MOST_CLOCKS), len(dates), 24))
    daily = np.zeros(hourly.shape[:2])
    has_child = np.zeros(len(dates), bool)
    for place, (service, days) in enumerate(zip(services, meters, strict=True)):
        # Before a sub-meter is fitted and after it is retired, its branch is simply not metered.
        counts = (dates >= service.first) & ~(service.is_retired & (dates > service.last))
        group = 0 if place == 0 else 1 + (place - 1) % MOST_CLOCKS
        hourly[group, counts] += days.hourly[counts]
        daily[group, counts] += np.where(days.coverage >= WHOLE_DAY, days.features[:, DAILY], np.nan)[counts]
        has_child |= counts & (place > 0)
    hourly[:, ~has_child] = daily[:, ~has_child] = np.nan
    return hourly, daily


def _days_in_service(meters: list[str]) -> dict[str, Service]:
    rows = query(
        f"""
        SELECT meter, first_day - {EPOCH_DAY} AS first, last_day - {EPOCH_DAY} AS last, is_retired
        FROM wfdd_store.services WHERE meter = ANY ($meters::text[])
        """,
        meters=meters,
    )
    return {row["meter"]: Service(as_day(row["first"]), as_day(row["last"]), row["is_retired"]) for row in rows}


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
