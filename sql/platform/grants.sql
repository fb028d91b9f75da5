-- describe() grants the views, and worker_grants.sql has the worker's rights.

REVOKE ALL ON ALL ROUTINES IN SCHEMA wfdd_store FROM PUBLIC;

DO $$
DECLARE
    routine regprocedure;
BEGIN
    IF NOT wfdd_internal.has_roles() THEN
        RETURN;
    END IF;
    GRANT USAGE ON SCHEMA wfdd TO wfdd_reader, wfdd_site_reader, wfdd_writer, wfdd_operator;

    -- The views call these. Nobody else can, since the schema is closed.
    GRANT EXECUTE ON FUNCTION wfdd_store.amount, wfdd_store.cause_of, wfdd_store.cubed, wfdd_store.day_start, wfdd_store.explain_breach,
        wfdd_store.explain_factor, wfdd_store.explain_lasting, wfdd_store.explain_link, wfdd_store.explain_metering, wfdd_store.explain_repair,
        wfdd_store.explain_return, wfdd_store.explain_scale, wfdd_store.explain_use, wfdd_store.id_of, wfdd_store.is_patchy,
        wfdd_store.is_told_elsewhere, wfdd_store.levels_in_words, wfdd_store.money, wfdd_store.reviewed_run, wfdd_store.running_alarms,
        wfdd_store.alarms_of, wfdd_store.balances_of, wfdd_store.losses_of, wfdd_store.months_of, wfdd_store.open_figures,
        wfdd_store.expected_through, wfdd_store.period_name, wfdd_store.weeks_of
    TO wfdd_reader, wfdd_site_reader, wfdd_operator;
    GRANT EXECUTE ON FUNCTION wfdd.meters_like TO wfdd_reader, wfdd_site_reader;
    GRANT EXECUTE ON FUNCTION wfdd_store.findings TO wfdd_reader, wfdd_operator;

    GRANT INSERT ON wfdd.readings, wfdd.inbox, wfdd.text_inbox TO wfdd_writer;

    GRANT SELECT, INSERT, UPDATE, DELETE ON wfdd.readings TO wfdd_operator;
    GRANT INSERT ON wfdd.inbox, wfdd.text_inbox TO wfdd_operator;
    GRANT USAGE ON SCHEMA wfdd_internal TO wfdd_operator;
    GRANT EXECUTE ON ROUTINE wfdd_internal.take_step TO wfdd_operator;

    -- Only wfdd's own routines: a DBA may keep others in this schema.
    FOR routine IN
        SELECT oid FROM pg_proc WHERE pronamespace = 'wfdd'::regnamespace AND proname = ANY (wfdd_internal.public_routines())
            AND proname NOT IN ('setup', 'set_scheduler', 'grant_site', 'revoke_site')
    LOOP
        EXECUTE format('GRANT EXECUTE ON ROUTINE %s TO wfdd_operator', routine);
    END LOOP;
END $$;
