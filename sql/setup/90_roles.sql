DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY['wfdd_reader', 'wfdd_site_reader', 'wfdd_writer', 'wfdd_operator'] LOOP
        CONTINUE WHEN to_regrole(name) IS NOT NULL;
        BEGIN
            EXECUTE format('CREATE ROLE %I NOLOGIN', name);
        EXCEPTION WHEN unique_violation OR duplicate_object THEN
            NULL;  -- roles belong to the cluster, and another database's setup got there first
        END;
    END LOOP;
    -- Only the views that describe() has marked, so a user's own view in this schema is left alone.
    FOR name IN SELECT relname FROM pg_class WHERE relnamespace = 'wfdd'::regnamespace AND relname <> 'inbox'
        AND 'security_barrier=true' = ANY (reloptions)
    LOOP
        EXECUTE format('GRANT SELECT ON wfdd.%I TO wfdd_reader, wfdd_operator%s', name,
            CASE WHEN name NOT IN ('health', 'subscribers', 'unknown_meters') THEN ', wfdd_site_reader' END);
    END LOOP;
END $$;

REVOKE ALL ON ALL ROUTINES IN SCHEMA wfdd_store FROM PUBLIC;
GRANT USAGE ON SCHEMA wfdd TO wfdd_reader, wfdd_site_reader, wfdd_writer, wfdd_operator;

GRANT EXECUTE ON FUNCTION wfdd_store.amount, wfdd_store.day_start, wfdd_store.explain, wfdd_store.levels_in_words
TO wfdd_reader, wfdd_site_reader, wfdd_operator;
GRANT EXECUTE ON FUNCTION wfdd_store.findings TO wfdd_reader, wfdd_operator;

GRANT INSERT ON wfdd.readings, wfdd.inbox TO wfdd_writer;
CALL wfdd_internal.let_writers_name_the_key();  -- ON CONFLICT (meter, ts) needs the right to read it

GRANT SELECT, INSERT, UPDATE, DELETE ON wfdd.readings TO wfdd_operator;
GRANT INSERT ON wfdd.inbox TO wfdd_operator;
GRANT EXECUTE ON ALL ROUTINES IN SCHEMA wfdd TO wfdd_operator;
REVOKE EXECUTE ON ROUTINE wfdd.setup, wfdd.grant_site, wfdd.revoke_site FROM wfdd_operator;
GRANT USAGE ON SCHEMA wfdd_internal TO wfdd_operator;
GRANT EXECUTE ON FUNCTION wfdd_internal.begin_run, wfdd_internal.count_due, wfdd_internal.advance,
    wfdd_internal.finish_run TO wfdd_operator;
