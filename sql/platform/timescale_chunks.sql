-- Where the readings that were dropped since the last look ended. Dropping a chunk dated in the future loses no history.
CREATE FUNCTION wfdd_internal.dropped_until() RETURNS timestamptz
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (SELECT max(least(until, now())) FROM wfdd_store.known_chunks WHERE first_ts < now() AND to_regclass(name) IS NULL);
END $$;

CREATE FUNCTION wfdd_internal.note_chunks() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF wfdd_internal.is_on_timescale() AND EXISTS (
        SELECT inhrelid::regclass::text FROM pg_inherits WHERE inhparent = 'wfdd.readings'::regclass
        EXCEPT SELECT name FROM wfdd_store.known_chunks)
    THEN
        INSERT INTO wfdd_store.known_chunks (name, first_ts, until)
        SELECT format('%I.%I', chunk_schema, chunk_name), range_start, range_end FROM timescaledb_information.chunks
        WHERE hypertable_schema = 'wfdd' AND hypertable_name = 'readings' ORDER BY 1
        ON CONFLICT DO NOTHING;
    END IF;
END $$;

-- Returns where the dropped readings end. A hypertable drops whole chunks only.
CREATE FUNCTION wfdd_internal.delete_old_readings(cutoff timestamptz) RETURNS timestamptz
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET session_replication_role = replica AS $$
BEGIN
    IF wfdd_internal.is_on_timescale() THEN
        PERFORM wfdd_internal.note_chunks();
        EXECUTE format($sql$SELECT %s.drop_chunks('wfdd.readings', older_than => $1)$sql$,
            wfdd_internal.timescale_schema_to_call()) USING cutoff;
        RETURN wfdd_internal.dropped_until();
    END IF;
    DELETE FROM wfdd.readings WHERE ts < cutoff;  -- with triggers off: this corrects nothing
    RETURN CASE WHEN FOUND THEN cutoff END;
END $$;

-- A writer that has to create a chunk waits for any other that is creating one, so live data finds its chunk ready.
CREATE FUNCTION wfdd_internal.prepare_next_chunk() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET session_replication_role = replica SET lock_timeout = '50ms' AS $$
DECLARE
    next timestamptz := (SELECT until FROM wfdd_store.known_chunks WHERE first_ts <= now() AND until > now() LIMIT 1);
BEGIN
    IF next < now() + interval '48 hours' AND NOT EXISTS (SELECT FROM wfdd_store.known_chunks WHERE first_ts = next) THEN
        INSERT INTO wfdd.readings (meter, ts, value) VALUES ('', next, NULL) ON CONFLICT DO NOTHING;
        IF FOUND THEN
            DELETE FROM wfdd.readings WHERE meter = '' AND ts = next;
        END IF;
    END IF;
EXCEPTION WHEN lock_not_available THEN
    RETURN;
END $$;

-- Recomputing a meter rewrites as much of its compressed history as it must.
CREATE FUNCTION wfdd_internal.clean_unlimited(meters text[]) RETURNS integer
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET timescaledb.max_tuples_decompressed_per_dml_transaction = 0 AS $$
BEGIN
    RETURN wfdd_internal.clean_meters(meters);
END $$;
