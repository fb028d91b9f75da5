"""The first stage of a run: a meter's changed readings become hourly flows."""

from datetime import date

import numpy as np

from wfdd_db.maths.cleaning import Cleaned, clean
from wfdd_db.maths.clock import day_start, local_day
from wfdd_db.maths.hourly import HourlyFlows, to_hours
from wfdd_db.maths.readings import Readings
from wfdd_db.server.readings import BEGINNING, FINITE_VALUE, PLAUSIBLE_TIME, load_meter, load_with_context
from wfdd_db.server.spi import query, query_one


def clean_meter(name: str) -> None:
    """Recompute from the first day that the changes can affect, to the meter's newest reading."""
    meter = load_meter(name)
    changed_at = query_one(
        "SELECT date_part('epoch', least(clean_from, now())) AS at FROM wfdd_store.progress WHERE meter = $meter::text",
        meter=name,
    )["at"]
    readings, first_day = load_with_context(name, meter, changed_at)
    cleaned = clean(readings, meter)
    flows = to_hours(cleaned.spans, meter.zone)

    _store_set_aside(name, readings, cleaned, day_start(first_day, meter.zone) if first_day != BEGINNING else -np.inf)
    changed_day = _store_flows(name, flows[flows.day >= np.datetime64(first_day)], first_day)
    spans = cleaned.spans
    query(
        """
        UPDATE wfdd_store.progress SET clean_from = NULL, last_reading = to_timestamp($last::float8),
            known_until = to_timestamp($known_until::float8), reading_step = make_interval(secs => $step::float8),
            score_from = least(score_from, $changed_day::date, judged_through + 1, $last_day::date)
        WHERE meter = $meter::text
        """,
        meter=name,
        last=readings.time[-1] if len(readings) else None,
        known_until=spans.end[-1] if len(spans) else None,
        step=spans.step[-1] if len(spans) else None,
        changed_day=changed_day,
        last_day=local_day(spans.end[-1], meter.zone) if len(spans) else None,
    )


def _store_set_aside(name: str, readings: Readings, cleaned: Cleaned, since: float) -> None:
    listed = (cleaned.reasons != "") & (readings.time >= since)
    query(
        "DELETE FROM wfdd_store.set_aside WHERE meter = $meter::text AND ts >= to_timestamp($since::float8)",
        meter=name,
        since=since,
    )
    query(
        f"""
        INSERT INTO wfdd_store.set_aside
        SELECT $meter::text, to_timestamp(time), value, reason
        FROM unnest($time::float8[], $value::float8[], $reason::text[]) found (time, value, reason)
        UNION ALL
        SELECT meter, ts, value, CASE WHEN {PLAUSIBLE_TIME} THEN 'not_a_number' ELSE 'implausible_time' END
        FROM wfdd.readings
        WHERE meter = $meter::text AND ts >= to_timestamp($since::float8) AND NOT ({PLAUSIBLE_TIME} AND {FINITE_VALUE})
        ON CONFLICT DO NOTHING
        """,
        meter=name,
        since=since,
        time=readings.time[listed],
        value=readings.value[listed],
        reason=cleaned.reasons[listed],
    )


def _store_flows(name: str, flows: HourlyFlows, first_day: date) -> str | None:
    """Write only the hours that differ, since each write makes the aggregate redo that day. Returns the first."""
    removed = query_one(
        """
        WITH removed AS (
            DELETE FROM wfdd_store.hourly WHERE meter = $meter::text AND day >= $first_day::date
                AND (day, ts) NOT IN (SELECT day, to_timestamp(start)
                                      FROM unnest($day::date[], $start::float8[]) kept (day, start))
            RETURNING day)
        SELECT to_char(min(day), 'YYYY-MM-DD') AS day FROM removed
        """,
        meter=name,
        first_day=first_day,
        day=flows.day,
        start=flows.start,
    )
    written = query_one(
        """
        WITH periods AS MATERIALIZED (
            SELECT ARRAY(SELECT wfdd_internal.period_of(hour, s.period_starts) FROM generate_series(0, 23) hour)
                AS of_hour
            FROM wfdd_store.meters m JOIN wfdd_store.sites s USING (site) WHERE m.meter = $meter::text),
        written AS (
            INSERT INTO wfdd_store.hourly AS old
            SELECT $meter::text, day, hour, CASE WHEN NOT coarse THEN of_hour[hour + 1] END, to_timestamp(start),
                volume, known_hours, gap_volume
            FROM periods, unnest($day::date[], $hour::int[], $start::float8[], $volume::float8[],
                $known_hours::float8[], $gap_volume::float8[], $coarse::bool[])
                flow (day, hour, start, volume, known_hours, gap_volume, coarse)
            ON CONFLICT (meter, day, ts) DO UPDATE
            SET hour = excluded.hour, period = excluded.period, volume = excluded.volume,
                known_hours = excluded.known_hours, gap_volume = excluded.gap_volume
            WHERE (old.hour, old.period, old.volume, old.known_hours, old.gap_volume) IS DISTINCT FROM
                (excluded.hour, excluded.period, excluded.volume, excluded.known_hours, excluded.gap_volume)
            RETURNING day)
        SELECT to_char(min(day), 'YYYY-MM-DD') AS day FROM written
        """,
        meter=name,
        **vars(flows),
    )
    return min(filter(None, [removed["day"], written["day"]]), default=None)
