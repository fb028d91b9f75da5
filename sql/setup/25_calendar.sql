CREATE OR REPLACE VIEW wfdd.calendar AS
SELECT c.site, c.meter, c.entry_id, c.kind, d.first_day, d.last_day, array_to_string(c.weekdays, ', ') AS weekdays,
    c.from_hour, c.to_hour, c.volume, c.note,
    wfdd_store.day_start(d.first_day, s.time_zone) AS first_day_start,
    wfdd_store.day_start(d.last_day, s.time_zone) AS last_day_start
FROM wfdd_store.calendar c JOIN wfdd_store.visible_sites s USING (site),
    LATERAL (SELECT nullif(c.first_day, '-infinity') AS first_day, nullif(c.last_day, 'infinity') AS last_day) d;

CALL wfdd_internal.describe('wfdd.calendar', 'Declared closures, events and recurring use.', '{
    "meter": "The one meter that it is about; NULL for the whole site.",
    "entry_id": "What wfdd.remove_from_calendar() takes.",
    "kind": "closure, event or expected_use.",
    "first_day": "Its first day; NULL if it has always applied.",
    "last_day": "Its last day; NULL if it has no end.",
    "weekdays": "The days of the week on which it applies. Monday is 1.",
    "from_hour": "The hour at which it starts.",
    "to_hour": "The hour at which it ends; on the next day if that is not after from_hour.",
    "volume": "The use expected each time, in m3 or kWh; NULL for any amount.",
    "note": "What it is."}');
