-- The only file that asks whether TimescaleDB is there.

-- The Apache-only build has no continuous aggregates or jobs, so it counts as plain PostgreSQL.
CREATE FUNCTION wfdd_internal.timescale_schema() RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT extnamespace::regnamespace::text FROM pg_extension
    WHERE extname = 'timescaledb' AND current_setting('timescaledb.license', true) = 'timescale'
$$;

CREATE PROCEDURE wfdd_internal.enable_timescale()
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF current_setting('shared_preload_libraries') ~ '\mtimescaledb\M'
        AND NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'timescaledb')
        AND to_regclass('wfdd.readings') IS NULL
    THEN
        EXECUTE format('CREATE EXTENSION timescaledb SCHEMA %s', coalesce(to_regnamespace('public')::text, 'wfdd'));
    END IF;
END $$;

CREATE PROCEDURE wfdd_internal.make_hypertable(target regclass, time_column name, chunk interval)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF wfdd_internal.timescale_schema() IS NOT NULL THEN
        EXECUTE format('SELECT %s.create_hypertable($1, $2, chunk_time_interval => $3, create_default_indexes => false)',
            wfdd_internal.timescale_schema()) USING target, time_column, chunk;
    END IF;
END $$;

-- `query` has a %s where the day that it groups by belongs.
CREATE PROCEDURE wfdd_internal.make_daily_aggregate(name text, query text)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF wfdd_internal.timescale_schema() IS NULL THEN
        EXECUTE format('CREATE VIEW %s AS %s', name, format(query, 'day'));
    ELSE
        EXECUTE format(
            'CREATE MATERIALIZED VIEW %s WITH (timescaledb.continuous, timescaledb.materialized_only) AS %s WITH NO DATA',
            name, format(query, wfdd_internal.timescale_schema() || '.time_bucket(interval ''1 day'', day)'));
    END IF;
END $$;

CREATE FUNCTION wfdd_internal.has_continuous_aggregate() RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF wfdd_internal.timescale_schema() IS NULL THEN
        RETURN false;
    END IF;
    RETURN EXISTS (SELECT FROM timescaledb_information.continuous_aggregates
                   WHERE view_schema = 'wfdd_store' AND view_name = 'daily');
END $$;

-- The refresh commits, which rules out a SET clause, SECURITY DEFINER and EXECUTE. So the
-- extension's schema goes on the search path of this transaction instead.
CREATE PROCEDURE wfdd_internal.refresh_daily_aggregate() LANGUAGE plpgsql AS $$
BEGIN
    IF wfdd_internal.has_continuous_aggregate() THEN
        PERFORM pg_catalog.set_config('search_path',
            pg_catalog.format('pg_catalog, %s, pg_temp', wfdd_internal.timescale_schema()), true);
        -- One batch: the default, batched refresh can leave stale days after late edits.
        CALL refresh_continuous_aggregate('wfdd_store.daily'::regclass, NULL::date, NULL::date,
            options => '{"buckets_per_batch": 0}'::jsonb);
    END IF;
END $$;

CREATE PROCEDURE wfdd_internal.run_job(job_id integer, config jsonb) LANGUAGE plpgsql AS $$
BEGIN
    CALL wfdd.run();
END $$;

CREATE PROCEDURE wfdd_internal.schedule_runs()
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF wfdd_internal.timescale_schema() IS NULL THEN
        RAISE NOTICE 'wfdd is on plain PostgreSQL, where nothing calls wfdd.run() for you'
            USING HINT = 'Schedule "wfdd-db run", or CALL wfdd.run(), every few minutes.';
    ELSIF NOT EXISTS (SELECT FROM timescaledb_information.jobs
                      WHERE proc_schema = 'wfdd_internal' AND proc_name = 'run_job') THEN
        EXECUTE format($job$SELECT %s.add_job('wfdd_internal.run_job', interval '1 minute',
            initial_start => now() + interval '1 minute', fixed_schedule => false)$job$,
            wfdd_internal.timescale_schema());
    END IF;
END $$;
