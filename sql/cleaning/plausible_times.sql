-- A reading dated outside this range comes from a clock that was never set.
CREATE FUNCTION wfdd_internal.earliest_reading() RETURNS timestamptz
LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$ SELECT timestamptz '1990-01-01 00:00+00' $$;

CREATE FUNCTION wfdd_internal.latest_reading() RETURNS timestamptz
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$ SELECT now() + interval '24 hours' $$;
