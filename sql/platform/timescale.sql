-- The files timescale*.sql are the only code that calls TimescaleDB. Any other asks is_on_timescale().

-- The Apache-only build has no continuous aggregates, compression or jobs, so it counts as plain PostgreSQL.
CREATE FUNCTION wfdd_internal.timescale_schema() RETURNS text
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT extnamespace::regnamespace::text FROM pg_extension
    WHERE extname = 'timescaledb' AND current_setting('timescaledb.license', true) = 'timescale'
$$;

-- TimescaleDB's routines take arguments of any type, so whoever can create in its schema could write a closer match
-- for a superuser to call. This catches one that is there; wfdd.health asks that nobody be able to add one.
CREATE FUNCTION wfdd_internal.timescale_schema_to_call() RETURNS text
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM wfdd_internal.require(false, format('%s could be taken for TimescaleDB''s own', p.oid::regprocedure),
        'Drop it or rename it.', 'insufficient_privilege')
    FROM pg_proc p JOIN pg_roles owner ON owner.oid = proowner
    WHERE proname IN ('add_columnstore_policy', 'add_job', 'alter_job', 'create_hypertable', 'delete_job',
            'drop_chunks', 'refresh_continuous_aggregate')
        AND pronamespace = wfdd_internal.timescale_schema()::regnamespace AND NOT rolsuper;
    RETURN wfdd_internal.timescale_schema();
END $$;

CREATE FUNCTION wfdd_internal.is_on_timescale() RETURNS boolean
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT wfdd_internal.timescale_schema() IS NOT NULL AND to_regclass('wfdd_store.daily_aggregate') IS NOT NULL
$$;

CREATE FUNCTION wfdd_internal.is_restoring() RETURNS boolean
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT coalesce(current_setting('timescaledb.restoring', true) = 'on', false)
$$;
