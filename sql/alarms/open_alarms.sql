-- It starts from the streaks that can still be open, so its cost does not grow with history. OFFSET 0 keeps that order.
CREATE OR REPLACE VIEW wfdd_store.attention AS
SELECT a.*, NULL::text AS monitor
FROM (
    SELECT meter, use_streak AS first_day FROM wfdd_store.progress WHERE use_streak IS NOT NULL
    UNION
    SELECT meter, coalesce(metering_streak, judged_through + 1) FROM wfdd_store.progress
    WHERE coalesce(metering_streak, silent_through) IS NOT NULL
    UNION
    SELECT meter, first_day FROM wfdd_store.leak_tails WHERE still_flowing) c,
    LATERAL (SELECT * FROM wfdd_store.alarms a WHERE a.meter = c.meter AND a.first_day = c.first_day OFFSET 0) a
WHERE a.status IN ('open', 'acknowledged', 'unresolved')
UNION ALL
SELECT e.site, e.top_meter, e.first_day, raised_on, e.last_day, e.last_day - e.first_day + 1, 'non_routine', e.status,
    NULL, e.explanation, NULL, NULL, NULL, NULL, e.last_day, e.note,
    wfdd_store.day_start(e.first_day, e.time_zone), wfdd_store.day_start(raised_on, e.time_zone),
    wfdd_store.day_start(e.last_day, e.time_zone), wfdd_store.day_start(e.last_day, e.time_zone), e.monitor
FROM wfdd_store.monitors m,
    LATERAL (SELECT *, ((raised_at - interval '1 second') AT TIME ZONE time_zone)::date AS raised_on
             FROM wfdd_store.episodes e WHERE e.monitor = m.monitor AND e.started_at = m.open_episode OFFSET 0) e
WHERE m.open_episode IS NOT NULL AND e.status IN ('open', 'acknowledged');

CREATE OR REPLACE VIEW wfdd.open_alarms AS
SELECT row_number() OVER ranking AS rank, * FROM wfdd_store.attention
WINDOW ranking AS (ORDER BY cost DESC NULLS LAST, excess_volume DESC NULLS LAST, first_day, meter, monitor) ORDER BY rank;

DO $$
DECLARE
    inherited jsonb := (SELECT jsonb_object_agg(attname, col_description(attrelid, attnum)) FROM pg_attribute
                        WHERE attrelid = 'wfdd.fault_alarms'::regclass);
BEGIN
    CALL wfdd_internal.describe('wfdd.open_alarms',
        'The fault alarms and monitors'' episodes that still need attention, the costliest first.', inherited || '{
        "rank": "1 for the highest cost. Alarms without a tariff follow, by lost volume.",
        "meter": "The meter; for an episode, the one most to blame.",
        "monitor": "The monitor whose episode it is, and the name to acknowledge it by. NULL for a meter''s alarm."}');
END $$;
