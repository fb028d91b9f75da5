-- What people's answers make of each alarm. This alone decides an alarm's status.
CREATE OR REPLACE VIEW wfdd_store.answered_alarms AS
SELECT a.*, today.diagnosis, today.cause AS own_cause, today.is_sure, today.days AS days_shown, today.hours, today.lost,
    today.extra_flow AS flow, today.daily_loss, today.held_loss, today.usual_volume, today.from_hour, today.to_hour,
    alarmed.days, said.note, said.acknowledged_by, said.resolved_by, said.accepted_by, dismissal.review_id AS dismissed_by,
    work.is_acknowledged,
    CASE
        WHEN dismissal.review_id IS NOT NULL AND NOT level.has_outgrown_dismissal THEN 'dismissed'
        WHEN a.merged_into IS NOT NULL THEN 'merged'
        WHEN a.is_withdrawn AND dismissal.review_id IS NULL AND EXISTS (
            SELECT FROM wfdd_store.work_queue w WHERE w.meter = a.meter AND labels_changed AND score_from IS NOT NULL) THEN 'pending'
        WHEN a.is_withdrawn AND dismissal.review_id IS NULL OR a.raised_on IS NULL THEN 'withdrawn'
        WHEN level.is_accepted THEN 'accepted'
        WHEN a.seen_through <= mended.last_on OR outcome.repair = 'checking' THEN 'resolved'
        WHEN a.ended_on IS NOT NULL THEN 'ended'
        WHEN today.days > alarmed.days THEN 'unresolved'
        WHEN work.is_acknowledged THEN 'acknowledged'
        ELSE 'open'
    END AS status,
    -- Of a steady flow that has risen past its accepted or dismissed level, only the rise is a loss. This is that level, for a day.
    CASE WHEN is_steady AND NOT level.is_accepted THEN greatest(accepted.level, dismissal.level, 0) ELSE 0 END AS accepted_volume,
    mended.last_on AS mended_on, outcome.repair, outcome.saved
FROM wfdd_store.ruled_alarms a
CROSS JOIN LATERAL (SELECT * FROM wfdd_store.alarm_days d WHERE d.alarm_id = a.alarm_id ORDER BY day DESC LIMIT 1) today
-- Only a followed fault's first 14 days are alarmed ones, as in maths/alarms/faults.py.
CROSS JOIN LATERAL (
    SELECT least(today.days, CASE WHEN today.hours IS NOT NULL THEN greatest(14, a.min_fault_days) END) AS days,
        wfdd_store.is_steady(today.cause) AS is_steady) alarmed
CROSS JOIN LATERAL (
    SELECT max(review_id) FILTER (WHERE action = 'acknowledged') AS acknowledged_by,
        max(seen_through) FILTER (WHERE action = 'acknowledged') AS acknowledged_through,
        max(review_id) FILTER (WHERE action = 'resolved') AS resolved_by,
        array_agg(mended_at ORDER BY review_id DESC) FILTER (WHERE action = 'resolved') AS mended_at,
        max(review_id) FILTER (WHERE action = 'accepted') AS accepted_by,
        bool_or(action = 'relabelled') AS is_labelled,
        (array_agg(note ORDER BY review_id DESC) FILTER (WHERE note IS NOT NULL))[1] AS note
    FROM wfdd_store.answers_in_force x WHERE x.alarm_id = a.alarm_id) said
-- Levels are looked up, and not kept, so they follow a corrected unit. Mending a flow ends its acceptance.
LEFT JOIN LATERAL (
    SELECT review_id, abs(f.level) AS level FROM wfdd_store.dismissals x, wfdd_store.figures_on(x.level_of, x.seen_through) f
    WHERE x.alarm_id = a.alarm_id AND is_labelled OFFSET 0) dismissal ON true
LEFT JOIN LATERAL (
    SELECT abs(f.level) AS level FROM wfdd_store.answers x, wfdd_store.figures_on(x.level_of, x.seen_through) f
    WHERE x.alarm_id = a.alarm_id AND x.review_id = said.accepted_by AND said.accepted_by > coalesce(said.resolved_by, 0)
    OFFSET 0) accepted ON true
CROSS JOIN LATERAL (
    SELECT coalesce(today.level <= CASE WHEN is_steady THEN 1.3 ELSE 2 END * accepted.level, false) AS is_accepted,
        coalesce(is_steady AND today.level > 2 * dismissal.level, false) AS has_outgrown_dismissal) level
CROSS JOIN LATERAL (
    SELECT (mended_at[1] AT TIME ZONE a.time_zone)::date AS last_on,
        (mended_at[cardinality(mended_at)] AT TIME ZONE a.time_zone)::date AS first_on) mended
-- An alarm that comes back is new work, so it takes an acknowledgement from after that.
CROSS JOIN LATERAL (
    SELECT coalesce(acknowledged_by > greatest(resolved_by, accepted_by, dismissal.review_id, 0)
        AND (acknowledged_through > mended.last_on OR a.seen_through <= mended.last_on) IS NOT FALSE, false) AS is_acknowledged) work
CROSS JOIN LATERAL wfdd_store.repair_of(
    CASE WHEN today.lost IS NOT NULL THEN a.alarm_id END, said.resolved_by, mended.first_on, mended.last_on) outcome;
