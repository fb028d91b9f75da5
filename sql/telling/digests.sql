-- The first few names, and how many more there are. NULL for none.
CREATE OR REPLACE FUNCTION wfdd_store.first_names(names text[]) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN nullif(array_to_string(names[:5], ', '), '')
    || CASE WHEN cardinality(names) > 5 THEN ' and ' || (cardinality(names) - 5)::text || ' more' ELSE '' END;

-- Each site's past seven days.
CREATE OR REPLACE VIEW wfdd_store.weeks AS
SELECT s.site, wfdd_store.day_start(today - 7, s.time_zone) AS since,
    concat_ws(' ', 'In the past seven days, ' || wfdd_store.amount(used.volume, 'm3') || ' of water was metered'
            || coalesce(', and ' || wfdd_store.amount(lost.volume, 'm3') || ' of it lost.', '.'),
        'Readings are missing for part of the week, so any figure may be too low: ' || wfdd_store.first_names(missing.meters) || '.',
        'Losses cost ' || wfdd_store.money(lost.cost, s.currency) || '.',
        'Repairs were confirmed that save ' || wfdd_store.money(mended.saving, s.currency) || ' a year.', shut.offer) AS summary
FROM wfdd_store.sites s, LATERAL (SELECT (now() AT TIME ZONE s.time_zone)::date AS today) clock,
LATERAL (SELECT sum(d.volume) AS volume FROM wfdd_store.measures m, LATERAL (
        SELECT volume FROM wfdd_store.believed_days d WHERE d.meter = m.meter AND day BETWEEN today - 7 AND today - 1 OFFSET 0) d
    WHERE m.site = s.site AND m.is_water AND m.parent IS NULL) used,
LATERAL (SELECT array_agg(format('%s (%s%%)', meter, ceil(100 * (due - known) / due)) ORDER BY known / due, meter) AS meters
    FROM wfdd_store.meters m JOIN wfdd_store.reading_facts f USING (meter),
        LATERAL (SELECT date_part('epoch', least(wfdd_store.day_start(today, s.time_zone), wfdd_store.expected_through(f.last_reading, m.expected_until))
            - wfdd_store.day_start(today - 7, s.time_zone)) / 3600 AS due) hours,
        LATERAL (SELECT coalesce(sum(known_hours), 0) AS known FROM wfdd_store.believed_days d
            WHERE d.meter = m.meter AND day BETWEEN today - 7 AND today - 1) measured
    WHERE m.site = s.site AND m.kind <> 'gauge' AND known < due - 1) missing,
LATERAL (SELECT sum(volume) FILTER (WHERE is_water) AS volume, sum(cost) AS cost FROM wfdd_store.losses l
    WHERE l.site = s.site AND day BETWEEN today - 7 AND today - 1) lost,
LATERAL (SELECT sum(yearly_saving) AS saving FROM wfdd_store.judged_alarms WHERE alarm_id = ANY (ARRAY(
    SELECT alarm_id FROM wfdd_store.events e
    WHERE e.site = s.site AND kind = 'repaired' AND happened_at > now() - interval '7 days'))) mended,
LATERAL (SELECT wfdd_store.explain_link(min(alarm_id)) AS offer
    FROM wfdd_store.meters m JOIN wfdd_store.alarms USING (meter) JOIN wfdd_store.links USING (alarm_id)
    WHERE m.site = s.site AND link = 'closure' AND NOT is_withdrawn AND seen_through >= today - 7) shut;

CALL wfdd_internal.add_lookup('weeks', 'site');

-- The meters and monitors on which a fault would not show now. A meter that has been retired is not missed.
CREATE OR REPLACE VIEW wfdd_store.unjudged AS
SELECT site, meter AS name, CASE
        WHEN state IN ('failing', 'stale', 'pending') THEN 'not scored'
        WHEN state IN ('silent', 'no_readings') THEN 'no readings'
        WHEN state IN ('mixed_series', 'counts_down') THEN 'unusable readings'
        ELSE 'still learning' END AS reason
FROM wfdd.meters JOIN wfdd_store.alarm_state USING (meter)
WHERE state NOT IN ('watching', 'gauge') AND wfdd_store.expected_through(last_reading, expected_until) > now() - interval '7 days'
    AND (state = 'pending' AND model_id IS NOT NULL AND judged_through >= (now() AT TIME ZONE 'UTC')::date - 2) IS NOT TRUE
UNION ALL
SELECT site, monitor, CASE state WHEN 'failing' THEN 'not scored' WHEN 'untrained' THEN 'still learning' ELSE 'no readings' END
FROM wfdd.monitors WHERE state NOT IN ('watching', 'pending');

CREATE OR REPLACE VIEW wfdd.digests AS
WITH to_do AS MATERIALIZED (
    SELECT site, count(*) FILTER (WHERE is_lead) AS incidents, sum(yearly_cost) AS yearly_cost,
        array_to_string((array_agg(concat(E'\n- ', coalesce(monitor, meter, site), ': ', explanation,
            ' If left: ' || wfdd_store.money(whole_cost, currency) || ' a year.') ORDER BY rank) FILTER (WHERE is_lead))[:5], '') AS lines
    FROM (SELECT *, sum(yearly_cost) OVER (PARTITION BY incident_id) AS whole_cost FROM wfdd.open_alarms
          WHERE priority <> 'low' AND cause <> 'stale_scoring') pressing
    GROUP BY site),
blind AS MATERIALIZED (
    SELECT site, count(*) AS unjudged, wfdd_store.first_names(array_agg(format('%s (%s)', name, reason) ORDER BY reason DESC, name)) AS names
    FROM wfdd_store.unjudged GROUP BY site)
SELECT s.site, week.since, coalesce(incidents, 0) AS incidents, yearly_cost, s.currency,
    concat_ws(' ', 'A fault would not show on ' || names || '.', nullif(week.summary, ''), CASE
        WHEN incidents > 0 THEN 'To do, ' || incidents || ' in all:' || lines
        WHEN unjudged IS NULL THEN 'Nothing needs attention.' END) AS message,
    coalesce(unjudged, 0) AS unjudged
FROM wfdd_store.visible_sites s LEFT JOIN to_do USING (site) LEFT JOIN blind USING (site), wfdd_store.weeks_of(s.site) week;

CALL wfdd_internal.describe('wfdd.digests', 'What each site''s weekly digest would say now.', '{
    "since": "When the seven days that it covers began.",
    "incidents": "How many need attention.",
    "yearly_cost": "What they would cost in a year if left.",
    "message": "What is unjudged or missing, the week''s use, losses and repairs, and the five costliest things to do.",
    "unjudged": "How many of its meters and monitors could not show a fault now."}');
