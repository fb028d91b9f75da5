-- Alarmed days, gathered into runs before the consecutive-day rule. Each is named by its meter and opened_on. Both kinds
-- are grouped meter by meter, so that a filter on the site, the meter or opened_on reaches the index.

-- Days in a row: every metering error, and what a method alarms without following it. Scoring stores each day's streak.
CREATE OR REPLACE VIEW wfdd_store.streaks AS
SELECT m.meter, k.first_day AS opened_on, k.first_day,
    CASE WHEN is_metering THEN k.first_day + s.min_fault_days - 1 ELSE k.alarmed_days[s.min_fault_days] END AS raised_on,
    k.last_day, k.last_day AS seen_through,
    -- A long gap has no row for each day, so metering errors are counted by the calendar.
    CASE WHEN is_metering THEN k.last_day - k.first_day + 1 ELSE cardinality(k.alarmed_days) END AS days,
    k.diagnosis, wfdd_store.cause_of(k.diagnosis, k.symptom) AS cause, k.is_sure, is_running, is_running AS goes_on,
    CASE k.diagnosis WHEN 'continuous_flow' THEN k.leak_volume ELSE k.excess_volume END AS excess_volume,
    CASE k.diagnosis WHEN 'continuous_flow' THEN k.leak_flow ELSE k.excess_volume / cardinality(k.alarmed_days) / 24 END AS extra_flow,
    k.worst_day, k.expected_volume / cardinality(k.alarmed_days) AS usual_volume,
    NULL::bigint AS hours, NULL::integer AS from_hour, NULL::integer AS to_hour
FROM wfdd_store.meters m JOIN wfdd_store.sites s USING (site) JOIN wfdd_store.alarm_state state USING (meter), LATERAL (
    SELECT streak_start AS first_day, max(day) AS last_day, array_agg(day ORDER BY day) AS alarmed_days,
        coalesce(mode() WITHIN GROUP (ORDER BY diagnosis) FILTER (WHERE diagnosis <> 'non_routine'), 'non_routine') AS diagnosis,
        mode() WITHIN GROUP (ORDER BY symptom) AS symptom,
        bool_or(symptom IS NULL OR symptom NOT IN ('still', 'short')) AS is_sure,
        sum(excess_volume ORDER BY day) AS excess_volume,
        sum(coalesce(leak_volume, excess_volume) ORDER BY day) AS leak_volume,
        -- The first and last days of a leak are mostly partial.
        percentile_cont(0.75) WITHIN GROUP (ORDER BY coalesce(leak_volume, excess_volume) / 24) AS leak_flow,
        max(excess_volume) AS worst_day,
        sum(expected_volume ORDER BY day) AS expected_volume
    FROM (
        SELECT streak_start, day, diagnosis, symptom, excess_volume, leak_volume, expected_volume
        FROM wfdd_store.scores d WHERE d.meter = m.meter AND streak_start IS NOT NULL
            -- A labelled day is no streak's if a followed fault has it.
            AND (diagnosis = 'metering_error' OR NOT EXISTS (
                SELECT FROM wfdd_store.fault_days f WHERE f.meter = d.meter AND f.day = d.day))
        UNION ALL
        SELECT coalesce(state.metering_streak, state.judged_through + 1), state.silent_through, 'metering_error', 'missing',
            NULL, NULL, NULL
        WHERE state.silent_through IS NOT NULL
    ) alarmed
    GROUP BY streak_start) k,
LATERAL (SELECT k.diagnosis = 'metering_error' AS is_metering,
    coalesce(k.first_day IN (state.use_streak, state.metering_streak) OR k.last_day = state.silent_through, false) AS is_running) a;

-- Faults that a method follows one by one. Each is as its newest row describes it. Its first 14 days are its alarmed ones,
-- as in maths/alarms/faults.py.
CREATE OR REPLACE VIEW wfdd_store.followed_faults AS
SELECT m.meter, k.opened_on, k.days[1] AS first_day, k.found_on[s.min_fault_days] AS raised_on,
    k.days[a.days] AS last_day, a.seen_through, a.days, newest.diagnosis,
    CASE WHEN (newest.diagnosis = 'continuous_flow') = (newest.from_hour IS NULL) THEN newest.cause
        ELSE wfdd_store.cause_of(newest.diagnosis, NULL) END AS cause,  -- an operator has renamed it
    newest.is_sure, a.is_running, b.goes_on, k.volume AS excess_volume,
    CASE WHEN newest.diagnosis <> 'continuous_flow' OR newest.from_hour IS NOT NULL THEN k.volume / cardinality(k.days) / 24
        WHEN b.goes_on AND newest.cause = 'leak' THEN newest.flow
        ELSE k.volume / k.hours END AS extra_flow,
    k.worst_day, NULL::float8 AS usual_volume, k.hours, newest.from_hour, newest.to_hour
FROM wfdd_store.meters m JOIN wfdd_store.sites s USING (site) JOIN wfdd_store.alarm_state state USING (meter), LATERAL (
    SELECT opened_on, array_agg(day ORDER BY day) AS days, array_agg(found_on ORDER BY found_on) AS found_on,
        sum(volume ORDER BY day) AS volume, greatest(sum(hours), 1) AS hours, max(volume) AS worst_day
    FROM (SELECT opened_on, day, min(found_on) AS found_on, sum(volume ORDER BY found_on) AS volume, max(hours) AS hours
          FROM wfdd_store.fault_days f WHERE f.meter = m.meter GROUP BY opened_on, day) daily
    GROUP BY opened_on) k,
LATERAL (SELECT diagnosis, cause, flow, from_hour, to_hour, is_sure FROM wfdd_store.fault_days f
         WHERE f.meter = m.meter AND f.opened_on = k.opened_on ORDER BY found_on DESC, day DESC LIMIT 1) newest,
LATERAL (SELECT least(cardinality(k.days), greatest(14, s.min_fault_days)) AS days, k.days[cardinality(k.days)] AS seen_through,
    k.opened_on = ANY (state.running_faults) AS is_running) a,
-- A leak is followed for a few days after it has stopped, in case it has only paused.
LATERAL (SELECT a.is_running AND (newest.cause <> 'leak' OR a.seen_through >= state.judged_through) AS goes_on) b;

CREATE OR REPLACE VIEW wfdd_store.runs AS
TABLE wfdd_store.streaks UNION ALL TABLE wfdd_store.followed_faults;
