CREATE OR REPLACE VIEW wfdd.system_alarms AS
SELECT m.site, d.meter, d.day, wfdd_store.day_start(d.day, s.time_zone) AS day_start, d.diagnosis, d.excess_volume,
    coalesce(d.cause, wfdd_store.cause_of(d.diagnosis, d.symptom)) AS cause
FROM wfdd_store.scores d JOIN wfdd_store.meters m USING (meter) JOIN wfdd_store.visible_sites s USING (site)
WHERE d.diagnosis <> 'routine';

CALL wfdd_internal.describe('wfdd.system_alarms',
    'Every alarmed day, before the consecutive-day rule. A burst within one date stays here, with its volume.', '{
    "excess_volume": "Use above what was expected, in m3 or kWh; negative if below.",
    "cause": "As in wfdd.fault_alarms, by what was known on that day."}');

-- A function, so that no query on the alarms has to plan a scan of the days. It is seldom called.
CREATE OR REPLACE FUNCTION wfdd_store.median_day(name text) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY volume) FROM wfdd_store.daily WHERE meter = name AND volume > 0);
END $$;

-- Several faults can run at once. A review belongs to the one that it overlaps and that began nearest to it.
-- If that has gone, it does not pass to one that ran beside it.
CREATE OR REPLACE FUNCTION wfdd_store.reviewed_run(review bigint) RETURNS date
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    v wfdd_store.reviews := (SELECT r FROM wfdd_store.reviews r WHERE review_id = review);
BEGIN
    RETURN (
        SELECT k.opened_on FROM wfdd_store.followed_faults k
        WHERE k.meter = v.meter AND v.first_day <= k.last_day AND v.alarm_last_day >= k.first_day
            AND k.opened_on <> ALL (v.other_faults)
        ORDER BY k.raised_on IS NULL, abs(k.first_day - v.first_day), k.opened_on LIMIT 1);
END $$;

CREATE OR REPLACE VIEW wfdd_store.alarms AS
SELECT m.site, k.meter, k.opened_on, k.first_day, k.raised_on, k.last_day, k.days, k.diagnosis,
    CASE
        WHEN r.accepted THEN 'accepted'
        WHEN r.resolved_through >= k.seen_through THEN 'resolved'
        WHEN NOT k.is_running THEN 'ended'
        WHEN k.seen_through > k.last_day THEN 'unresolved'
        WHEN r.acknowledged THEN 'acknowledged'
        ELSE 'open'
    END AS status,
    k.excess_volume,
    CASE k.diagnosis WHEN 'metering_error' THEN wfdd_store.explain_metering(k.cause, k.goes_on) ELSE concat_ws(' ',
        wfdd_store.explain_use(k.cause, k.goes_on, u.base_unit, k.extra_flow, k.usual_volume, k.hours, k.from_hour, k.to_hour),
        CASE WHEN k.diagnosis = 'continuous_flow' AND k.hours > 0 THEN wfdd_store.explain_return(k.meter, k.opened_on, k.extra_flow) END)
    END AS explanation,
    k.extra_flow, u.base_unit AS unit,
    greatest(k.excess_volume, 0 * k.excess_volume) * CASE u.base_unit WHEN 'm3' THEN s.tariff ELSE s.energy_tariff END AS cost,
    s.currency, k.seen_through, r.note,
    wfdd_store.day_start(k.first_day, s.time_zone) AS first_day_start,
    wfdd_store.day_start(k.raised_on, s.time_zone) AS raised_on_start,
    wfdd_store.day_start(k.last_day, s.time_zone) AS last_day_start,
    wfdd_store.day_start(k.seen_through, s.time_zone) AS seen_through_start,
    -- A daily loss of over 1000 m3 or kWh, and 1000 times the meter's median day, is a wrong scale and not a burst.
    CASE WHEN 24 * k.extra_flow > 1000 THEN 24 * k.extra_flow > 1000 * wfdd_store.median_day(k.meter) END IS TRUE AS is_doubtful,
    k.cause,
    CASE
        WHEN NOT k.is_sure OR (u.base_unit = 'm3' AND 24 * k.extra_flow < s.smallest_loss) THEN 'low'
        WHEN u.base_unit = 'm3' AND 24 * k.extra_flow >= 2 THEN 'high'
        ELSE 'normal'
    END AS priority,
    k.worst_day
FROM wfdd_store.runs k
JOIN wfdd_store.meters m USING (meter)
JOIN wfdd_store.visible_sites s USING (site)
JOIN wfdd.units u USING (unit),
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
            AND (diagnosis = 'metering_error') = (k.diagnosis = 'metering_error')
            AND (k.hours IS NULL OR wfdd_store.reviewed_run(review_id) = k.opened_on)) v) r
WHERE k.days >= s.min_fault_days AND k.diagnosis <> 'routine';

CREATE OR REPLACE VIEW wfdd.fault_alarms AS
SELECT site, meter, first_day, raised_on, last_day, days, diagnosis, status, excess_volume, explanation, extra_flow, unit,
    cost, currency, seen_through, note, first_day_start, raised_on_start, last_day_start, seen_through_start,
    is_doubtful, cause, priority
FROM wfdd_store.alarms;

CALL wfdd_internal.describe('wfdd.fault_alarms', 'Faults that have shown on as many days as the site''s minimum.', '{
    "first_day": "The first day on which it showed.",
    "raised_on": "The day on which it was found to have met the rule.",
    "last_day": "The last alarmed day so far. The default method alarms on a fault''s first 14 days.",
    "days": "Alarmed days. A day that cannot be judged neither counts nor ends an alarm about use.",
    "diagnosis": "continuous_flow, excess_usage, non_routine or metering_error.",
    "status": "open, acknowledged, unresolved (it goes on after its alarmed days), ended, resolved or accepted.",
    "excess_volume": "The volume lost so far, in m3 or kWh. NULL for a metering error.",
    "explanation": "The evidence and the likely cause, in a sentence.",
    "extra_flow": "The flow above normal, per hour: a continuous flow''s own while it runs, or else the mean over the whole day.",
    "unit": "The unit of its volume: m3 or kWh.",
    "cost": "The lost volume at the site''s tariff; NULL if it has none.",
    "currency": "The currency of the cost.",
    "seen_through": "The last day on which the fault showed. It is after last_day if it outlasted its alarmed days.",
    "note": "The newest note that an operator left on it.",
    "raised_on_start": "The instant at which raised_on starts.",
    "seen_through_start": "The instant at which seen_through starts.",
    "is_doubtful": "True if the loss is too large to believe, so that totals should leave it out: check the unit and scale.",
    "cause": "Finer than the diagnosis, such as leak, stuck_fitting, night_use, daytime_use or stopped_meter. Releases add values.",
    "priority": "high from 2 m3 a day; low under the site''s smallest_loss, or on weak evidence; otherwise normal. Low is not notified."}');
