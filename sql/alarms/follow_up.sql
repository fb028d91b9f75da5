-- The part of a run's last phase that looks across meters; see server/alarms/follow_up.py. The caller holds the state's lock.

-- Its sub-meters' rows must be up to date. Each of them counts what its own alarms lost, or what those below it did.
CREATE FUNCTION wfdd_internal.sum_losses_below(name text, since date) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    children text[] := ARRAY(SELECT meter FROM wfdd_store.meters WHERE parent = name);
BEGIN
    DELETE FROM wfdd_store.losses_below WHERE meter = name AND day >= since;
    INSERT INTO wfdd_store.losses_below (meter, day, volume)
    SELECT name, day, sum(volume) FROM (
        SELECT day, max(volume) AS volume FROM (
            SELECT meter, day, sum(greatest(d.volume, 0)) AS volume
            FROM wfdd_store.run_days d JOIN wfdd_store.identities i USING (meter, family, opened_on)
            WHERE day >= since AND i.is_sure AND meter = ANY (children || name) AND (family = 'balance') = (meter = name)
            GROUP BY meter, day
            UNION ALL
            SELECT meter, day, volume FROM wfdd_store.losses_below WHERE meter = ANY (children) AND day >= since) counted
        GROUP BY meter, day) by_meter
    GROUP BY day;
END $$;

-- For wfdd.alarm_ranks. A broken limit can change with no follow-up, so its figures are never noted.
CREATE FUNCTION wfdd_internal.note_figures() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    DELETE FROM wfdd_store.noted_figures;
    INSERT INTO wfdd_store.noted_figures (meter, family, opened_on, reviews, alarm_id, incident_id, priority, first_day, yearly_volume)
    SELECT meter, family, opened_on, reviews, alarm_id, incident_id, priority, first_day, yearly_volume
    FROM wfdd_store.running_with_reviews r LEFT JOIN LATERAL (
        SELECT alarm_id, incident_id, priority, first_day, yearly_volume FROM wfdd_store.alarms a
        WHERE (a.meter, a.family, a.opened_on) = (r.meter, r.family, r.opened_on) AND status IN ('open', 'acknowledged', 'unresolved')
        LIMIT 1) open ON true
    WHERE family NOT LIKE 'limit%';
END $$;
