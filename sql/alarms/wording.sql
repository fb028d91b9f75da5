CREATE OR REPLACE FUNCTION wfdd_store.amount(quantity float8, unit text) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN CASE
    WHEN unit = 'm3' AND abs(quantity) BETWEEN 0.00005 AND 0.001 THEN round(1000 * quantity::numeric, 1)::text || ' L'
    WHEN unit = 'm3' AND abs(quantity) < 1 THEN round(1000 * quantity::numeric)::text || ' L'
    ELSE round(quantity::numeric, CASE WHEN abs(quantity) < 100 THEN 1 ELSE 0 END)::text || ' ' || replace(unit, '3', '³')
END;

CREATE OR REPLACE FUNCTION wfdd_store.explain(diagnosis text, symptom text, unit text, extra_flow float8,
    usual_volume float8, still_flowing boolean) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE RETURN CASE
    WHEN symptom = 'missing' THEN 'Readings are missing: check the meter''s power and its link to the logger.'
    WHEN symptom = 'flat' THEN 'One value repeats hour after hour: the meter is stuck, or an outage was filled in.'
    WHEN symptom = 'stopped' THEN 'Nothing was counted when use was expected: the meter has stopped, or the building is shut.'
    WHEN symptom = 'labelled' THEN 'An operator marked these readings as wrong: check the meter.'
    WHEN extra_flow IS NULL THEN format('An operator named these days %s.', replace(diagnosis, '_', ' '))
    WHEN diagnosis = 'continuous_flow' THEN format('An extra %s an hour %s day and night: look for %s.',
        wfdd_store.amount(extra_flow, unit), CASE WHEN still_flowing THEN 'still flows' ELSE 'flows' END,
        CASE unit WHEN 'm3' THEN 'a leak, a running toilet or a stuck valve' ELSE 'equipment left running' END)
    WHEN diagnosis = 'excess_usage' THEN format('Use is %s a day above the usual %s: look for %s that runs in working hours.',
        wfdd_store.amount(24 * extra_flow, unit), wfdd_store.amount(usual_volume, unit),
        CASE unit WHEN 'm3' THEN 'a faulty valve or fitting' ELSE 'equipment' END)
    ELSE format('Use follows an odd pattern, %s a day %s the usual %s: check for an event or a change of routine.',
        wfdd_store.amount(24 * abs(extra_flow), unit), CASE WHEN extra_flow < 0 THEN 'below' ELSE 'above' END,
        wfdd_store.amount(usual_volume, unit))
END;
