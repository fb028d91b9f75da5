-- It starts from the runs that can still be open, so its cost does not grow with history. OFFSET 0 keeps that order.
CREATE OR REPLACE VIEW wfdd_store.open_meter_alarms AS
SELECT site, candidate.meter, candidate.opened_on, first_day, raised_on, last_day, days, diagnosis, status, excess_volume,
    explanation, extra_flow, unit, cost, currency, seen_through, note, first_day_start, raised_on_start, last_day_start,
    seen_through_start, is_doubtful, cause, priority
FROM (
    -- The planner expects an equality to keep few rows. Expecting many, it would spend seconds compiling the query.
    SELECT meter, unnest(running_faults || use_streak) FROM wfdd_store.alarm_state
    WHERE sign(cardinality(running_faults) + num_nonnulls(use_streak)) = 1
    UNION
    SELECT meter, coalesce(metering_streak, judged_through + 1) FROM wfdd_store.alarm_state
    WHERE coalesce(metering_streak, silent_through) IS NOT NULL) candidate (meter, opened_on),
LATERAL (
    SELECT site, first_day, raised_on, last_day, days, diagnosis, status, excess_volume, explanation,
        extra_flow, unit, cost, currency, seen_through, note, first_day_start, raised_on_start, last_day_start,
        seen_through_start, is_doubtful, cause, priority
    FROM wfdd_store.alarms a WHERE a.meter = candidate.meter AND a.opened_on = candidate.opened_on OFFSET 0) alarm
WHERE candidate.opened_on IS NOT NULL AND status IN ('open', 'acknowledged', 'unresolved');

CREATE OR REPLACE VIEW wfdd_store.attention AS
SELECT site, meter, first_day, raised_on, last_day, days, diagnosis, status, excess_volume, explanation, extra_flow, unit,
    cost, currency, seen_through, note, first_day_start, raised_on_start, last_day_start, seen_through_start,
    NULL AS monitor, is_doubtful, cause, priority, opened_on
FROM wfdd_store.open_meter_alarms
UNION ALL
SELECT e.site, e.top_meter AS meter, e.first_day, e.raised_on, e.last_day, e.last_day - e.first_day + 1 AS days,
    'non_routine' AS diagnosis, e.status, NULL AS excess_volume, e.explanation, NULL AS extra_flow, NULL AS unit,
    NULL AS cost, NULL AS currency, e.last_day AS seen_through, e.note,
    wfdd_store.day_start(e.first_day, e.time_zone), wfdd_store.day_start(e.raised_on, e.time_zone),
    wfdd_store.day_start(e.last_day, e.time_zone), wfdd_store.day_start(e.last_day, e.time_zone),
    m.monitor, false AS is_doubtful, 'odd_pattern' AS cause, 'normal' AS priority, NULL AS opened_on
FROM wfdd_store.monitors m, LATERAL (
    SELECT site, top_meter, first_day, last_day, status, explanation, note, time_zone,
        ((raised_at - interval '1 second') AT TIME ZONE time_zone)::date AS raised_on
    FROM wfdd_store.episodes e WHERE e.monitor = m.monitor AND e.started_at = m.open_episode OFFSET 0) e
WHERE m.open_episode IS NOT NULL AND e.status IN ('open', 'acknowledged');

-- A column that wfdd.fault_alarms gains goes at the end here too, which is after monitor.
CREATE OR REPLACE VIEW wfdd.open_alarms AS
SELECT row_number() OVER ranking AS rank,
    site, meter, first_day, raised_on, last_day, days, diagnosis, status, excess_volume, explanation, extra_flow, unit,
    cost, currency, seen_through, note, first_day_start, raised_on_start, last_day_start, seen_through_start,
    monitor, is_doubtful, cause, priority
FROM wfdd_store.attention
WINDOW ranking AS (ORDER BY priority = 'low', cost DESC NULLS LAST, excess_volume DESC NULLS LAST, first_day, meter, monitor)
ORDER BY rank;

DO $$
DECLARE
    inherited jsonb := (SELECT jsonb_object_agg(attname, col_description(attrelid, attnum)) FROM pg_attribute
                        WHERE attrelid = 'wfdd.fault_alarms'::regclass);
BEGIN
    CALL wfdd_internal.describe('wfdd.open_alarms',
        'The fault alarms and monitors'' episodes that still need attention, the costliest first.', inherited || '{
        "rank": "1 for the highest cost. Alarms without a tariff follow, by lost volume, and those of low priority come last.",
        "meter": "The meter; for an episode, the one most to blame.",
        "monitor": "The monitor whose episode it is, and the name to acknowledge it by. NULL for a meter''s alarm."}');
END $$;
