CREATE OR REPLACE VIEW wfdd.early_warnings AS
SELECT m.site, w.meter, w.kind, began.since, f.known_until AS as_of, w.flow, w.expected_flow,
    format(CASE w.kind
        WHEN 'burst' THEN '%s an hour is flowing where %s is normal: look for %s now.'
        ELSE '%s an hour flowed all night where %s is normal: look for %s.' END,
        wfdd_store.amount(w.flow, u.base_unit), wfdd_store.amount(w.expected_flow, u.base_unit), CASE
            WHEN u.base_unit <> 'm3' THEN 'equipment left running'
            WHEN w.kind = 'burst' THEN 'a burst pipe or an open hydrant'
            ELSE 'a running toilet, tap or leak' END) AS explanation,
    -- A known fault flows every night, also on the one before it is resolved.
    w.kind = 'night_flow' AND (u.base_unit = 'm3' AND 24 * (w.flow - w.expected_flow) < s.smallest_loss OR EXISTS (
        SELECT FROM wfdd_store.announced a
        WHERE coalesce(a.monitor, a.meter) = w.meter AND a.family = 'use' AND a.until > began.since - interval '1 day'
        UNION ALL
        SELECT FROM wfdd_store.open_meter_alarms a
        WHERE a.meter = w.meter AND a.diagnosis <> 'metering_error' AND a.priority <> 'low' AND a.seen_through >= w.day - 1)) AS is_hushed
FROM wfdd_store.early_warnings w JOIN wfdd_store.meters m USING (meter) JOIN wfdd_store.reading_facts f USING (meter)
JOIN wfdd_store.alarm_state state USING (meter) JOIN wfdd_store.visible_sites s USING (site) JOIN wfdd.units u USING (unit),
    LATERAL (SELECT (w.day + make_interval(hours => w.hour)) AT TIME ZONE s.time_zone AS since) began
WHERE state.silent_through IS NULL;

CALL wfdd_internal.describe('wfdd.early_warnings',
    'What each meter''s newest readings show, before the day is over. These do not wait for the consecutive-day rule.', '{
    "kind": "night_flow or burst.",
    "since": "When the flow began, to the hour.",
    "as_of": "Where the meter''s readings end.",
    "flow": "The flow per hour, in m3 or kWh.",
    "expected_flow": "The normal flow at that time.",
    "explanation": "The evidence and the likely cause, in a sentence.",
    "is_hushed": "True for night flow that an alarm already tells of, or that is under the site''s smallest_loss. It is neither notified nor reported."}');
