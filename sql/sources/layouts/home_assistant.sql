-- Home Assistant's hourly statistics, which it keeps for good. Each meter is a counter, in its sensor's unit.
-- Checked against the recorder's db_schema.py, and against const.py for every unit of volume and energy.
--   SELECT wfdd.add_source('home assistant', 'home_assistant_readings');
CREATE OR REPLACE VIEW home_assistant_readings AS
SELECT m.statistic_id AS meter,
    s.start_ts + 3600 AS ts,  -- an hour's sum is that at its end
    s.sum AS value,
    s.start_ts AS indexed_ts
FROM statistics s JOIN statistics_meta m ON m.id = s.metadata_id
WHERE m.has_sum AND m.unit_of_measurement IN ('L', 'mL', 'm³', 'gal', 'fl. oz.', 'ft³', 'CCF', 'MCF',
    'mWh', 'Wh', 'kWh', 'MWh', 'GWh', 'TWh', 'J', 'kJ', 'MJ', 'GJ', 'cal', 'kcal', 'Mcal', 'Gcal');
