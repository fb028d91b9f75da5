-- One run at a time. A run commits as it goes, so it marks its turn with a session lock. A cancelled
-- run cannot release that, so the mark of a session that has fallen idle does not count.
CREATE FUNCTION wfdd_internal.take_turn() RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(hashtext('wfdd'), 0);
    PERFORM wfdd_internal.end_turn();
    PERFORM pg_stat_clear_snapshot();
    IF EXISTS (
        SELECT FROM pg_locks l JOIN pg_stat_activity a USING (pid)
        WHERE l.locktype = 'advisory' AND a.datname = current_database()
            AND (l.classid, l.objid, l.objsubid) = (hashtext('wfdd')::oid, 1, 2)
            AND coalesce(a.state, '') NOT LIKE 'idle%')
    THEN
        RETURN false;
    END IF;
    PERFORM pg_advisory_lock_shared(hashtext('wfdd'), 1);
    RETURN true;
END $$;

CREATE FUNCTION wfdd_internal.end_turn() RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp SET client_min_messages = error AS $$
    SELECT pg_advisory_unlock_shared(hashtext('wfdd'), 1)
$$;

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
    UPDATE wfdd_store.progress p SET clean_from = least(p.clean_from, p.last_reading) FROM wfdd_store.meters m
    WHERE m.meter = p.meter AND m.on_change AND m.kind = 'rate'
        AND p.known_until < least(now() - interval '15 minutes', m.expected_until, p.last_reading + interval '167 hours')
        AND (SELECT value > 0 FROM wfdd.readings r WHERE r.meter = p.meter AND r.ts = p.last_reading);

    UPDATE wfdd_store.monitors m SET align_from = least(m.align_from, changed.at)
    FROM (SELECT monitor, least(min(p.clean_from), min(due_at) FILTER (WHERE due_at <= now())) AS at
          FROM wfdd_store.monitors JOIN LATERAL unnest(meters) member ON true JOIN wfdd_store.progress p ON p.meter = member
          GROUP BY monitor) changed
    WHERE m.monitor = changed.monitor AND changed.at IS NOT NULL;
END $$;

-- A meter is scored only once it is clean, so a meter that failed to clean keeps all of its work.
CREATE FUNCTION wfdd_internal.meters_due(stage text) RETURNS text[]
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN ARRAY(
        SELECT meter FROM wfdd_store.progress
        WHERE CASE stage WHEN 'clean' THEN clean_from IS NOT NULL ELSE clean_from IS NULL AND score_from IS NOT NULL END
        ORDER BY meter);
END $$;

CREATE FUNCTION wfdd_internal.advance(name text, stage text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    work record;
BEGIN
    -- Read again under the lock: the meter may have been altered or removed since it was listed.
    SELECT * INTO work FROM wfdd_store.progress WHERE meter = name FOR NO KEY UPDATE;
    IF stage = 'clean' AND work.clean_from IS NOT NULL THEN
        PERFORM wfdd_internal.clean_meter(name);
    ELSIF stage = 'score' AND work.clean_from IS NULL AND work.score_from IS NOT NULL THEN
        PERFORM wfdd_internal.score_meter(name);
    END IF;
    UPDATE wfdd_store.progress SET error = NULL, failed_at = NULL WHERE meter = name AND error IS NOT NULL;
EXCEPTION WHEN OTHERS THEN
    UPDATE wfdd_store.progress SET error = format('could not %s: %s', stage, SQLERRM), failed_at = now() WHERE meter = name;
    RAISE WARNING 'could not % the meter "%": %', stage, name, SQLERRM
        USING HINT = 'Its readings are kept, and the next run tries again.';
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

-- No SET clause and no SECURITY DEFINER, since either would forbid the commits.
CREATE PROCEDURE wfdd.run(report_progress boolean = false) LANGUAGE plpgsql AS $$
DECLARE
    stage text;
    due text[];
BEGIN
    -- Fails at once inside a transaction block, before any work is done or any lock is taken.
    COMMIT;
    WHILE NOT wfdd_internal.take_turn() LOOP
        COMMIT;
        PERFORM pg_catalog.pg_sleep(0.2);
    END LOOP;
    COMMIT;
    PERFORM wfdd_internal.collect_changes();
    COMMIT;

    FOREACH stage IN ARRAY ARRAY['clean', 'score'] LOOP
        due := wfdd_internal.meters_due(stage);
        FOR position IN 1 .. pg_catalog.cardinality(due) LOOP
            PERFORM wfdd_internal.advance(due[position], stage);
            COMMIT;
            IF report_progress THEN
                RAISE INFO '% % of %: %', stage, position, pg_catalog.cardinality(due), due[position];
            END IF;
        END LOOP;
        IF stage = 'clean' AND pg_catalog.cardinality(due || wfdd_internal.meters_due('score')) > 0 THEN
            CALL wfdd_internal.refresh_daily_aggregate();
            COMMIT;
        END IF;
    END LOOP;

    FOR stage IN SELECT monitor FROM wfdd_store.monitors WHERE coalesce(align_from, score_from) IS NOT NULL LOOP
        PERFORM wfdd_internal.lock_monitor(stage);
        PERFORM wfdd_internal.score_monitor(stage);
        COMMIT;
    END LOOP;

    PERFORM wfdd_internal.note_silences();
    COMMIT;
    PERFORM wfdd_internal.end_turn();
END $$;
COMMENT ON PROCEDURE wfdd.run IS
    'Clean, aggregate and score whatever has changed. It commits after each meter, so call it outside a transaction.';
