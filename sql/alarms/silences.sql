-- A function, so that no query on the hours is planned unless it is needed.
CREATE OR REPLACE FUNCTION wfdd_store.has_no_hours(name text, on_day date) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN NOT EXISTS (SELECT FROM wfdd_store.hourly WHERE meter = name AND day = on_day AND known_hours > 0);
END $$;

-- The meters whose recorded silence is out of date. A day is silent once it is over, and the reading that would have
-- closed it is overdue. But not over a weekend that is like the weekend before: scoring will excuse those days too.
CREATE OR REPLACE VIEW wfdd_store.changed_silences AS
SELECT m.meter, actual.silent_through
FROM wfdd_store.meters m JOIN wfdd_store.sites s USING (site) JOIN wfdd_store.work_queue w USING (meter)
JOIN wfdd_store.reading_facts f USING (meter) JOIN wfdd_store.alarm_state a USING (meter),
    LATERAL (SELECT ((CASE WHEN f.last_reading <= m.expected_until THEN least(m.expected_until, now()) ELSE now() END
        - CASE WHEN m.on_change THEN interval '7 days' ELSE f.reading_step END) AT TIME ZONE s.time_zone)::date - 1 AS through) due,
    LATERAL (SELECT CASE WHEN due.through > a.judged_through AND (
            f.known_until > wfdd_store.day_start(due.through - cardinality(s.weekend_days), s.time_zone) AND f.first_day < due.through - 7
            AND extract(isodow FROM due.through)::integer = ANY (s.weekend_days) AND wfdd_store.has_no_hours(m.meter, due.through - 7)) IS NOT TRUE
        THEN due.through END AS silent_through) actual
WHERE w.clean_from IS NULL AND w.score_from IS NULL AND a.silent_through IS DISTINCT FROM actual.silent_through;

-- A gauge has no days to judge, so its silence is told from its last reading.
CREATE OR REPLACE VIEW wfdd_store.silent_meters AS
SELECT meter
FROM wfdd_store.meters m JOIN wfdd_store.reading_facts f USING (meter) JOIN wfdd_store.alarm_state a USING (meter)
WHERE a.silent_through IS NOT NULL OR m.kind = 'gauge'
    AND f.last_reading + CASE WHEN m.on_change THEN interval '7 days' ELSE interval '1 day' + coalesce(m.reading_interval, '0') END
        < CASE WHEN f.last_reading <= m.expected_until THEN least(m.expected_until, now()) ELSE now() END;
