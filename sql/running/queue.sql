-- Moves the queue into each meter's progress, where the work stays until it is done.
CREATE FUNCTION wfdd_internal.collect_changes() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    WITH taken AS (DELETE FROM wfdd_store.changes RETURNING *),
    changed AS (SELECT meter, min(first_ts) AS first_ts, max(last_ts) AS last_ts FROM taken GROUP BY meter),
    known AS (
        UPDATE wfdd_store.progress p SET clean_from = least(p.clean_from, c.first_ts)
        FROM changed c WHERE p.meter = c.meter RETURNING p.meter)
    INSERT INTO wfdd_store.unknown_meters AS u
    SELECT * FROM changed WHERE meter NOT IN (SELECT meter FROM known)
    ON CONFLICT (meter) DO UPDATE
    SET first_ts = least(u.first_ts, excluded.first_ts), last_ts = greatest(u.last_ts, excluded.last_ts);

    -- A meter that was being added meanwhile may have been cleaned without these readings.
    WITH adopted AS (
        DELETE FROM wfdd_store.unknown_meters u USING wfdd_store.progress p WHERE p.meter = u.meter RETURNING u.*)
    UPDATE wfdd_store.progress p SET clean_from = least(p.clean_from, a.first_ts) FROM adopted a WHERE p.meter = a.meter;

    -- An on-change rate that has not reported a stop goes on flowing, with no reading to say so.
    IF EXISTS (SELECT FROM wfdd_store.meters WHERE on_change AND kind = 'rate') THEN  -- planning this opens every chunk
        UPDATE wfdd_store.progress p SET clean_from = least(p.clean_from, p.last_reading) FROM wfdd_store.meters m
        WHERE m.meter = p.meter AND m.on_change AND m.kind = 'rate'
            AND p.known_until < least(now() - interval '15 minutes', m.expected_until, p.last_reading + interval '167 hours')
            AND (SELECT value > 0 FROM wfdd.readings r WHERE r.meter = p.meter AND r.ts = p.last_reading);
    END IF;

    UPDATE wfdd_store.monitors m SET align_from = least(m.align_from, changed.at)
    FROM (SELECT monitor, least(min(p.clean_from), min(due_at) FILTER (WHERE due_at <= now())) AS at
          FROM wfdd_store.monitors JOIN LATERAL unnest(meters) member ON true JOIN wfdd_store.progress p ON p.meter = member
          GROUP BY monitor) changed
    WHERE m.monitor = changed.monitor AND changed.at IS NOT NULL;
END $$;

-- A day is silent once it is over, and the reading that would have closed it is overdue.
CREATE FUNCTION wfdd_internal.note_silences() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    WITH due AS (
        SELECT p.meter, p.judged_through, (
            (CASE WHEN p.last_reading <= m.expected_until THEN least(m.expected_until, now()) ELSE now() END
             - CASE WHEN m.on_change THEN interval '7 days' ELSE p.reading_step END) AT TIME ZONE s.time_zone
        )::date - 1 AS through
        FROM wfdd_store.progress p JOIN wfdd_store.meters m USING (meter) JOIN wfdd_store.sites s USING (site)
        WHERE p.clean_from IS NULL AND p.score_from IS NULL),
    silences AS (SELECT meter, CASE WHEN through > judged_through THEN through END AS through FROM due)
    UPDATE wfdd_store.progress p SET silent_through = s.through
    FROM silences s WHERE p.meter = s.meter AND p.silent_through IS DISTINCT FROM s.through;
END $$;
