-- The least daily loss that is worth telling. maths/alarms/listing.py mirrors both functions, for backtests.

-- The mean of the measured days among the 28 that end with this one. NULL if there are none.
CREATE OR REPLACE FUNCTION wfdd_store.usual_use(name text, last_day date) RETURNS float8
LANGUAGE plpgsql STABLE PARALLEL SAFE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET jit = off
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN (
        SELECT 24 * avg(daily_flow)
        FROM wfdd_store.features
        WHERE meter = name AND day BETWEEN last_day - 27 AND last_day AND coverage >= 0.75 AND daily_flow >= 0);
END $$;

-- A meter whose use is unknown counts as a large one, since least() passes over NULL.
CREATE OR REPLACE FUNCTION wfdd_store.smallest_loss_of(set_by_site float8, usual_use float8) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN coalesce(set_by_site, greatest(least(0.15 * usual_use, 0.1), 0.02));
