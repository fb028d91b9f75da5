-- Turning alarms into events. Alarms are recomputed and have no lasting id, so wfdd_store.announced holds what has been
-- told, and an alarm that overlaps a row there is the same alarm, unless that row is another fault's.
--
-- A new version of a method sees the past differently, which is no news. So the first comparison after a meter's
-- rescoring adopts, in silence, whatever it finds in the readings that the old version had seen. An adopted alarm also
-- ends in silence. It is told after all if later readings double it or change its diagnosis, since that is a new fault.

-- Whether a later day of the alarm lost twice as much as any seen by then. Under a quarter of a day's use is scatter.
CREATE FUNCTION wfdd_internal.has_doubled(name text, opened date, seen_until timestamptz) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (
        SELECT max(lost.volume) FILTER (WHERE NOT was_seen)
            > greatest(2 * max(lost.volume) FILTER (WHERE was_seen), max(expected_volume) / 4)
        FROM (SELECT meter, day, excess_volume AS volume FROM wfdd_store.scores WHERE meter = name AND streak_start = opened
              UNION ALL
              SELECT meter, day, volume FROM wfdd_store.fault_days WHERE meter = name AND opened_on = opened) lost
        JOIN wfdd_store.scores USING (meter, day) JOIN wfdd_store.meters USING (meter) JOIN wfdd_store.sites USING (site),
            LATERAL (SELECT wfdd_store.day_start(lost.day, time_zone) + interval '23 hours' <= seen_until AS was_seen) seen);
END $$;

-- Whether the meter has a closed alarm that lasted as long as one that was told, so that only later days can have ended it.
CREATE FUNCTION wfdd_internal.still_finds(name text, family text, until timestamptz) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM wfdd_store.alarms a WHERE a.meter = name AND (a.diagnosis = 'metering_error') = (family = 'metering')
            AND a.status NOT IN ('open', 'acknowledged', 'unresolved')
            AND until BETWEEN a.first_day_start AND a.seen_through_start + interval '23 hours');
END $$;

-- The caller holds the state's lock, so ids commit in order. It is one statement, to see each rescoring whole.
CREATE FUNCTION wfdd_internal.announce() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    event bigint;
BEGIN
    FOR event IN
        WITH upgraded AS (DELETE FROM wfdd_store.method_upgrades WHERE is_rescored RETURNING meter, seen_until),
        nearest AS (
            SELECT n.site, n.meter, n.monitor, n.family, n.diagnosis, n.opened_on, n.since, n.until, n.raised_at,
                n.is_news, n.is_warning, n.message, told.id,
                row_number() OVER (PARTITION BY told.id ORDER BY told.since = n.since DESC, n.since) AS claim
            FROM wfdd_store.announceable n LEFT JOIN LATERAL (
                SELECT a.id, a.since FROM wfdd_store.announced a
                WHERE coalesce(a.monitor, a.meter) = coalesce(n.monitor, n.meter) AND a.family = n.family
                    AND a.since < n.until AND n.since < a.until
                    AND (a.opened_on = n.opened_on OR a.family <> 'use' OR NOT EXISTS (
                        SELECT FROM wfdd_store.fault_days f WHERE f.meter = a.meter AND f.opened_on = a.opened_on))
                ORDER BY a.opened_on = n.opened_on IS TRUE DESC, a.since = n.since DESC, a.is_open DESC, a.id DESC LIMIT 1) told ON true),
        -- A new alarm may open while an old leak goes on. Only one of the two is the one that was told.
        compared AS MATERIALIZED (
            SELECT n.site, n.meter, n.monitor, n.family, n.diagnosis, n.opened_on, n.since, n.until, n.is_warning, n.message,
                told.id, told.is_open, news.kind, CASE
                    WHEN news.kind IS NULL OR n.raised_at > u.seen_until THEN NULL
                    WHEN n.is_warning OR wfdd_internal.has_doubled(n.meter, n.opened_on, u.seen_until) IS NOT TRUE THEN u.seen_until
                END AS adopted_until
            FROM nearest n LEFT JOIN wfdd_store.announced told ON told.id = n.id AND n.claim = 1
            LEFT JOIN upgraded u ON u.meter = n.meter AND n.monitor IS NULL,
                LATERAL (SELECT CASE
                    WHEN told.is_open AND told.adopted_until IS NOT NULL THEN CASE WHEN told.diagnosis <> n.diagnosis
                        OR wfdd_internal.has_doubled(n.meter, n.opened_on, told.adopted_until) THEN 'opened' END
                    WHEN told.is_open THEN CASE WHEN told.diagnosis <> n.diagnosis THEN 'changed' END
                    -- One that was told to have ended is news again only with newer readings.
                    WHEN NOT n.is_news OR n.until <= told.until THEN NULL
                    WHEN n.is_warning THEN CASE WHEN told.id IS NULL THEN 'warning' END
                    ELSE 'opened' END AS kind) news),
        continued AS (
            UPDATE wfdd_store.announced a
            SET site = c.site, diagnosis = c.diagnosis, opened_on = c.opened_on, since = c.since, until = c.until,
                is_open = NOT c.is_warning, adopted_until = CASE WHEN c.kind = 'opened' THEN c.adopted_until ELSE a.adopted_until END
            FROM compared c WHERE a.id = c.id AND (c.is_open OR c.is_warning OR c.kind IS NOT NULL)
                AND (c.kind IS NOT NULL OR (a.site, a.opened_on, a.since, a.until) IS DISTINCT FROM (c.site, c.opened_on, c.since, c.until))),
        begun AS (
            INSERT INTO wfdd_store.announced (site, meter, monitor, family, diagnosis, opened_on, since, until, is_open, adopted_until)
            SELECT site, meter, monitor, family, diagnosis, opened_on, since, until, NOT is_warning, adopted_until FROM compared
            WHERE id IS NULL AND kind IS NOT NULL),
        ended AS (
            UPDATE wfdd_store.announced a SET is_open = false
            WHERE is_open AND NOT EXISTS (SELECT FROM compared c WHERE c.id = a.id)
                -- Until it is rescored, an upgraded meter may lack alarms that the old version had.
                AND (monitor IS NOT NULL OR meter NOT IN (SELECT meter FROM wfdd_store.method_upgrades WHERE NOT is_rescored))
            RETURNING site, meter, monitor, family, diagnosis, since, until, adopted_until)
        INSERT INTO wfdd_store.events (kind, site, meter, monitor, diagnosis, since, message)
        SELECT 'ended', site, meter, monitor, diagnosis, since, 'It no longer needs attention.' FROM ended
        WHERE adopted_until IS NULL AND CASE WHEN monitor IS NULL AND meter IN (SELECT meter FROM upgraded)
            THEN wfdd_internal.still_finds(meter, family, until) ELSE true END
        UNION ALL
        SELECT kind, site, meter, monitor, diagnosis, since, message FROM compared
        WHERE kind IS NOT NULL AND adopted_until IS NULL
        RETURNING event_id
    LOOP
        -- Anyone may LISTEN, so the payload names nothing.
        PERFORM pg_notify('wfdd_events', event::text);
    END LOOP;
    DELETE FROM wfdd_store.announced WHERE NOT is_open AND until < now() - interval '60 days';
END $$;
