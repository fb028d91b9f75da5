-- From the second before, because where midnight happens twice PostgreSQL would take the later one.
CREATE OR REPLACE FUNCTION wfdd_store.day_start(day date, zone text) RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE RETURN ((day - interval '1 second') AT TIME ZONE zone) + interval '1 second';

-- Every public view joins this. Only a member of wfdd_site_reader is limited.
CREATE OR REPLACE VIEW wfdd_store.visible_sites AS
SELECT * FROM wfdd_store.sites
WHERE (SELECT bool_or(rolname <> 'wfdd_site_reader' AND pg_has_role(oid, 'USAGE'))
            OR NOT bool_or(rolname = 'wfdd_site_reader' AND pg_has_role(oid, 'MEMBER'))
        FROM pg_roles WHERE rolname IN ('wfdd_reader', 'wfdd_operator', 'wfdd_site_reader'))
    OR site IN (SELECT site FROM wfdd_store.site_readers JOIN pg_roles ON rolname = reader WHERE pg_has_role(oid, 'USAGE'));

CREATE OR REPLACE VIEW wfdd.units AS
SELECT unit, is_rate, base_unit, factor::float8 FROM (VALUES
    ('m3', false, 'm3', 1),
    ('L', false, 'm3', 0.001),
    ('dL', false, 'm3', 0.0001),
    ('hL', false, 'm3', 0.1),
    ('kL', false, 'm3', 1),
    ('gal', false, 'm3', 0.003785411784),
    ('kgal', false, 'm3', 3.785411784),
    ('imp_gal', false, 'm3', 0.00454609),
    ('ft3', false, 'm3', 0.028316846592),
    ('CCF', false, 'm3', 2.8316846592),
    ('Wh', false, 'kWh', 0.001),
    ('kWh', false, 'kWh', 1),
    ('MWh', false, 'kWh', 1000),
    ('m3/s', true, 'm3', 3600),
    ('m3/h', true, 'm3', 1),
    ('m3/d', true, 'm3', 1 / 24.0),
    ('L/s', true, 'm3', 3.6),
    ('L/min', true, 'm3', 0.06),
    ('L/d', true, 'm3', 0.001 / 24),
    ('L/h', true, 'm3', 0.001),
    ('gal/min', true, 'm3', 0.22712470704),
    ('gal/h', true, 'm3', 0.003785411784),
    ('gal/d', true, 'm3', 0.003785411784 / 24),
    ('W', true, 'kWh', 0.001),
    ('kW', true, 'kWh', 1)
) listed (unit, is_rate, base_unit, factor);

CALL wfdd_internal.describe('wfdd.units', 'The units that a meter may have.', '{
    "unit": "The name to give wfdd.add_meter(), in any case. gal is the US gallon.",
    "is_rate": "True for rate meters; false for volume meters and counters.",
    "base_unit": "The unit of every volume in the other views: m3 or kWh.",
    "factor": "One of this unit in the base unit; for a rate, in base units per hour."}');

CREATE OR REPLACE VIEW wfdd.sites AS
SELECT site, time_zone, min_fault_days, array_to_string(period_starts, ', ') AS period_starts,
    array_to_string(weekend_days, ', ') AS weekend_days, country, tariff, energy_tariff, currency
FROM wfdd_store.visible_sites;

CALL wfdd_internal.describe('wfdd.sites', 'Each site''s settings.', '{
    "time_zone": "The clock that its days and hours follow.",
    "min_fault_days": "Consecutive alarmed days that make a fault alarm.",
    "period_starts": "The hours at which the seven periods start, the night first.",
    "weekend_days": "Its idle days of the week. Monday is 1.",
    "country": "Whose public holidays it keeps, such as IE or GB-ENG.",
    "tariff": "The price of one m3.",
    "energy_tariff": "The price of one kWh.",
    "currency": "The currency of those prices."}');

CREATE OR REPLACE VIEW wfdd.site_readers AS
SELECT site, reader::text FROM wfdd_store.site_readers JOIN wfdd_store.visible_sites USING (site);

CALL wfdd_internal.describe('wfdd.site_readers', 'The roles that wfdd.grant_site() has limited to some sites.', '{
    "reader": "The role."}');

CREATE OR REPLACE VIEW wfdd_store.deployed AS
SELECT DISTINCT ON (subject) subject, model_id, chosen FROM wfdd_store.deployments ORDER BY subject, position DESC;

-- A gauge has no days to judge, so its silence is told from its last reading.
CREATE OR REPLACE VIEW wfdd_store.silent_meters AS
SELECT meter FROM wfdd_store.meters m JOIN wfdd_store.progress p USING (meter)
WHERE p.silent_through IS NOT NULL OR m.kind = 'gauge'
    AND p.last_reading + CASE WHEN m.on_change THEN interval '7 days' ELSE interval '1 day' + coalesce(m.reading_interval, '0') END
        < CASE WHEN p.last_reading <= m.expected_until THEN least(m.expected_until, now()) ELSE now() END;

CREATE OR REPLACE VIEW wfdd.meters AS
SELECT m.site, m.meter, m.kind, m.unit, m.scale,
    extract(epoch FROM coalesce(m.reading_interval, p.reading_step))::float8 AS interval_seconds,
    m.stamp, m.on_change, m.wraps_at, m.max_flow, m.method, m.expected_until, p.last_reading, d.model_id,
    CASE
        WHEN p.error IS NOT NULL THEN 'failing'
        WHEN p.clean_from IS NOT NULL OR p.score_from IS NOT NULL THEN 'pending'
        WHEN p.last_reading IS NULL THEN 'no_readings'
        WHEN m.meter IN (TABLE wfdd_store.silent_meters) THEN 'silent'
        WHEN m.kind = 'gauge' THEN 'gauge'
        WHEN d.model_id IS NULL THEN coalesce(p.untrained_state, 'learning')
        ELSE 'watching'
    END AS state,
    coalesce(p.error, p.untrained_detail, CASE
        WHEN p.reading_step > '3 hours' THEN 'Its readings are too far apart, so its periods cannot be judged; daily totals can.'
        WHEN p.coarse_steps THEN 'One step is more than a night''s use, so its periods cannot be judged; daily totals can.'
    END) AS detail,
    NOT (p.reading_step > '3 hours' OR p.coarse_steps) AS judges_periods,
    CASE WHEN p.known_until > p.first_hour THEN
        least(round((3600 * p.known_hours / date_part('epoch', p.known_until - p.first_hour))::numeric, 6), 1)::float8
    END AS coverage
FROM wfdd_store.meters m JOIN wfdd_store.visible_sites USING (site) JOIN wfdd_store.progress p USING (meter)
LEFT JOIN wfdd_store.deployed d ON d.subject = m.meter;

CALL wfdd_internal.describe('wfdd.meters', 'Each meter''s settings and state.', '{
    "kind": "volume, rate, counter or gauge.",
    "unit": "The unit of its readings, after scale.",
    "scale": "Each reading is multiplied by this, such as 10 for ten litres a pulse.",
    "interval_seconds": "The time between readings: as set, or else as last inferred.",
    "stamp": "Whether a reading''s time is the start or the end of its interval.",
    "on_change": "True if it reports only when its value changes.",
    "wraps_at": "The value at which its register returns to zero.",
    "max_flow": "The highest possible flow, in m3 or kWh per hour. Anything faster is set aside.",
    "method": "The method with which it trains itself.",
    "expected_until": "Silence after this time raises no alarm, unless later readings arrive.",
    "last_reading": "The time of its newest valid reading, as of the last run.",
    "model_id": "The model in force.",
    "state": "watching, learning, constant, no_periods, silent, no_readings, pending, failing or gauge.",
    "detail": "The last error, why it has not trained itself, or what it cannot judge.",
    "judges_periods": "False if its readings are too coarse to tell the periods of a day apart.",
    "coverage": "The part of the time between its first and last readings that was measured, 0 to 1."}');

CREATE OR REPLACE VIEW wfdd.scale_corrections AS
SELECT m.site, c.meter, c.from_ts, c.scale
FROM wfdd_store.scale_corrections c JOIN wfdd_store.meters m USING (meter) JOIN wfdd_store.visible_sites USING (site);

CALL wfdd_internal.describe('wfdd.scale_corrections', 'Dated corrections of a meter''s scale.', '{
    "from_ts": "The time from which it applies, up to the next correction.",
    "scale": "What readings are then multiplied by, instead of the meter''s own scale."}');

CREATE OR REPLACE VIEW wfdd.unknown_meters AS
SELECT meter, CASE WHEN isfinite(first_ts) THEN first_ts END AS first_reading,
    CASE WHEN isfinite(last_ts) THEN last_ts END AS last_reading
FROM wfdd_store.unknown_meters u WHERE NOT EXISTS (SELECT FROM wfdd_store.meters m WHERE m.meter = u.meter)
    AND EXISTS (SELECT FROM wfdd.readings r WHERE r.meter = u.meter);

CALL wfdd_internal.describe('wfdd.unknown_meters',
    'Names with readings and no meter. The readings count once wfdd.add_meter() is called.', '{
    "first_reading": "The time of the oldest reading.",
    "last_reading": "The time of the newest reading."}',
    readers => 'wfdd_reader, wfdd_operator');
