-- What people's answers make of each alarm. This alone decides an alarm's status.

-- A label counts until its days have lost it.
CREATE OR REPLACE VIEW wfdd_store.answers_in_force AS
SELECT x.alarm_id, x.seen_through, x.level_of, review_id, r.action, r.diagnosis, r.note, r.mended_at, r.reviewer, r.reviewed_at
FROM wfdd_store.answers x
JOIN wfdd_store.reviews r USING (review_id)
WHERE r.undone_at IS NULL AND (r.action <> 'relabelled' OR r.labelled_days <> '{}');

CREATE OR REPLACE VIEW wfdd_store.dismissals AS
SELECT *
FROM (SELECT DISTINCT ON (alarm_id) alarm_id, review_id, diagnosis
      FROM wfdd_store.answers_in_force
      WHERE action = 'relabelled'
      ORDER BY alarm_id, review_id DESC) newest_labels
WHERE diagnosis = 'routine';

-- The alarms whose water is there, with their figures of today. A dismissed one's is, or it would surface at the meter above.
CREATE OR REPLACE VIEW wfdd_store.real_alarms AS
SELECT a.*, today.cause, today.is_sure,
    CASE WHEN a.ended_on IS NOT NULL AND today.cause = 'leak' AND today.hours > 0 THEN today.lost / today.hours
        ELSE today.extra_flow END AS extra_flow
FROM wfdd_store.ruled_alarms a,
    LATERAL (SELECT * FROM wfdd_store.alarm_days d WHERE d.alarm_id = a.alarm_id ORDER BY day DESC LIMIT 1) today
WHERE a.raised_on IS NOT NULL AND a.family NOT IN ('limit', 'episode')
    AND (NOT a.is_withdrawn OR EXISTS (SELECT FROM wfdd_store.dismissals x WHERE x.alarm_id = a.alarm_id));

-- How a resolved alarm's repair has turned out, by the days after mended_on, and the daily loss that it has saved. The saving
-- goes to the fault's last spell before the repair, and rests on what the fault really lost before it was first answered.
CREATE OR REPLACE FUNCTION wfdd_store.repair_of(alarm text, first_mended_on date, mended_on date, OUT repair text, OUT saved float8)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    a wfdd_store.real_alarms := (SELECT x FROM wfdd_store.real_alarms x WHERE alarm_id = alarm);
    spells record;
    is_steady boolean;
    before float8;
    remaining float8;
BEGIN
    SELECT array_agg(alarm_id ORDER BY first_day DESC) FILTER (WHERE first_day <= mended_on) AS earlier,
        bool_or(first_day > mended_on) AS has_returned
    INTO spells
    FROM wfdd_store.real_alarms WHERE subject = a.subject AND fault_id = a.fault_id;
    is_steady := cardinality(spells.earlier) = 1 AND a.cause IN ('leak', 'standing_flow', 'unmetered_flow');
    before := CASE
        WHEN is_steady THEN (
            SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY volume)
            FROM (SELECT volume FROM wfdd_store.alarm_days
                  WHERE alarm_id = alarm AND day <= greatest(first_mended_on - 1, a.first_day) ORDER BY day DESC LIMIT 7) last_week)
        ELSE (
            SELECT sum(volume) / greatest(max(day) - min(day) + 1, 14)
            FROM wfdd_store.alarm_days WHERE alarm_id = ANY (spells.earlier) AND day <= mended_on) END;
    remaining := CASE WHEN a.seen_through > mended_on THEN (wfdd_store.figures_on(alarm, a.seen_through)).daily_loss ELSE 0 END;
    repair := CASE
        WHEN spells.has_returned THEN 'failed'
        WHEN spells.earlier[1] <> alarm OR before > 0 IS NOT TRUE THEN NULL
        WHEN remaining > 0 THEN CASE
            WHEN NOT is_steady OR a.family = 'use' AND (wfdd_store.figures_on(alarm, a.seen_through)).volume > 0.7 * before THEN 'failed'
            -- It takes some days to measure what is left, and half a week for a flow that is judged by the week.
            WHEN a.ended_on IS NULL AND a.seen_through < mended_on + CASE a.family WHEN 'use' THEN 3 ELSE 4 END THEN 'checking'
            WHEN remaining > 0.7 * before THEN 'failed'
            ELSE 'confirmed' END
        WHEN a.ended_on IS NOT NULL AND mended_on < (
            SELECT coalesce(metering_streak - 1, judged_through) FROM wfdd_store.alarm_state WHERE meter = a.subject) THEN 'confirmed'
        ELSE 'checking' END;
    saved := CASE repair WHEN 'confirmed' THEN before - remaining END;
END $$;

CREATE OR REPLACE VIEW wfdd_store.answered_alarms AS
SELECT a.*, today.diagnosis, today.cause AS own_cause, today.is_sure, today.days AS days_shown, today.hours, today.lost,
    today.extra_flow AS flow, today.daily_loss, today.held_loss, today.usual_volume, today.from_hour, today.to_hour,
    alarmed.days, said.note, said.acknowledged_by, said.resolved_by, said.accepted_by, dismissal.review_id AS dismissed_by,
    work.is_acknowledged,
    CASE
        WHEN dismissal.review_id IS NOT NULL THEN 'dismissed'
        WHEN a.merged_into IS NOT NULL THEN 'merged'
        WHEN a.is_withdrawn AND EXISTS (
            SELECT FROM wfdd_store.work_queue w WHERE w.meter = a.meter AND labels_changed AND score_from IS NOT NULL) THEN 'pending'
        WHEN a.is_withdrawn OR a.raised_on IS NULL THEN 'withdrawn'
        WHEN level.is_accepted THEN 'accepted'
        WHEN a.seen_through <= mended.last_on OR outcome.repair = 'checking' THEN 'resolved'
        WHEN a.ended_on IS NOT NULL THEN 'ended'
        WHEN today.days > alarmed.days THEN 'unresolved'
        WHEN work.is_acknowledged THEN 'acknowledged'
        ELSE 'open'
    END AS status,
    -- Of a steady flow that has risen past its accepted level, only the rise is a loss. This is that level, for a day.
    CASE WHEN is_steady AND NOT level.is_accepted THEN coalesce(accepted.level, 0) ELSE 0 END AS accepted_volume,
    outcome.repair, outcome.saved
FROM wfdd_store.ruled_alarms a
CROSS JOIN LATERAL (SELECT * FROM wfdd_store.alarm_days d WHERE d.alarm_id = a.alarm_id ORDER BY day DESC LIMIT 1) today
-- Only a followed fault's first 14 days are alarmed ones, as in maths/alarms/faults.py.
CROSS JOIN LATERAL (
    SELECT least(today.days, CASE WHEN today.hours IS NOT NULL THEN greatest(14, a.min_fault_days) END) AS days,
        today.cause IN ('leak', 'standing_flow', 'unmetered_flow') AS is_steady) alarmed
CROSS JOIN LATERAL (
    SELECT max(review_id) FILTER (WHERE action = 'acknowledged') AS acknowledged_by,
        max(seen_through) FILTER (WHERE action = 'acknowledged') AS acknowledged_through,
        max(review_id) FILTER (WHERE action = 'resolved') AS resolved_by,
        array_agg(mended_at ORDER BY review_id DESC) FILTER (WHERE action = 'resolved') AS mended_at,
        max(review_id) FILTER (WHERE action = 'accepted') AS accepted_by,
        bool_or(action = 'relabelled') AS is_labelled,
        (array_agg(note ORDER BY review_id DESC) FILTER (WHERE note IS NOT NULL))[1] AS note
    FROM wfdd_store.answers_in_force x WHERE x.alarm_id = a.alarm_id) said
LEFT JOIN LATERAL (SELECT review_id FROM wfdd_store.dismissals x WHERE x.alarm_id = a.alarm_id AND is_labelled OFFSET 0) dismissal ON true
-- The level is looked up, and not kept, so it follows a corrected unit.
LEFT JOIN LATERAL (
    SELECT abs(f.level) AS level FROM wfdd_store.answers x, wfdd_store.figures_on(x.level_of, x.seen_through) f
    WHERE x.alarm_id = a.alarm_id AND x.review_id = said.accepted_by AND said.accepted_by IS NOT NULL OFFSET 0) accepted ON true
CROSS JOIN LATERAL (
    SELECT coalesce(today.level <= CASE WHEN is_steady THEN 1.3 ELSE 2 END * accepted.level, false) AS is_accepted) level
CROSS JOIN LATERAL (
    SELECT (mended_at[1] AT TIME ZONE a.time_zone)::date AS last_on,
        (mended_at[cardinality(mended_at)] AT TIME ZONE a.time_zone)::date AS first_on) mended
-- An alarm that comes back is new work, so it takes an acknowledgement from after that.
CROSS JOIN LATERAL (
    SELECT coalesce(acknowledged_by > greatest(resolved_by, accepted_by, 0)
        AND (acknowledged_through > mended.last_on OR a.seen_through <= mended.last_on) IS NOT FALSE, false) AS is_acknowledged) work
CROSS JOIN LATERAL wfdd_store.repair_of(
    CASE WHEN today.lost IS NOT NULL AND NOT level.is_accepted THEN a.alarm_id END, mended.first_on, mended.last_on) outcome;
