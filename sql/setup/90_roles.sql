DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY['wfdd_reader', 'wfdd_writer', 'wfdd_operator'] LOOP
        CONTINUE WHEN to_regrole(name) IS NOT NULL;
        BEGIN
            EXECUTE format('CREATE ROLE %I NOLOGIN', name);
        EXCEPTION WHEN unique_violation OR duplicate_object THEN
            NULL;  -- roles belong to the cluster, and another database's setup got there first
        END;
    END LOOP;
    FOR name IN SELECT viewname FROM pg_views WHERE schemaname = 'wfdd' AND viewname <> 'inbox' LOOP
        EXECUTE format('GRANT SELECT ON wfdd.%I TO wfdd_reader, wfdd_operator', name);
    END LOOP;
END $$;

REVOKE ALL ON ALL ROUTINES IN SCHEMA wfdd_store FROM PUBLIC;
GRANT USAGE ON SCHEMA wfdd TO wfdd_reader, wfdd_writer, wfdd_operator;

GRANT EXECUTE ON FUNCTION wfdd_store.amount, wfdd_store.day_start, wfdd_store.explain, wfdd_store.levels_in_words
TO wfdd_reader, wfdd_operator;

GRANT INSERT ON wfdd.readings TO wfdd_writer;
CALL wfdd_internal.let_writers_name_the_key();  -- ON CONFLICT (meter, ts) needs the right to read it
GRANT INSERT ON wfdd.inbox TO wfdd_writer, wfdd_operator;

GRANT SELECT, INSERT, UPDATE, DELETE ON wfdd.readings TO wfdd_operator;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA wfdd TO wfdd_operator;
