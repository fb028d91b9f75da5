-- Compares what is open now with what has been told. The caller holds the state's lock, so ids commit in order.
CREATE FUNCTION wfdd_internal.announce() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    event bigint;
BEGIN
    FOR event IN
        WITH nearest AS (
            SELECT n.*, told.id, row_number() OVER (PARTITION BY told.id ORDER BY told.since = n.since DESC, n.since) AS claim
            FROM wfdd_store.announceable n LEFT JOIN LATERAL (
                SELECT * FROM wfdd_store.announced a
                WHERE coalesce(a.monitor, a.meter) = coalesce(n.monitor, n.meter) AND a.family = n.family
                    AND a.since < n.until AND n.since < a.until
                ORDER BY a.since = n.since DESC, a.is_open DESC, a.id DESC LIMIT 1) told ON true),
        -- A new alarm may open while an old leak goes on. Only one of the two is the one that was told.
        compared AS MATERIALIZED (
            SELECT n.site, n.meter, n.monitor, n.family, n.diagnosis, n.since, n.until, n.is_warning, n.message,
                told.id, told.is_open, CASE
                    WHEN told.is_open THEN CASE WHEN told.diagnosis <> n.diagnosis THEN 'changed' END
                    -- One that was told to have ended is news again only with newer readings.
                    WHEN NOT n.is_recent OR n.until <= told.until THEN NULL
                    WHEN n.is_warning THEN CASE WHEN told.id IS NULL THEN 'warning' END
                    ELSE 'opened' END AS kind
            FROM nearest n LEFT JOIN wfdd_store.announced told ON told.id = n.id AND n.claim = 1),
        continued AS (
            UPDATE wfdd_store.announced a
            SET site = c.site, diagnosis = c.diagnosis, since = c.since, until = c.until, is_open = NOT c.is_warning
            FROM compared c WHERE a.id = c.id AND (c.is_open OR c.is_warning OR c.kind IS NOT NULL)
                AND (c.kind IS NOT NULL OR (a.site, a.since, a.until) <> (c.site, c.since, c.until))),
        begun AS (
            INSERT INTO wfdd_store.announced (site, meter, monitor, family, diagnosis, since, until, is_open)
            SELECT site, meter, monitor, family, diagnosis, since, until, NOT is_warning FROM compared
            WHERE id IS NULL AND kind IS NOT NULL),
        ended AS (
            UPDATE wfdd_store.announced a SET is_open = false
            WHERE is_open AND NOT EXISTS (SELECT FROM compared c WHERE c.id = a.id) RETURNING a.*)
        INSERT INTO wfdd_store.events (kind, site, meter, monitor, diagnosis, since, message)
        SELECT 'ended', site, meter, monitor, diagnosis, since, 'It no longer needs attention.' FROM ended
        UNION ALL
        SELECT kind, site, meter, monitor, diagnosis, since, message FROM compared WHERE kind IS NOT NULL
        RETURNING event_id
    LOOP
        -- Anyone may LISTEN, so the payload names nothing.
        PERFORM pg_notify('wfdd_events', event::text);
    END LOOP;
    DELETE FROM wfdd_store.announced WHERE NOT is_open AND until < now() - interval '60 days';
END $$;
