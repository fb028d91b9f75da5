"""The first stage of a run: meters' changed readings become hourly flows."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from wfdd_db.maths.arrays import Words
from wfdd_db.maths.cleaning.hourly import HourlyFlows, to_hours
from wfdd_db.maths.cleaning.readings import Readings
from wfdd_db.maths.cleaning.rules import Cleaned, clean
from wfdd_db.maths.clock import local_day
from wfdd_db.server.cleaning.flows import Change, replace_flows
from wfdd_db.server.cleaning.readings import FINITE_VALUE, PLAUSIBLE_TIME, Context, load_contexts, load_sources
from wfdd_db.server.spi import by_column, query, while_quick


@dataclass(frozen=True)
class CleanedMeter:
    meter: str
    redo_from: float
    flows: HourlyFlows
    first_reading: float | None
    last_reading: float | None
    known_until: float | None
    last_day: date | None
    step: float | None


def clean_meters(names: list[str]) -> int:
    """Recompute each meter from the first day that its changes can affect, to its newest reading."""
    newest_set_aside = _newest_set_aside(names)
    batch = []
    for context in while_quick(load_contexts(load_sources(names))):
        cleaned = clean(context.readings, context.source.meter)
        listed = (cleaned.reasons != "") & (context.readings.time >= context.redo_from)
        was_listed = newest_set_aside.get(context.source.name, np.nan) >= context.redo_from
        if context.has_unusable or listed.any() or was_listed:
            _store_set_aside(context, context.readings[listed], cleaned.reasons[listed])
        batch.append(_summarise(context, cleaned))
    changes = replace_flows({done.meter: (done.redo_from, done.flows) for done in batch})
    _store_progress(batch, changes)
    return len(batch)


def _store_progress(batch: list[CleanedMeter], changes: list[Change]) -> None:
    query(
        """
        UPDATE wfdd_store.progress p SET clean_from = NULL, error = NULL, failed_at = NULL,
            first_reading = least(p.first_reading, to_timestamp(o.first_reading)),
            -- A meter whose readings were all dropped still has its history.
            last_reading = coalesce(to_timestamp(o.last_reading),
                CASE WHEN raw_from IS NOT NULL THEN least(p.last_reading, raw_from) END),
            known_until = coalesce(to_timestamp(o.known_until),
                CASE WHEN raw_from IS NOT NULL THEN least(p.known_until, raw_from) END),
            reading_step = coalesce(make_interval(secs => step), CASE WHEN raw_from IS NOT NULL THEN reading_step END),
            first_hour = CASE WHEN p.first_hour < to_timestamp(redo_from) THEN p.first_hour
                ELSE to_timestamp(o.first_hour) END,
            known_hours = known_hours + added_hours,
            score_from = least(score_from, changed_day, judged_through + 1, last_day),
            stale_from = least(stale_from, changed_day), flows_version = flows_version + 1
        FROM unnest($meter::text[], $redo_from::float8[], $first_reading::float8[], $last_reading::float8[],
            $known_until::float8[], $last_day::date[], $step::float8[], $first_hour::float8[], $changed_day::date[],
            $added_hours::float8[])
            o (meter, redo_from, first_reading, last_reading, known_until, last_day, step, first_hour, changed_day,
                added_hours)
        WHERE p.meter = o.meter
        """,
        first_hour=[min(done.flows.start[:1].tolist(), default=None) for done in batch],
        **by_column(batch, "meter", "redo_from", "first_reading", "last_reading", "known_until", "last_day", "step"),
        **by_column(changes, "changed_day", "added_hours"),
    )


def _summarise(context: Context, cleaned: Cleaned) -> CleanedMeter:
    times, spans, zone = context.readings.time, cleaned.spans, context.source.meter.zone
    flows = to_hours(spans[np.searchsorted(spans.end, context.redo_from, "right") :], zone)
    return CleanedMeter(
        meter=context.source.name,
        redo_from=context.redo_from,
        flows=flows[np.searchsorted(flows.start, context.redo_from) :],
        first_reading=times[0] if len(times) else None,
        last_reading=times[-1] if len(times) else None,
        known_until=spans.end[-1] if len(spans) else None,
        last_day=local_day(spans.end[-1], zone) if len(spans) else None,
        step=spans.step[-1] if len(spans) else None,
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
    query(
        f"""
        INSERT INTO wfdd_store.set_aside
        SELECT $meter::text, to_timestamp(time), value, reason
        FROM unnest($time::float8[], $value::float8[], $reason::text[]) found (time, value, reason)
        UNION ALL
        SELECT meter, ts, value, CASE WHEN NOT {PLAUSIBLE_TIME} THEN 'implausible_time'
            WHEN {FINITE_VALUE} THEN 'before_retention' ELSE 'not_a_number' END
        FROM wfdd.readings
        WHERE meter = $meter::text AND ts >= to_timestamp($since::float8)
            AND NOT ({PLAUSIBLE_TIME} AND {FINITE_VALUE} AND ts >= to_timestamp($raw_from::float8))
        ON CONFLICT DO NOTHING
        """,
        meter=source.name,
        since=min(context.redo_from, source.changed_at if source.changed_at > 0 else -np.inf),
        raw_from=source.raw_from,
        time=readings.time,
        value=readings.value,
        reason=reasons,
    )
