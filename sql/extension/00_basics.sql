-- The extension owns functions only. wfdd.setup() makes tables and views outside it,
-- because pg_dump cannot restore an extension that owns a continuous aggregate.
CREATE FUNCTION wfdd_internal.require(holds boolean, problem text, hint text, condition text = 'invalid_parameter_value')
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF holds IS NOT TRUE THEN
        RAISE USING MESSAGE = problem, HINT = hint, ERRCODE = condition;
    END IF;
END $$;

CREATE FUNCTION wfdd_internal.require_name(what text, name text)
RETURNS void LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    SELECT wfdd_internal.require(length(btrim(name)) > 0 AND length(name) <= 200,
        format('a %s needs a name of 1 to 200 characters, not %L', what, left(name, 40)), 'Choose such a name.')
$$;

-- A reading dated outside this range comes from a clock that was never set.
CREATE FUNCTION wfdd_internal.earliest_reading() RETURNS timestamptz
LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$ SELECT timestamptz '1990-01-01 00:00+00' $$;

CREATE FUNCTION wfdd_internal.latest_reading() RETURNS timestamptz
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$ SELECT now() + interval '24 hours' $$;

-- Whatever updates many meters' progress holds this first, so that no two such updates deadlock.
CREATE FUNCTION wfdd_internal.lock_state() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM FROM wfdd_store.state FOR NO KEY UPDATE;
END $$;
