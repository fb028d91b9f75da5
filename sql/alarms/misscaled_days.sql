-- Whatever is made of the days at a wrong scale counts for nothing, in any alarm or total.
CREATE OR REPLACE VIEW wfdd_store.misscaled_days AS
SELECT meter, daterange(first_day, last_day, '[]') AS days, factor
FROM wfdd_store.wrong_scales;
