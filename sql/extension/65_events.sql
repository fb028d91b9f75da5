-- Compares what is open now with what has been told. The caller holds the state's lock, so ids commit in order.
CREATE FUNCTION wfdd_internal.announce() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    event bigint;
BEGIN
    FOR event IN
        WITH nearest AS (
            SELECT n.*, told.id, row_number() OVER (PARTITION BY told.id ORDER BY told.since = n.since DESC, n.since) AS claim
            FROM wfdd_store.news n LEFT JOIN LATERAL (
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

CREATE FUNCTION wfdd.subscribe(subscriber text) RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_variable
DECLARE
    through bigint;
BEGIN
    PERFORM wfdd_internal.require_name('subscriber', subscriber);
    INSERT INTO wfdd_store.subscribers AS s
    SELECT subscriber, coalesce(max(event_id), 0) FROM wfdd_store.events WHERE happened_at < now() - interval '7 days'
    ON CONFLICT ON CONSTRAINT subscribers_pkey DO UPDATE SET seen_at = now() RETURNING s.delivered_through INTO through;
    RETURN through;
END $$;
COMMENT ON FUNCTION wfdd.subscribe IS
    'Return the id of the last event delivered to a subscriber. A new one is owed the events of the past week.';

CREATE FUNCTION wfdd.mark_delivered(subscriber text, event_id bigint) RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_variable
BEGIN
    -- The mark never goes back, so events still to come would be lost.
    PERFORM wfdd_internal.require(event_id <= coalesce(max(e.event_id), 0), format('there is no event %L yet', event_id),
        'Give an id from wfdd.events.', 'undefined_object') FROM wfdd_store.events e;
    UPDATE wfdd_store.subscribers s SET delivered_through = greatest(s.delivered_through, event_id), seen_at = now()
    WHERE s.subscriber = subscriber;
    PERFORM wfdd_internal.require(FOUND, format('there is no subscriber %L', subscriber),
        'wfdd.subscribe() adds one.', 'undefined_object');
    RETURN event_id;
END $$;
COMMENT ON FUNCTION wfdd.mark_delivered IS 'Record that a subscriber has been sent every event up to this one.';

CREATE FUNCTION wfdd.unsubscribe(subscriber text) RETURNS text
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_variable
BEGIN
    DELETE FROM wfdd_store.subscribers s WHERE s.subscriber = subscriber;
    PERFORM wfdd_internal.require(FOUND, format('there is no subscriber %L', subscriber),
        'wfdd.subscribers lists them.', 'undefined_object');
    RETURN subscriber;
END $$;
COMMENT ON FUNCTION wfdd.unsubscribe IS 'Forget a subscriber, so that wfdd.health stops waiting for it.';
