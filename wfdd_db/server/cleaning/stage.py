"""The first stage of a run: meters' changed readings become hourly flows."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from wfdd_db.maths.arrays import Words
from wfdd_db.maths.cleaning.hourly import HourlyFlows, to_hours
from wfdd_db.maths.cleaning.paces import usual_lull
from wfdd_db.maths.cleaning.readings import Readings
from wfdd_db.maths.clock import local_day
from wfdd_db.server.cleaning.flows import Changes, replace_flows
from wfdd_db.server.cleaning.readings import (
    FINITE_VALUE,
    PLAUSIBLE_TIME,
    Context,
    Source,
    load_context,
    load_contexts,
    load_sources,
)
from wfdd_db.server.spi import by_column, count_done, query, while_quick

ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class CleanedMeter:
    meter: str
    redo_from: float
    flows: HourlyFlows
    periods: tuple[int, ...]
    first_reading: float | None
    last_reading: float | None
    known_until: float | None
    last_day: date | None
    step: float | None
    usual_lull: float | None
    is_calm: bool


def clean_meters(names: list[str]) -> int:
    """Recompute each meter from the first hour that its changes can affect, to its newest reading."""
    query("SELECT wfdd_internal.reclock_kept_hours($names::text[])", names=names)
    newest_set_aside = _newest_set_aside(names)
    batch = []
    for context in while_quick(load_contexts(load_sources(names))):
        done, rest = _clean_slice(context, newest_set_aside.get(context.source.name, np.nan))
        while rest:
            later, rest = _clean_slice(load_context(rest), newest_set_aside=np.inf)
            done = _joined(done, later)
        batch.append(done)
    changes = replace_flows(
        {done.meter: (done.redo_from, done.flows) for done in batch}, [done.periods for done in batch]
    )
    _record_progress(batch, changes)
    return count_done(names, {done.meter for done in batch})


def _clean_slice(context: Context, newest_set_aside: float) -> tuple[CleanedMeter, Source | None]:
    reasons = context.cleaned.reasons
    listed = (reasons != "") & (context.readings.time >= context.redo_from)
    if context.has_unusable or listed.any() or newest_set_aside >= context.redo_from:
        _store_set_aside(context, context.readings[listed], reasons[listed])
    return _summarise(context), context.rest


def _joined(earlier: CleanedMeter, later: CleanedMeter) -> CleanedMeter:
    flows = HourlyFlows.joined([earlier.flows[earlier.flows.start < later.redo_from], later.flows])
    first_reading = earlier.first_reading or later.first_reading
    return replace(later, redo_from=min(earlier.redo_from, later.redo_from), flows=flows, first_reading=first_reading)


def _record_progress(batch: list[CleanedMeter], changes: Changes) -> None:
    query(
        """
        SELECT wfdd_internal.record_cleaning(meters => $meter::text[], redone_from => $redo_from::float8[],
            first_readings => $first_reading::float8[], last_readings => $last_reading::float8[],
            known_ends => $known_until::float8[], last_days => $last_day::date[], steps => $step::float8[],
            first_hours => $first_hour::float8[], changed_days => $changed_day::date[],
            added_hours => $added_hours::float8[], are_calm => $is_calm::bool[], lulls => $usual_lull::float8[])
        """,
        first_hour=[min(done.flows.start[:1].tolist(), default=None) for done in batch],
        **by_column(batch, "meter", "redo_from", "first_reading", "last_reading"),
        **by_column(batch, "known_until", "last_day", "step", "is_calm", "usual_lull"),
        **vars(changes),
    )


def _summarise(context: Context) -> CleanedMeter:
    times, spans, zone = context.readings.time, context.cleaned.spans, context.source.meter.zone
    return CleanedMeter(
        meter=context.source.name,
        redo_from=context.redo_from,
        flows=to_hours(spans, zone, context.redo_from),
        periods=context.source.periods,
        first_reading=times[0] if len(times) else None,
        last_reading=times[-1] if len(times) else None,
        known_until=spans.end[-1] if len(spans) else None,
        last_day=local_day(spans.end[-1], zone) if len(spans) else None,
        step=spans.step[-1] if len(spans) else None,
        usual_lull=usual_lull(spans) if len(spans) else None,
        is_calm=context.is_calm,
    )


def _newest_set_aside(names: list[str]) -> dict[str, float]:
    rows = query(
        """
        SELECT meter, (SELECT date_part('epoch', max(ts)) FROM wfdd_store.set_aside a
                       WHERE a.meter = w.meter) AS time
        FROM unnest($names::text[]) w (meter)
        """,
        names=names,
    )
    return {row["meter"]: row["time"] for row in rows if row["time"] is not None}


def _store_set_aside(context: Context, readings: Readings, reasons: Words) -> None:
    source = context.source
    query(
        "DELETE FROM wfdd_store.set_aside WHERE meter = $meter::text AND ts >= to_timestamp($since::float8)",
        meter=source.name,
        since=context.redo_from,
    )
    for first in range(0, len(readings), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        query(
            """
            INSERT INTO wfdd_store.set_aside (meter, ts, value, reason)
            SELECT $meter::text, to_timestamp(time), value, reason
            FROM unnest($time::float8[], $value::float8[], $reason::text[]) found (time, value, reason)
            ON CONFLICT DO NOTHING
            """,
            meter=source.name,
            time=readings.time[rows],
            value=readings.value[rows],
            reason=reasons[rows],
        )
    query(
        f"""
        INSERT INTO wfdd_store.set_aside (meter, ts, value, reason)
        SELECT meter, ts, value, CASE WHEN NOT {PLAUSIBLE_TIME} THEN 'implausible_time'
            WHEN {FINITE_VALUE} THEN 'before_retention' ELSE 'not_a_number' END
        FROM wfdd.readings
        WHERE meter = $meter::text AND ts BETWEEN to_timestamp($since::float8) AND to_timestamp($until::float8)
            AND NOT ({PLAUSIBLE_TIME} AND {FINITE_VALUE} AND ts >= to_timestamp($raw_from::float8))
        ON CONFLICT DO NOTHING
        """,
        meter=source.name,
        since=min(context.redo_from, source.changed_at if source.changed_at > 0 else -np.inf),
        until=context.until,
        raw_from=source.raw_from,
    )
