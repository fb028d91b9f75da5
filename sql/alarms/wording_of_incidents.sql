-- The sentences that rest on more than one run's own figures. Only as their definer can they read the tables.

CREATE OR REPLACE FUNCTION wfdd_store.money(cost float8, currency text) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE RETURN
    CASE WHEN cost >= 10 THEN to_char(cost::numeric, 'FM999,999,999,999,999,999,999') ELSE round(cost::numeric, 2)::text END
    || coalesce(' ' || currency, '');

CREATE OR REPLACE FUNCTION wfdd_store.explain_lasting(name text, of_family text, goes_on boolean, is_water boolean, unit text,
    lasting_flow float8, accepted_flow float8) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    hourly text := concat(wfdd_store.amount(lasting_flow, unit), ' an hour',
        ' above the accepted ' || wfdd_store.amount(nullif(accepted_flow, 0), unit));
BEGIN
    IF of_family = 'balance' THEN
        RETURN format('%s %s none of its sub-meters: look for %s between them.', hourly,
            CASE WHEN goes_on THEN 'passes this meter day and night, and reaches' ELSE 'passed this meter day and night, and reached' END,
            CASE WHEN is_water THEN 'a leak in the pipes, or an unmetered branch,' ELSE 'an unmetered load' END);
    END IF;
    RETURN format('%s never %s, even at night: look for a leak, a running toilet, an overflow or a urinal with no control.',
        CASE WHEN EXISTS (SELECT FROM wfdd_store.identities WHERE meter = name AND cause = 'leak' AND is_running AND is_sure)
            THEN 'Besides its leak, ' ELSE '' END || hourly, CASE WHEN goes_on THEN 'stops' ELSE 'stopped' END);
END $$;

CREATE OR REPLACE FUNCTION wfdd_store.explain_scale(name text, opened date, goes_on boolean) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (
        SELECT format('Readings %s too large to believe%s, so they are given no cost: check the unit, and call wfdd.correct_scale(). '
                'If they are true, set the meter''s max_flow above them.',
            CASE WHEN goes_on THEN 'are' ELSE 'were' END,
            ', about ' || wfdd_store.money(round(factor::numeric, -floor(log(greatest(factor, 1)))::integer), NULL) || ' times its usual ones')
        FROM wfdd_store.wrong_scales WHERE meter = name AND first_day = opened);
END $$;

CREATE OR REPLACE FUNCTION wfdd_store.explain_breach(of_family text, opened date, is_water boolean, unit text, zone text) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (
        SELECT concat(CASE WHEN l.flow IS NULL
            THEN format('Nothing %s for %s, where the limit is %s: %s.', CASE WHEN is_running THEN 'has flowed' ELSE 'flowed' END,
                CASE b.hours / 24 WHEN 1 THEN 'a day' ELSE b.hours / 24 || ' days' END, l.hours / 24,
                CASE WHEN is_water THEN 'flush the outlets, since stagnant water is a health risk' ELSE 'check the supply' END)
            ELSE format('%s an hour flowed for %s, until %s, where the limit is %s: check what is running.', wfdd_store.amount(b.flow, unit),
                CASE b.hours WHEN 1 THEN 'an hour' ELSE b.hours || ' hours' END, to_char(until AT TIME ZONE zone, 'HH24:MI "on" YYYY-MM-DD'),
                wfdd_store.amount(l.flow, unit)) END, ' (' || l.note || ')')
        FROM wfdd_store.breaches b JOIN wfdd_store.limits l USING (limit_id)
        WHERE limit_id = split_part(of_family, ' ', 2)::bigint AND (since AT TIME ZONE zone)::date = opened ORDER BY since LIMIT 1);
END $$;

-- In place of the alarm's own sentence. NULL if that still stands.
CREATE OR REPLACE FUNCTION wfdd_store.explain_link(alarm text, of_site text) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (
        SELECT CASE
            WHEN link = 'behind' AND deepest_meter = meter THEN 'This is the flow that is lost between this meter and its sub-meters, and is counted there.'
            WHEN link = 'behind' THEN format('This is the flow behind the sub-meter %s, and is counted there.', deepest_meter)
            WHEN link = 'closure' THEN format('%s meters fell still together, so the site %s probably shut. If so, put the closure in the calendar: '
                'wfdd.add_closure(%L, %L, %L). If not, check the logger.', meters, CASE WHEN is_running THEN 'is' ELSE 'was' END,
                of_site, to_char(linked_from, 'YYYY-MM-DD'), to_char(linked_to, 'YYYY-MM-DD'))
            WHEN meters > 1 THEN format('%s meters of the site %s together: check the logger or the feed that they share.', meters,
                CASE WHEN cause = 'no_readings' THEN 'went silent' ELSE 'stopped or stuck' END)
        END FROM wfdd_store.identities WHERE alarm_id = alarm);
END $$;

CREATE OR REPLACE FUNCTION wfdd_store.explain_repair(repair text, daily_loss float8, unit text, price float8, currency text) RETURNS text
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN CASE repair
        WHEN 'failed' THEN 'It was marked as mended, but it still runs.'
        WHEN 'confirmed' THEN concat('The flow fell after the repair, which saves ', wfdd_store.amount(365 * daily_loss, unit),
            ', or ' || wfdd_store.money(365 * daily_loss * price, currency) || ',', ' a year.') END;
END $$;
