-- The locks, in the order in which they are taken. run.sql tells who holds which, and when.

-- Whatever waits for the locks of many meters holds this first, so that no two such callers deadlock.
CREATE FUNCTION wfdd_internal.lock_state() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM wfdd_internal.require_ready();
    PERFORM FROM wfdd_store.state FOR NO KEY UPDATE;
END $$;

-- Waits for a run to finish with the meter, and keeps the next one off it.
CREATE FUNCTION wfdd_internal.lock_meter(name text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM wfdd_internal.require_ready();
    PERFORM FROM wfdd_store.work_queue WHERE meter = name FOR NO KEY UPDATE;
    PERFORM wfdd_internal.require_meter(name);
END $$;

-- Waits for a run to finish with the monitor, and keeps the next one off it.
CREATE FUNCTION wfdd_internal.lock_monitor(name text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM FROM wfdd_store.monitors WHERE monitor = name FOR NO KEY UPDATE;
    PERFORM wfdd_internal.require(FOUND, format('there is no monitor %L', name),
        'wfdd.monitors lists the monitors, and wfdd.add_monitor() adds one.', 'undefined_object',
        advice => 'list_or_add_monitors');
END $$;
