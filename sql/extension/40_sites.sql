CREATE FUNCTION wfdd_internal.require_site(name text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM wfdd_internal.require(EXISTS (SELECT FROM wfdd_store.sites WHERE site = name),
        format('there is no site %L', name), 'wfdd.sites lists the sites, and wfdd.add_site() adds one.',
        'undefined_object');
END $$;

-- Abbreviations are refused: PostgreSQL reads CET as a fixed offset, and Python as a zone with summer time.
CREATE FUNCTION wfdd_internal.zone_named(given text) RETURNS text
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    zone text := (SELECT name FROM pg_timezone_names
                  WHERE lower(name) = lower(given) AND (name = 'UTC' OR name ~ '^[A-Z].*/') LIMIT 1);
BEGIN
    PERFORM wfdd_internal.require(zone IS NOT NULL, format('%L is not a time zone''s full name', given),
        'Give UTC or a name such as Europe/Dublin; pg_timezone_names lists them.');
    RETURN zone;
END $$;

CREATE FUNCTION wfdd_internal.check_site(min_fault_days integer, period_starts integer[]) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM wfdd_internal.require(min_fault_days BETWEEN 1 AND 60,
        format('min_fault_days must be from 1 to 60, not %L', min_fault_days),
        'Use 2 to ignore one-day events, or 1 to switch the rule off.');
    PERFORM wfdd_internal.require(
        array_dims(period_starts) = '[1:7]' AND 0 <= ALL (period_starts) AND 23 >= ALL (period_starts)
        AND (SELECT bool_and((period_starts[i] - period_starts[1] + 24) % 24
                           < (period_starts[i + 1] - period_starts[1] + 24) % 24) FROM generate_series(1, 6) i),
        format('period_starts must be seven different hours in clock order, not %L', period_starts),
        'Start with the night, as in ARRAY[0, 6, 9, 12, 15, 18, 21] or ARRAY[23, 5, 8, 11, 14, 17, 20].');
END $$;

-- The period, 1 to 7, of a clock hour. The hours before the first period belong to the last.
CREATE FUNCTION wfdd_internal.period_of(hour integer, starts integer[]) RETURNS integer
LANGUAGE sql IMMUTABLE RETURN (
    SELECT count(*) FROM unnest(starts) start WHERE (start - starts[1] + 24) % 24 <= (hour - starts[1] + 24) % 24);

CREATE FUNCTION wfdd.add_site(name text, time_zone text = 'UTC', min_fault_days integer = 2,
    period_starts integer[] = '{0, 6, 9, 12, 15, 18, 21}')
RETURNS text LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM wfdd_internal.require_name('site', name);
    PERFORM wfdd_internal.check_site(min_fault_days, period_starts);
    INSERT INTO wfdd_store.sites VALUES (name, wfdd_internal.zone_named(time_zone), min_fault_days, period_starts)
    ON CONFLICT DO NOTHING;
    PERFORM wfdd_internal.require(FOUND, format('the site %L exists already', name),
        'wfdd.alter_site() changes its settings.', 'duplicate_object');
    RETURN name;
END $$;
COMMENT ON FUNCTION wfdd.add_site IS 'Add a site: a group of meters with one clock and one alarm rule.';

CREATE FUNCTION wfdd.alter_site(name text, time_zone text = NULL, min_fault_days integer = NULL,
    period_starts integer[] = NULL)
RETURNS text LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_variable
DECLARE
    old record;
BEGIN
    PERFORM wfdd_internal.require_site(name);
    SELECT * INTO old FROM wfdd_store.sites s WHERE s.site = name FOR NO KEY UPDATE;
    time_zone := wfdd_internal.zone_named(coalesce(time_zone, old.time_zone));
    min_fault_days := coalesce(min_fault_days, old.min_fault_days);
    period_starts := coalesce(period_starts, old.period_starts);
    PERFORM wfdd_internal.check_site(min_fault_days, period_starts);
    UPDATE wfdd_store.sites s
    SET time_zone = time_zone, min_fault_days = min_fault_days, period_starts = period_starts WHERE s.site = name;
    IF (time_zone, period_starts) <> (old.time_zone, old.period_starts) THEN
        PERFORM wfdd_internal.recompute(m.meter) FROM wfdd_store.meters m WHERE m.site = name;
    END IF;
    RETURN name;
END $$;
COMMENT ON FUNCTION wfdd.alter_site IS
    'Change the settings given and keep the rest. The next run recomputes what they affect.';
