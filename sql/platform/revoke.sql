CREATE FUNCTION wfdd_internal.public_routines() RETURNS name[]
LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$ SELECT '{@public_routines@}'::name[] $$;

-- wfdd.setup() grants each role what it needs.
REVOKE ALL ON ALL ROUTINES IN SCHEMA wfdd, wfdd_internal FROM PUBLIC;

-- Here too, since an extension that has been updated makes no runs until setup() has gone through.
SELECT wfdd_internal.require_fit_timescale();
