CREATE OR REPLACE VIEW wfdd.system_alarms AS
SELECT site, meter, day, day_start, diagnosis, excess_volume FROM wfdd.daily_scores WHERE is_alarm;

CALL wfdd_internal.describe('wfdd.system_alarms', 'Every alarmed day, before the consecutive-day rule.', '{
    "excess_volume": "Use above what was expected, in m3 or kWh; negative if below."}');

-- Scoring stores each streak's first day, so this is a plain GROUP BY. It is done meter by meter, so that a filter
-- on the site, the meter or the first day reaches the index.
CREATE OR REPLACE VIEW wfdd_store.streaks AS
SELECT m.site, m.meter, m.unit, k.first_day, k.last_day, k.alarmed_days, k.diagnosis, k.symptom, k.excess_volume,
    k.leak_volume, k.leak_flow, k.worst_day, k.expected_volume
FROM wfdd_store.meters m, LATERAL (
    SELECT streak_start AS first_day, max(day) AS last_day, array_agg(day ORDER BY day) AS alarmed_days,
        coalesce(mode() WITHIN GROUP (ORDER BY diagnosis) FILTER (WHERE diagnosis <> 'non_routine'), 'non_routine') AS diagnosis,
        mode() WITHIN GROUP (ORDER BY symptom) AS symptom,
        sum(excess_volume ORDER BY day) AS excess_volume,
        sum(coalesce(leak_volume, excess_volume) ORDER BY day) AS leak_volume,
        -- The first and last days of a leak are mostly partial.
        percentile_cont(0.75) WITHIN GROUP (ORDER BY coalesce(leak_volume, excess_volume) / 24) AS leak_flow,
        max(excess_volume) AS worst_day,
        sum(expected_volume ORDER BY day) AS expected_volume
    FROM (
        SELECT streak_start, day, diagnosis, symptom, excess_volume, leak_volume, expected_volume
        FROM wfdd_store.scores s WHERE s.meter = m.meter AND streak_start IS NOT NULL
        UNION ALL
        SELECT coalesce(metering_streak, judged_through + 1), silent_through, 'metering_error', 'missing', NULL, NULL, NULL
        FROM wfdd_store.alarm_state state WHERE state.meter = m.meter AND silent_through IS NOT NULL
    ) alarmed
    GROUP BY streak_start) k;

-- A function, so that no query on the alarms has to plan a scan of the days. It is seldom called.
CREATE OR REPLACE FUNCTION wfdd_store.median_day(name text) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY volume) FROM wfdd_store.daily WHERE meter = name AND volume > 0);
END $$;

CREATE OR REPLACE VIEW wfdd_store.alarms AS
SELECT k.site, k.meter, k.first_day, a.raised_on, k.last_day, a.days, k.diagnosis,
    CASE
        WHEN r.accepted THEN 'accepted'
        WHEN r.resolved_through >= a.seen_through THEN 'resolved'
        WHEN NOT a.is_running AND t.still_flowing THEN 'unresolved'
        WHEN NOT a.is_running THEN 'ended'
        WHEN r.acknowledged THEN 'acknowledged'
        ELSE 'open'
    END AS status,
    a.excess_volume,
    wfdd_store.explain(k.diagnosis, k.symptom, u.base_unit, coalesce(lasting.flow, a.extra_flow),
        k.expected_volume / a.days, lasting.flow IS NOT NULL) AS explanation,
    a.extra_flow, u.base_unit AS unit,
    greatest(a.excess_volume, 0 * a.excess_volume) * CASE u.base_unit WHEN 'm3' THEN s.tariff ELSE s.energy_tariff END AS cost,
    s.currency, a.seen_through, r.note,
    wfdd_store.day_start(k.first_day, s.time_zone) AS first_day_start,
    wfdd_store.day_start(a.raised_on, s.time_zone) AS raised_on_start,
    wfdd_store.day_start(k.last_day, s.time_zone) AS last_day_start,
    wfdd_store.day_start(a.seen_through, s.time_zone) AS seen_through_start,
    -- A daily loss of over 1000 m3 or kWh, and 1000 times the meter's median day, is a wrong scale and not a burst.
    CASE WHEN 24 * a.extra_flow > 1000 THEN 24 * a.extra_flow > 1000 * wfdd_store.median_day(k.meter) END IS TRUE AS is_doubtful
FROM wfdd_store.streaks k
JOIN wfdd_store.alarm_state state USING (meter)
JOIN wfdd_store.visible_sites s USING (site)
JOIN wfdd.units u USING (unit)
LEFT JOIN wfdd_store.leak_tails t ON (t.meter, t.first_day, 'continuous_flow') = (k.meter, k.first_day, k.diagnosis),
-- A long gap has no row for each day, so metering errors are counted by the calendar.
LATERAL (SELECT
    CASE k.diagnosis WHEN 'metering_error' THEN k.last_day - k.first_day + 1 ELSE cardinality(k.alarmed_days) END AS days,
    CASE k.diagnosis WHEN 'metering_error' THEN k.first_day + s.min_fault_days - 1
        ELSE k.alarmed_days[s.min_fault_days] END AS raised_on,
    coalesce(k.first_day IN (state.use_streak, state.metering_streak) OR k.last_day = state.silent_through, false) AS is_running,
    coalesce(t.last_day, k.last_day) AS seen_through,
    CASE k.diagnosis WHEN 'continuous_flow' THEN k.leak_volume + coalesce(t.volume, 0) ELSE k.excess_volume END AS excess_volume,
    CASE k.diagnosis WHEN 'continuous_flow' THEN k.leak_flow
        ELSE k.excess_volume / cardinality(k.alarmed_days) / 24 END AS extra_flow) a,
LATERAL (SELECT CASE WHEN t.still_flowing AND NOT a.is_running
    THEN t.volume / 24 / nullif(t.last_day - k.last_day, 0) END AS flow) lasting,
LATERAL (
    SELECT bool_or(action = 'accepted' AND NOT is_undone AND k.worst_day <= 2 * abs(v.worst_day)) AS accepted,
        bool_or(action = 'acknowledged') AS acknowledged,
        max(v.last_day) FILTER (WHERE action = 'resolved' AND NOT is_undone) AS resolved_through,
        (array_agg(v.note ORDER BY review_id DESC) FILTER (WHERE v.note IS NOT NULL))[1] AS note
    FROM (
        -- Acknowledging an alarm takes back what had closed it.
        SELECT review_id, action, worst_day, last_day, note,
            bool_or(action = 'acknowledged') OVER (ORDER BY review_id DESC) AS is_undone
        FROM wfdd_store.reviews
        WHERE meter = k.meter AND first_day <= k.last_day AND alarm_last_day >= k.first_day
            AND (diagnosis = 'metering_error') = (k.diagnosis = 'metering_error')) v) r
WHERE a.days >= s.min_fault_days;

CREATE OR REPLACE VIEW wfdd.fault_alarms AS
SELECT site, meter, first_day, raised_on, last_day, days, diagnosis, status, excess_volume, explanation, extra_flow, unit,
    cost, currency, seen_through, note, first_day_start, raised_on_start, last_day_start, seen_through_start,
    is_doubtful
FROM wfdd_store.alarms;

CALL wfdd_internal.describe('wfdd.fault_alarms', 'Runs of alarmed days that reach the site''s minimum.', '{
    "first_day": "The first alarmed day.",
    "raised_on": "The day that completed the rule.",
    "last_day": "The last alarmed day so far.",
    "days": "Alarmed days. A day that cannot be judged neither counts nor ends an alarm about use.",
    "diagnosis": "The fault that most of its days were given; non_routine only if they were given none.",
    "status": "open, acknowledged, unresolved (a leak that the baseline has risen to meet), ended, resolved or accepted.",
    "excess_volume": "The volume lost so far, in m3 or kWh. NULL for a metering error.",
    "explanation": "The evidence and the likely cause, in a sentence.",
    "extra_flow": "The flow above normal, per hour: a leak''s own, or else the mean over the whole day.",
    "unit": "The unit of its volume: m3 or kWh.",
    "cost": "The lost volume at the site''s tariff; NULL if it has none.",
    "currency": "The currency of the cost.",
    "seen_through": "The last day on which the fault showed. It is after last_day if a leak outlasted its alarmed days.",
    "note": "The newest note that an operator left on it.",
    "raised_on_start": "The instant at which raised_on starts.",
    "seen_through_start": "The instant at which seen_through starts.",
    "is_doubtful": "True if the loss is too large to believe, so that totals should leave it out: check the unit and scale."}');
