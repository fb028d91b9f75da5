-- What could be told. An alarm from an old file is not news, and nor is a meter that went quiet long ago.
-- One of low priority is never opened; it is listed so that, if it was told, it is not taken to have ended.
CREATE OR REPLACE VIEW wfdd_store.announceable AS
SELECT a.site, a.meter, a.monitor, a.family, a.diagnosis, a.opened_on,
    coalesce(m.open_episode, a.first_day_start) AS since,
    coalesce((SELECT max(until) FROM wfdd_store.sample_scores x
              WHERE x.monitor = m.monitor AND x.episode_start = m.open_episode),
        a.seen_through_start + interval '23 hours') AS until,
    a.raised_on_start + interval '23 hours' AS raised_at,  -- how far the readings had to reach to show it
    a.priority <> 'low' AND a.seen_through_start > now() - interval '8 days'
        AND (a.family <> 'metering' OR a.raised_on_start > now() - interval '31 days') AS is_news,
    false AS is_warning,
    concat(a.explanation,
        ' Lost so far: ' || CASE WHEN a.excess_volume > 0 THEN
            concat(wfdd_store.amount(a.excess_volume, a.unit), ', costing ' || wfdd_store.money(a.cost, a.currency)) END || '.',
        ' If left: ' || coalesce(wfdd_store.money(a.yearly_cost, a.currency), wfdd_store.amount(a.yearly_volume, a.unit)) || ' a year.'
    ) AS message,
    a.alarm_id, a.incident_id, a.cause, a.priority, a.extra_flow, a.excess_volume, a.unit, a.cost, a.yearly_cost, a.currency,
    a.is_lead, a.goes_on AND NOT a.is_in_hand AS is_unanswered
FROM wfdd_store.ranked_attention a LEFT JOIN wfdd_store.monitors m USING (monitor)
UNION ALL
SELECT site, meter, NULL AS monitor, kind AS family, kind AS diagnosis, NULL AS opened_on, since, as_of AS until,
    CASE kind WHEN 'night_flow' THEN least(as_of, since + interval '6 hours') ELSE as_of END AS raised_at,
    as_of > now() - interval '1 day' AND NOT is_hushed AS is_news, true AS is_warning, explanation AS message,
    NULL AS alarm_id, NULL AS incident_id, kind AS cause, CASE kind WHEN 'burst' THEN 'high' ELSE 'normal' END AS priority,
    flow - expected_flow AS extra_flow, NULL AS excess_volume, (SELECT unit FROM wfdd_store.measures x WHERE x.meter = w.meter),
    NULL AS cost, NULL AS yearly_cost, NULL AS currency, true AS is_lead, false AS is_unanswered
FROM wfdd.early_warnings w
UNION ALL
-- A limit that was broken and kept again within one delivery of readings was never open, and is told as a warning.
SELECT m.site, meter, NULL AS monitor, family, CASE WHEN l.flow IS NULL THEN 'non_routine' ELSE 'excess_usage' END, opened_on, since, until,
    raised_at, true AS is_news, true AS is_warning, wfdd_store.explain_breach(family, opened_on, m.is_water, m.unit, m.time_zone),
    wfdd_store.id_of(meter, family, opened_on), NULL AS incident_id, CASE WHEN l.flow IS NULL THEN 'stagnation' ELSE 'over_limit' END,
    'high', b.flow - l.flow, NULL AS excess_volume, m.unit, NULL AS cost, NULL AS yearly_cost, NULL AS currency, true, false
FROM wfdd_store.breaches b JOIN wfdd_store.limits l USING (limit_id) JOIN wfdd_store.priced_meters m USING (meter),
    LATERAL (SELECT 'limit ' || limit_id AS family, (since AT TIME ZONE m.time_zone)::date AS opened_on) named
WHERE NOT is_running AND until > now() - interval '8 days' AND NOT EXISTS (
    SELECT FROM wfdd_store.announced a WHERE coalesce(a.monitor, a.meter) = l.meter AND a.family = named.family AND a.since < b.until AND b.since < a.until);

CREATE OR REPLACE VIEW wfdd.events AS
SELECT site, meter, monitor, event_id, happened_at, kind, diagnosis, since, message,
    alarm_id, incident_id, cause, priority, extra_flow, excess_volume, unit, cost, yearly_cost, e.currency
FROM wfdd_store.events e JOIN wfdd_store.visible_sites USING (site);

CALL wfdd_internal.describe('wfdd.events', 'News of alarms and early warnings. Each id is also sent by NOTIFY wfdd_events.', '{
    "meter": "The meter; for an episode, the one most to blame.",
    "monitor": "The monitor whose episode it is; NULL for a meter''s alarm.",
    "event_id": "Counts up in the order in which events become visible.",
    "happened_at": "When a run found it.",
    "kind": "opened, changed, ended, withdrawn, warning, reminder, repaired or digest.",
    "diagnosis": "The alarm''s diagnosis; for an early warning, night_flow or burst; for a digest, routine.",
    "since": "When the fault began, or a digest''s week.",
    "message": "What was seen, in a sentence or two.",
    "alarm_id": "The alarm''s id. This and the later columns are as wfdd.open_alarms had them then.",
    "incident_id": "Its incident, which is told once however many alarms it has.",
    "cause": "Its cause.",
    "priority": "Its priority.",
    "extra_flow": "Its flow above normal, per hour.",
    "excess_volume": "The volume that it had lost.",
    "unit": "The unit of those two: m3 or kWh.",
    "cost": "The cost of that volume.",
    "yearly_cost": "What it would cost in a year if left; for a repair, what that saves.",
    "currency": "The currency of those costs."}');
