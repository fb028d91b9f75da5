CREATE OR REPLACE VIEW wfdd.system_alarms AS
SELECT site, meter, day, day_start, diagnosis, excess_volume FROM wfdd.daily_scores WHERE is_alarm;

CALL wfdd_internal.describe('wfdd.system_alarms', 'Every alarmed day, before the consecutive-day rule.', '{
    "excess_volume": "Use above what was expected, in m3 or kWh; negative if below."}');

-- Scoring stores each streak's first day, so this is a plain GROUP BY, and filters on the meter reach the index.
CREATE OR REPLACE VIEW wfdd_store.streaks AS
SELECT meter, streak_start AS first_day, max(day) AS last_day, array_agg(day ORDER BY day) AS alarmed_days,
    coalesce(mode() WITHIN GROUP (ORDER BY diagnosis) FILTER (WHERE diagnosis <> 'non_routine'), 'non_routine') AS diagnosis,
    mode() WITHIN GROUP (ORDER BY symptom) AS symptom,
    sum(excess_volume) AS excess_volume
FROM (
    SELECT meter, streak_start, day, diagnosis, symptom, excess_volume FROM wfdd_store.scores WHERE streak_start IS NOT NULL
    UNION ALL
    SELECT meter, coalesce(metering_streak, judged_through + 1), silent_through, 'metering_error', 'missing', NULL
    FROM wfdd_store.progress WHERE silent_through IS NOT NULL
) alarmed
GROUP BY meter, streak_start;

CREATE OR REPLACE FUNCTION wfdd_store.amount(quantity float8, unit text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN CASE
    WHEN unit = 'm3' AND abs(quantity) < 1 THEN round(1000 * quantity::numeric)::text || ' L'
    ELSE round(quantity::numeric, CASE WHEN abs(quantity) < 100 THEN 1 ELSE 0 END)::text || ' ' || replace(unit, '3', '³')
END;

CREATE OR REPLACE VIEW wfdd.fault_alarms AS
SELECT m.site, k.meter, k.first_day, a.raised_on, k.last_day, a.days, k.diagnosis,
    CASE WHEN k.first_day IN (p.use_streak, p.metering_streak) OR k.last_day = p.silent_through
        THEN 'open' ELSE 'ended' END AS status,
    k.excess_volume,
    CASE
        WHEN k.symptom = 'missing' THEN 'Readings are missing: check the meter''s power and its link to the logger.'
        WHEN k.symptom = 'flat' THEN 'The same value repeats all day: the meter is stuck, or an outage was filled in.'
        WHEN k.symptom = 'stopped' THEN 'Almost nothing was counted when use was expected: the meter may have stopped.'
        WHEN k.diagnosis = 'continuous_flow' THEN format(
            'An extra %s an hour flows day and night: look for a leak or a stuck valve.',
            wfdd_store.amount(k.excess_volume / a.days / 24, u.base_unit))
        WHEN k.diagnosis = 'excess_usage' THEN format(
            'Daytime use is up by %s a day: look for a faulty valve or fitting that runs with occupancy.',
            wfdd_store.amount(k.excess_volume / a.days, u.base_unit))
        ELSE format('Use follows an unusual pattern, %s a day %s normal: check for an event or a closure.',
            wfdd_store.amount(abs(k.excess_volume) / a.days, u.base_unit),
            CASE WHEN k.excess_volume < 0 THEN 'below' ELSE 'above' END)
    END AS explanation,
    k.first_day::timestamp AT TIME ZONE s.time_zone AS first_day_start,
    a.raised_on::timestamp AT TIME ZONE s.time_zone AS raised_on_start,
    k.last_day::timestamp AT TIME ZONE s.time_zone AS last_day_start
FROM wfdd_store.streaks k
JOIN wfdd_store.meters m USING (meter)
JOIN wfdd_store.progress p USING (meter)
JOIN wfdd_store.sites s USING (site)
JOIN wfdd.units u USING (unit),
-- A long gap has no row for each day, so metering errors are counted by the calendar.
LATERAL (SELECT
    CASE k.diagnosis WHEN 'metering_error' THEN k.last_day - k.first_day + 1 ELSE cardinality(k.alarmed_days) END AS days,
    CASE k.diagnosis WHEN 'metering_error' THEN k.first_day + s.min_fault_days - 1
        ELSE k.alarmed_days[s.min_fault_days] END AS raised_on) a
WHERE a.days >= s.min_fault_days;

CALL wfdd_internal.describe('wfdd.fault_alarms', 'Runs of alarmed days that reach the site''s minimum.', '{
    "first_day": "The first alarmed day.",
    "raised_on": "The day that completed the rule.",
    "last_day": "The last alarmed day so far.",
    "days": "Alarmed days. A metering error in between neither counts nor ends an alarm about use.",
    "diagnosis": "The fault that most of its days were given; non_routine only if they were given none.",
    "status": "open, or ended once a later day was normal.",
    "excess_volume": "Use above what was expected over those days, in m3 or kWh. NULL for a metering error.",
    "explanation": "The evidence and the likely cause, in a sentence.",
    "first_day_start": "The instant at which first_day starts.",
    "raised_on_start": "The instant at which raised_on starts.",
    "last_day_start": "The instant at which last_day starts."}');
