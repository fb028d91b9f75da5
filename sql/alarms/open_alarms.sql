-- The planner is told to expect few. Expecting many, it would spend seconds compiling each query on the open alarms.
CREATE OR REPLACE FUNCTION wfdd_store.running_alarms() RETURNS TABLE (meter text, family text, opened_on date)
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER ROWS 1 SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN QUERY
    SELECT a.meter, 'use', opened FROM wfdd_store.alarm_state a, unnest(running_faults || use_streak) opened WHERE opened IS NOT NULL
    UNION
    SELECT a.meter, 'metering', coalesce(metering_streak, judged_through + 1) FROM wfdd_store.alarm_state a
    WHERE coalesce(metering_streak, silent_through) IS NOT NULL
    UNION
    SELECT i.meter, i.family, i.opened_on FROM wfdd_store.identities i WHERE is_running
    UNION
    SELECT m.meter, 'limit ' || limit_id, (since AT TIME ZONE time_zone)::date
    FROM wfdd_store.breaches JOIN wfdd_store.limits USING (limit_id) JOIN wfdd_store.meters m USING (meter)
    JOIN wfdd_store.sites USING (site) WHERE is_running;
END $$;

-- It starts from the runs that can still be open, so its cost does not grow with history. OFFSET 0 keeps that order.
CREATE OR REPLACE VIEW wfdd_store.open_meter_alarms AS
SELECT alarm.* FROM wfdd_store.running_alarms() candidate, LATERAL (
    SELECT * FROM wfdd_store.alarms a
    WHERE (a.meter, a.family, a.opened_on) = (candidate.meter, candidate.family, candidate.opened_on) OFFSET 0) alarm
WHERE status IN ('open', 'acknowledged', 'unresolved');

CREATE OR REPLACE VIEW wfdd_store.attention AS
SELECT site, meter, first_day, raised_on, last_day, days, diagnosis, status, excess_volume, explanation, extra_flow, unit,
    cost, currency, seen_through, note, first_day_start, raised_on_start, last_day_start, seen_through_start,
    NULL AS monitor, cause, priority, alarm_id, incident_id, yearly_cost, yearly_volume, medium, repair,
    family, opened_on, goes_on, is_acknowledged
FROM wfdd_store.open_meter_alarms
UNION ALL
SELECT e.site, e.top_meter AS meter, e.first_day, e.raised_on, e.last_day, e.last_day - e.first_day + 1 AS days,
    'non_routine' AS diagnosis, e.status, NULL AS excess_volume, e.explanation, NULL AS extra_flow, NULL AS unit,
    NULL AS cost, NULL AS currency, e.last_day AS seen_through, e.note,
    wfdd_store.day_start(e.first_day, e.time_zone), wfdd_store.day_start(e.raised_on, e.time_zone),
    wfdd_store.day_start(e.last_day, e.time_zone), wfdd_store.day_start(e.last_day, e.time_zone),
    m.monitor, 'odd_pattern' AS cause, 'normal' AS priority, e.alarm_id, e.alarm_id AS incident_id, NULL AS yearly_cost,
    NULL AS yearly_volume, NULL AS medium, NULL AS repair,
    'use' AS family, NULL AS opened_on, true AS goes_on, e.status = 'acknowledged' AS is_acknowledged
FROM wfdd_store.monitors m, LATERAL (
    SELECT site, top_meter, first_day, last_day, status, explanation, note, time_zone, alarm_id,
        ((raised_at - interval '1 second') AT TIME ZONE time_zone)::date AS raised_on
    FROM wfdd_store.episodes e WHERE e.monitor = m.monitor AND e.started_at = m.open_episode OFFSET 0) e
WHERE m.open_episode IS NOT NULL AND e.status IN ('open', 'acknowledged');

CREATE OR REPLACE VIEW wfdd_store.ranked_attention AS
SELECT *, row_number() OVER (incident ORDER BY priority = 'low', yearly_volume DESC NULLS LAST, first_day, meter, alarm_id) = 1 AS is_lead,
    bool_or(is_acknowledged) OVER incident AS is_in_hand
FROM wfdd_store.attention WINDOW incident AS (PARTITION BY incident_id);

-- So that an empty list is never taken for all being well. It has the columns of ranked_attention.
CREATE OR REPLACE VIEW wfdd_store.stale_scoring AS
SELECT site, NULL::text AS meter, since AS first_day, since AS raised_on, today AS last_day, today - since + 1 AS days,
    'metering_error' AS diagnosis, 'open' AS status, NULL::float8 AS excess_volume,
    format('Scoring is stale for %s of this site''s meters, so a new fault would not show: ask whoever runs the database.', meters) AS explanation,
    NULL::float8 AS extra_flow, NULL::text AS unit, NULL::float8 AS cost, NULL::text AS currency, today AS seen_through, NULL::text AS note,
    wfdd_store.day_start(since, time_zone) AS first_day_start, wfdd_store.day_start(since, time_zone) AS raised_on_start,
    wfdd_store.day_start(today, time_zone) AS last_day_start, wfdd_store.day_start(today, time_zone) AS seen_through_start,
    NULL::text AS monitor, 'stale_scoring' AS cause, 'high' AS priority, id AS alarm_id, id AS incident_id, NULL::float8 AS yearly_cost,
    NULL::float8 AS yearly_volume, NULL::text AS medium, NULL::text AS repair, 'stale' AS family, since AS opened_on, true AS goes_on,
    false AS is_acknowledged, true AS is_lead, false AS is_in_hand
FROM wfdd_store.stale_sites JOIN wfdd_store.visible_sites USING (site),
    LATERAL (SELECT (now() AT TIME ZONE time_zone)::date AS today,
        ((SELECT coalesce(run_finished_at, set_up_at) FROM wfdd_store.state) AT TIME ZONE time_zone)::date AS since) clock,
    wfdd_store.id_of(site, 'stale', since) id;

-- A column that wfdd.fault_alarms gains goes at the end here too, which is after monitor.
CREATE OR REPLACE VIEW wfdd.open_alarms AS
SELECT row_number() OVER ranking AS rank,
    site, meter, first_day, raised_on, last_day, days, diagnosis, status, excess_volume, explanation, extra_flow, unit,
    cost, currency, seen_through, note, first_day_start, raised_on_start, last_day_start, seen_through_start,
    monitor, cause, priority, alarm_id, incident_id, yearly_cost, yearly_volume, medium, repair, is_lead
FROM (TABLE wfdd_store.ranked_attention UNION ALL TABLE wfdd_store.stale_scoring) listed
WINDOW ranking AS (ORDER BY cause <> 'stale_scoring', priority = 'low', yearly_cost DESC NULLS LAST, NOT is_lead, priority <> 'high',
    yearly_volume IS NULL, medium IS DISTINCT FROM 'water', yearly_volume DESC, first_day, meter, monitor, alarm_id)
ORDER BY rank;

CALL wfdd_internal.describe('wfdd.open_alarms',
    'What still needs attention, the costliest first: fault alarms, standing flows, broken limits and monitors'' episodes.',
    wfdd_internal.meanings_in('wfdd.fault_alarms') || '{
    "rank": "1 for the highest yearly cost. Alarms without a cost follow, by priority and yearly volume, and those of low priority come last.",
    "meter": "The meter; for an episode, the one most to blame. NULL in the row which says that a site''s scoring is stale.",
    "monitor": "The monitor whose episode it is, and the name to acknowledge it by. NULL for a meter''s alarm.",
    "is_lead": "True for the one alarm that stands for its incident."}');
