CREATE OR REPLACE FUNCTION wfdd_store.findings() RETURNS TABLE (subject text, status text, finding text, remedy text)
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM pg_extension WHERE extname = 'wfdd') THEN
        RETURN QUERY SELECT 'extension', 'critical', 'The extension has been dropped. Readings are kept, and not scored.',
            'CREATE EXTENSION wfdd CASCADE; CALL wfdd.setup();';
        RETURN;
    END IF;
    RETURN QUERY SELECT * FROM wfdd_internal.installation_findings() UNION ALL SELECT * FROM wfdd_internal.platform_findings();
    -- The others read tables, which may be another version's or half restored.
    IF (wfdd_internal.schema_age()).comparison = 0 AND NOT wfdd_internal.is_restoring() THEN
        RETURN QUERY SELECT * FROM wfdd_internal.run_findings() UNION ALL SELECT * FROM wfdd_internal.data_findings();
    END IF;
END $$;

CREATE OR REPLACE VIEW wfdd.health AS SELECT subject, status, finding, remedy FROM wfdd_store.findings();

CALL wfdd_internal.describe('wfdd.health', 'Whether wfdd is working, one row for each check.', '{
    "subject": "What was checked, such as runtime, job or backlog.",
    "status": "ok, warning or critical.",
    "finding": "What was found.",
    "remedy": "How to mend it; NULL if there is nothing to mend."}',
    readers => 'wfdd_reader, wfdd_operator');
