-- What could be told. An alarm from an old file is not news, and nor is a meter that went quiet long ago.
-- One of low priority is never opened; it is listed so that, if it was told, it is not taken to have ended.
CREATE OR REPLACE VIEW wfdd_store.announceable AS
SELECT a.site, a.meter, a.monitor,
    CASE WHEN a.diagnosis = 'metering_error' THEN 'metering' ELSE 'use' END AS family, a.diagnosis, a.opened_on,
    coalesce(m.open_episode, a.first_day_start) AS since,
    coalesce((SELECT max(until) FROM wfdd_store.sample_scores x
              WHERE x.monitor = m.monitor AND x.episode_start = m.open_episode),
        a.seen_through_start + interval '23 hours') AS until,
    a.raised_on_start + interval '23 hours' AS raised_at,  -- how far the readings had to reach to show it
    a.priority <> 'low' AND a.seen_through_start > now() - interval '8 days'
        AND (a.diagnosis <> 'metering_error' OR a.raised_on_start > now() - interval '31 days') AS is_news,
    false AS is_warning,
    concat(a.explanation, ' Lost so far: ' || CASE WHEN a.excess_volume > 0 THEN
        concat(wfdd_store.amount(a.excess_volume, a.unit), ', costing ' || round(a.cost::numeric, 2) || coalesce(' ' || a.currency, ''))
    END || '.') AS message
FROM wfdd_store.attention a LEFT JOIN wfdd_store.monitors m USING (monitor)
UNION ALL
SELECT site, meter, NULL AS monitor, kind AS family, kind AS diagnosis, NULL AS opened_on, since, as_of AS until,
    CASE kind WHEN 'night_flow' THEN least(as_of, since + interval '6 hours') ELSE as_of END AS raised_at,
    as_of > now() - interval '1 day' AND NOT is_hushed AS is_news, true AS is_warning, explanation AS message
FROM wfdd.early_warnings;

CREATE OR REPLACE VIEW wfdd.events AS
SELECT site, meter, monitor, event_id, happened_at, kind, diagnosis, since, message
FROM wfdd_store.events JOIN wfdd_store.visible_sites USING (site);

CALL wfdd_internal.describe('wfdd.events', 'News of alarms and early warnings. Each id is also sent by NOTIFY wfdd_events.', '{
    "meter": "The meter; for an episode, the one most to blame.",
    "monitor": "The monitor whose episode it is; NULL for a meter''s alarm.",
    "event_id": "Counts up in the order in which events become visible.",
    "happened_at": "When a run found it.",
    "kind": "opened, changed, ended or warning.",
    "diagnosis": "The alarm''s diagnosis; for a warning, night_flow or burst.",
    "since": "When the fault began.",
    "message": "What was seen, in a sentence or two."}');

CREATE OR REPLACE VIEW wfdd.subscribers AS
SELECT subscriber, delivered_through, seen_at,
    (SELECT happened_at FROM wfdd_store.events WHERE event_id > delivered_through ORDER BY event_id LIMIT 1) AS waiting_since
FROM wfdd_store.subscribers;

CALL wfdd_internal.describe('wfdd.subscribers', 'The destinations of events, and how far each has got.', '{
    "subscriber": "Its name. wfdd-db notify makes one from a hash of the URL.",
    "delivered_through": "The id of the last event that it has been sent.",
    "seen_at": "When its notifier last asked.",
    "waiting_since": "When its oldest undelivered event happened."}',
    readers => 'wfdd_reader, wfdd_operator');
