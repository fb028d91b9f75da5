-- From the second before, because where midnight happens twice PostgreSQL would take the later one.
CREATE OR REPLACE FUNCTION wfdd_store.day_start(day date, zone text) RETURNS timestamptz
LANGUAGE sql STABLE PARALLEL SAFE RETURN ((day - interval '1 second') AT TIME ZONE zone) + interval '1 second';

-- The scripts are plain ASCII, since many encodings have no superscript three.
CREATE OR REPLACE FUNCTION wfdd_store.cubed() RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE RETURN CASE WHEN getdatabaseencoding() IN ('UTF8', 'LATIN1', 'LATIN9', 'WIN1252') THEN chr(179) ELSE '3' END;

CREATE OR REPLACE FUNCTION wfdd_store.id_of(name text, family text, opened_on date) RETURNS text
LANGUAGE sql STABLE PARALLEL SAFE RETURN
    left(encode(sha256(convert_to(family || ' ' || (opened_on - date '1970-01-01')::text || ' ' || name, 'UTF8')), 'hex'), 12);

CREATE OR REPLACE VIEW wfdd.roles AS SELECT kind, role::text FROM wfdd_store.roles;

CALL wfdd_internal.describe('wfdd.roles', 'The names that wfdd''s roles have for this database.', '{
    "kind": "reader, site_reader, writer, operator or worker.",
    "role": "The role to grant, such as wfdd_reader."}',
    readers => '{reader, operator}');

CREATE OR REPLACE VIEW wfdd_store.site_grants AS
SELECT site, reader, reader_id FROM wfdd_store.site_readers JOIN pg_roles ON (oid, rolname) = (reader_id::oid, reader);

-- Every public view joins this. Only a site's reader is limited.
CREATE OR REPLACE VIEW wfdd_store.visible_sites AS
SELECT site, time_zone, min_fault_days, period_starts, weekend_days, country, tariff, energy_tariff, currency, smallest_loss,
    gas_tariff, heat_tariff, reminder_days, digest_weekday
FROM wfdd_store.sites
WHERE (SELECT pg_has_role(nspowner, 'USAGE') FROM pg_namespace WHERE nspname = 'wfdd_store')
    OR (SELECT bool_or(kind IN ('reader', 'operator') AND pg_has_role(to_regrole(role), 'USAGE'))
            OR NOT bool_or(kind = 'site_reader' AND pg_has_role(to_regrole(role), 'MEMBER'))
        FROM wfdd_store.roles)
    OR site IN (SELECT site FROM wfdd_store.site_grants WHERE pg_has_role(reader_id, 'USAGE'));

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
    ('MCF', false, 'm3', 28.316846592),
    ('Wh', false, 'kWh', 0.001),
    ('kWh', false, 'kWh', 1),
    ('MWh', false, 'kWh', 1000),
    ('MJ', false, 'kWh', 1 / 3.6),
    ('GJ', false, 'kWh', 1000 / 3.6),
    ('Mcal', false, 'kWh', 1.163),
    ('Gcal', false, 'kWh', 1163),
    ('therm', false, 'kWh', 29.3071070172),
    ('kBtu', false, 'kWh', 0.293071070172),
    ('MMBtu', false, 'kWh', 293.071070172),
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

-- What each meter measures, in the unit of its volumes. A gauge has no unit here, and energy of no stated medium no medium.
CREATE OR REPLACE VIEW wfdd_store.measures AS
SELECT m.meter, m.site, m.parent, u.base_unit AS unit, coalesce(m.medium, CASE u.base_unit WHEN 'm3' THEN 'water' END) AS medium,
    u.base_unit = 'm3' AND coalesce(m.medium, 'water') = 'water' AS is_water,
    CASE WHEN u.base_unit = 'kWh' THEN 1 WHEN m.medium = 'gas' THEN 11 END AS kwh_per_unit  -- natural gas has 10 to 12
FROM wfdd_store.meters m LEFT JOIN wfdd.units u ON u.unit = m.unit AND m.kind <> 'gauge';

-- The visible meters that have volumes, with the price of one unit.
CREATE OR REPLACE VIEW wfdd_store.priced_meters AS
SELECT m.meter, site, m.parent, m.unit, m.medium, m.is_water, m.kwh_per_unit, s.currency, s.time_zone,
    CASE WHEN m.is_water THEN s.smallest_loss ELSE 0 END AS sites_smallest_loss,
    CASE WHEN m.is_water THEN s.tariff ELSE m.kwh_per_unit
        * coalesce(CASE m.medium WHEN 'gas' THEN s.gas_tariff WHEN 'heat' THEN s.heat_tariff END,
            CASE m.unit WHEN 'kWh' THEN s.energy_tariff END) END AS price
FROM wfdd_store.measures m JOIN wfdd_store.visible_sites s USING (site) WHERE m.unit IS NOT NULL;

CREATE OR REPLACE VIEW wfdd.sites AS
SELECT site, time_zone, min_fault_days, array_to_string(period_starts, ', ') AS period_starts,
    array_to_string(weekend_days, ', ') AS weekend_days, country, tariff, energy_tariff, currency, smallest_loss,
    gas_tariff, heat_tariff, reminder_days, digest_weekday,
    site IN (SELECT site FROM wfdd_store.stale_sites) AS is_stale, (SELECT run_finished_at FROM wfdd_store.state) AS scored_at
FROM wfdd_store.visible_sites;

CALL wfdd_internal.describe('wfdd.sites', 'Each site''s settings.', '{
    "time_zone": "The clock that its days and hours follow.",
    "min_fault_days": "Consecutive alarmed days that make a fault alarm.",
    "period_starts": "The hours at which the seven periods start, the night first.",
    "weekend_days": "Its idle days of the week. Monday is 1.",
    "country": "Whose public holidays it keeps, such as IE or GB-ENG.",
    "smallest_loss": "The least m3 a day worth telling. NULL for 15% of a meter''s usual day, from 0.02 to 0.1.",
    "tariff": "The price of one m3 of water.",
    "energy_tariff": "The price of one kWh: of electricity, and of any other energy that is metered in a unit of energy and has no price of its own.",
    "gas_tariff": "The price of one kWh of gas. One m3 of gas is taken as 11 kWh.",
    "heat_tariff": "The price of one kWh of heat.",
    "is_stale": "True if any of its meters has not been scored for over an hour, so that a fault could go untold.",
    "scored_at": "When a run last finished.",
    "reminder_days": "The days until the first reminder of a flow that nobody has acknowledged; 0 for none.",
    "digest_weekday": "The day of its weekly digest. Monday is 1; 0 for none.",
    "currency": "The currency of those prices."}');

CREATE OR REPLACE VIEW wfdd.site_readers AS
SELECT site, reader::text FROM wfdd_store.site_grants JOIN wfdd_store.visible_sites USING (site);

CALL wfdd_internal.describe('wfdd.site_readers', 'The roles that wfdd.grant_site() has limited to some sites.', '{
    "reader": "The role."}');

CREATE OR REPLACE VIEW wfdd_store.deployed AS
SELECT DISTINCT ON (subject) subject, model_id, chosen FROM wfdd_store.deployments ORDER BY subject, position DESC;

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
    readers => '{reader, operator}');
