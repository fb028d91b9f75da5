CREATE FUNCTION wfdd.subscribe(subscriber text) RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_variable
DECLARE
    through bigint;
BEGIN
    PERFORM wfdd_internal.require_name('subscriber', subscriber);
    INSERT INTO wfdd_store.subscribers AS s (subscriber, delivered_through)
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
