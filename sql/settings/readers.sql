CREATE FUNCTION wfdd.grant_site(reader name, site text) RETURNS text
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET client_min_messages = warning AS $$
BEGIN
    PERFORM wfdd_internal.require_site(site);
    PERFORM wfdd_internal.require(EXISTS (SELECT FROM pg_roles WHERE rolname = reader),
        format('there is no role %L', reader), 'CREATE ROLE it first.', 'undefined_object');
    PERFORM wfdd_internal.require(NOT pg_has_role(reader, wider, 'MEMBER'),
        format('%I is a member of %s, which sees every site', reader, wider), format('REVOKE %s FROM it first.', wider))
    FROM unnest(ARRAY[wfdd_internal.role_for('reader'), wfdd_internal.role_for('operator')]) wider;
    INSERT INTO wfdd_store.site_readers (reader, reader_id, site) VALUES (reader, to_regrole(quote_ident(reader)), site)
    ON CONFLICT ON CONSTRAINT site_readers_pkey DO UPDATE SET reader_id = excluded.reader_id;
    EXECUTE format('GRANT %s TO %I', wfdd_internal.role_for('site_reader'), reader);
    RETURN site;
END $$;
COMMENT ON FUNCTION wfdd.grant_site IS
    'Let a role and its members read one more site in the views, and no others. For wfdd''s owner.';

CREATE FUNCTION wfdd.revoke_site(reader name, site text) RETURNS text
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_variable
BEGIN
    DELETE FROM wfdd_store.site_readers r WHERE r.reader = reader AND r.site = site;
    PERFORM wfdd_internal.require(FOUND, format('%I was not granted the site %L', reader, site),
        'wfdd.site_readers lists the grants.', 'undefined_object');
    RETURN site;
END $$;
COMMENT ON FUNCTION wfdd.revoke_site IS 'Undo wfdd.grant_site(). For wfdd''s owner.';
