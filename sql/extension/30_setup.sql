CREATE PROCEDURE wfdd.setup()
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    messages text := current_setting('client_min_messages');
BEGIN
    PERFORM pg_advisory_xact_lock(hashtext('wfdd'), hashtext('setup'));
    PERFORM set_config('client_min_messages', 'error', true);
    CALL wfdd_internal.enable_timescale();
    PERFORM wfdd_internal.apply_schema();
    PERFORM set_config('client_min_messages', messages, true);
    CALL wfdd_internal.schedule_runs();
END $$;
COMMENT ON PROCEDURE wfdd.setup IS 'Create or upgrade the tables, views, roles and job. Safe to repeat.';

-- Comments a view and its columns. Columns that mean the same everywhere are described here, once.
CREATE PROCEDURE wfdd_internal.describe(view regclass, purpose text, columns jsonb)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    meanings jsonb := '{
        "site": "The site''s name.",
        "meter": "The meter''s name, as its readings give it.",
        "monitor": "The monitor''s name.",
        "day": "A day on the site''s clock.",
        "day_start": "The instant at which that day starts.",
        "first_day_start": "The instant at which first_day starts.",
        "last_day_start": "The instant at which last_day starts.",
        "model_id": "The model, as listed in wfdd.models.",
        "diagnosis": "routine, non_routine, metering_error, excess_usage or continuous_flow."
    }'::jsonb || columns;
    name text;
BEGIN
    EXECUTE format('COMMENT ON %s %s IS %L',
        (SELECT CASE relkind WHEN 'v' THEN 'VIEW' ELSE 'TABLE' END FROM pg_class WHERE oid = view), view, purpose);
    FOR name IN SELECT attname FROM pg_attribute WHERE attrelid = view AND attnum > 0 AND NOT attisdropped LOOP
        EXECUTE format('COMMENT ON COLUMN %s.%I IS %L', view, name, meanings ->> name);
    END LOOP;
END $$;
