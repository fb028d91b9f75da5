-- Meters whose newest readings cannot be counted until someone mends what is sent.
CREATE OR REPLACE VIEW wfdd_store.misreporting_meters AS
SELECT f.meter, trouble.state, trouble.detail
FROM wfdd_store.reading_facts f,
    LATERAL (SELECT ts, reason FROM wfdd_store.set_aside a
             WHERE a.meter = f.meter AND ts BETWEEN f.last_reading - interval '3 days' AND f.last_reading
                 AND reason IN ('mixed_series', 'counts_down')
             ORDER BY ts DESC LIMIT 1) newest
JOIN (VALUES
    ('mixed_series', interval '1 hour',
        'Two series share its name, as the two registers of a compound meter may, so its use is not counted. '
        'Send each under a name of its own.'),
    -- It stands still while the building is empty.
    ('counts_down', interval '3 days',
        'Its register counts down, so its use is not counted. '
        'Check whether it is fitted backwards, or send the amount used instead of the amount left.')
) trouble (state, lingers, detail) ON trouble.state = newest.reason
WHERE newest.ts >= f.last_reading - trouble.lingers;
