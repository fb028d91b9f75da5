"""An alarm is a stored record, on whose id its reviews and messages hang."""

from alembic import op

revision = "0033"
down_revision = "0032"

NEW_TABLES = """
CREATE TABLE wfdd_store.alarms (
    alarm_id text PRIMARY KEY,
    position bigint NOT NULL GENERATED ALWAYS AS IDENTITY,
    meter text REFERENCES wfdd_store.meters ON UPDATE CASCADE ON DELETE CASCADE,
    monitor text REFERENCES wfdd_store.monitors ON DELETE CASCADE,
    family text NOT NULL CHECK (family IN ('use', 'metering', 'scale', 'standing', 'balance', 'limit', 'episode')),
    limit_id bigint,
    opened_on date NOT NULL,
    opened_at timestamptz,
    first_day date NOT NULL,
    seen_through date NOT NULL,
    ended_on date,
    in_a_row date[] NOT NULL,
    blamed_meter text,
    is_withdrawn boolean NOT NULL DEFAULT false,
    merged_into text,
    CHECK (num_nonnulls(meter, monitor) = 1)
);
CREATE INDEX ON wfdd_store.alarms (coalesce(meter, monitor), family, opened_on);
CREATE INDEX ON wfdd_store.alarms (meter);
CREATE INDEX ON wfdd_store.alarms (family) WHERE ended_on IS NULL;

CREATE TABLE wfdd_store.alarm_days (
    alarm_id text NOT NULL REFERENCES wfdd_store.alarms ON DELETE CASCADE,
    day date NOT NULL,
    volume float8,
    diagnosis text,
    cause text,
    is_sure boolean,
    days integer,
    hours integer,
    lost float8,
    extra_flow float8,
    daily_loss float8,
    held_loss float8,
    level float8,
    usual_volume float8,
    from_hour integer,
    to_hour integer,
    PRIMARY KEY (alarm_id, day)
);

CREATE TABLE wfdd_store.links (
    alarm_id text PRIMARY KEY REFERENCES wfdd_store.alarms ON DELETE CASCADE,
    fault_id text NOT NULL,
    incident_id text NOT NULL,
    link text CHECK (link IN ('outage', 'closure', 'behind')),
    meters integer NOT NULL DEFAULT 1,
    linked_from date,
    linked_to date,
    excused_from date,
    excused_to date,
    deepest_meter text,
    own_share float8 NOT NULL DEFAULT 1
);
CREATE INDEX ON wfdd_store.links (fault_id);
CREATE INDEX ON wfdd_store.links (incident_id);

CREATE TABLE wfdd_store.answers (
    alarm_id text NOT NULL REFERENCES wfdd_store.alarms ON DELETE CASCADE,
    review_id bigint NOT NULL REFERENCES wfdd_store.reviews ON DELETE CASCADE,
    seen_through date NOT NULL,
    level_of text NOT NULL,
    is_inherited boolean NOT NULL DEFAULT false,
    PRIMARY KEY (alarm_id, review_id)
);
CREATE INDEX ON wfdd_store.answers (review_id);

CREATE TABLE wfdd_store.told (
    site text NOT NULL REFERENCES wfdd_store.sites ON UPDATE CASCADE ON DELETE CASCADE,
    incident_id text NOT NULL,
    is_open boolean NOT NULL,
    is_silent boolean NOT NULL DEFAULT false,
    alarm_id text NOT NULL,
    alarm_ids text[] NOT NULL,
    meter text,
    monitor text,
    diagnosis text NOT NULL,
    cause text,
    since timestamptz NOT NULL,
    flow float8,
    highest_flow float8,
    failed_repair bigint,
    seen_through date NOT NULL DEFAULT current_date,
    told_at timestamptz NOT NULL DEFAULT now(),
    reminded_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (site, incident_id)
);
CREATE INDEX ON wfdd_store.told (site) WHERE is_open;

CREATE TABLE wfdd_store.told_warnings (
    meter text NOT NULL REFERENCES wfdd_store.meters ON UPDATE CASCADE ON DELETE CASCADE,
    kind text NOT NULL,
    since timestamptz NOT NULL,
    until timestamptz NOT NULL,
    PRIMARY KEY (meter, kind)
);

-- Which of the days scored so far were idle is unknown. They count as such, so that no past alarm is lost to a weekend.
ALTER TABLE wfdd_store.scores ADD rests boolean NOT NULL DEFAULT true, ADD running_faults date[];
ALTER TABLE wfdd_store.scores ALTER rests DROP DEFAULT
"""

# setup() goes on to fill in these alarms' days, and knows each again by its dates.
KNOWN_ALARMS = """
INSERT INTO wfdd_store.alarms (alarm_id, meter, family, opened_on, first_day, seen_through, in_a_row)
SELECT alarm_id, meter, family, opened_on, first_day, seen_through, '{}' FROM wfdd_store.identities ORDER BY position;

INSERT INTO wfdd_store.alarm_days (alarm_id, day, diagnosis, cause, is_sure)
SELECT alarm_id, seen_through, CASE WHEN family IN ('metering', 'scale') THEN 'metering_error' ELSE 'non_routine' END,
    cause, is_sure
FROM wfdd_store.identities;

INSERT INTO wfdd_store.links (alarm_id, fault_id, incident_id, link, meters, linked_from, linked_to,
    excused_from, excused_to, deepest_meter, own_share)
SELECT alarm_id, incident_id, incident_id, link, meters, linked_from, linked_to,
    CASE WHEN link IN ('behind', 'closure') THEN first_day END, CASE link WHEN 'closure' THEN first_day + 20 END,
    deepest_meter, own_share
FROM wfdd_store.identities
"""

# Reviews and messages went by overlapping days. This finds each one's alarm, and makes one for any that has none.
ALARM_FOR = """
CREATE FUNCTION wfdd_store.alarm_for(id text, of_meter text, of_monitor text, old_family text, first date, last date,
    at timestamptz, its_diagnosis text, its_cause text, other_faults date[] = '{}') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    its_family text := CASE WHEN of_monitor IS NULL THEN split_part(old_family, ' ', 1) ELSE 'episode' END;
    its_limit bigint := nullif(split_part(old_family, ' ', 2), '');
    found_id text;
BEGIN
    SELECT alarm_id INTO found_id FROM wfdd_store.alarms
    WHERE coalesce(meter, monitor) = coalesce(of_meter, of_monitor) AND (alarm_id = id
        OR family = its_family AND limit_id IS NOT DISTINCT FROM its_limit AND opened_at IS NOT DISTINCT FROM at
            AND first_day <= last AND first <= seen_through AND opened_on <> ALL (other_faults))
    ORDER BY alarm_id = id IS TRUE DESC, abs(first_day - first), opened_on LIMIT 1;
    IF FOUND THEN
        RETURN found_id;
    END IF;
    IF id IS NULL OR EXISTS (SELECT FROM wfdd_store.alarms WHERE alarm_id = id) THEN
        id := left(md5(random()::text), 12);
    END IF;
    INSERT INTO wfdd_store.alarms (alarm_id, meter, monitor, family, limit_id, opened_on, opened_at, first_day,
        seen_through, in_a_row)
    VALUES (id, of_meter, of_monitor, its_family, its_limit, first, at, first, last, '{}');
    INSERT INTO wfdd_store.alarm_days (alarm_id, day, diagnosis, cause, is_sure)
    VALUES (id, last, its_diagnosis, its_cause, true);
    INSERT INTO wfdd_store.links (alarm_id, fault_id, incident_id) VALUES (id, id, id);
    RETURN id;
END $$
"""

REVIEWS = """
ALTER TABLE wfdd_store.reviews
    ALTER meter DROP NOT NULL,
    ADD monitor text REFERENCES wfdd_store.monitors ON DELETE CASCADE,
    ADD mended_at timestamptz,
    ADD started_at timestamptz;

INSERT INTO wfdd_store.reviews (review_id, monitor, started_at, family, first_day, alarm_last_day, last_day, diagnosis,
    action, note, reviewer, reviewed_at, alarm_id, undone_at, undone_by)
OVERRIDING SYSTEM VALUE
SELECT review_id, monitor, started_at, 'episode', (started_at AT TIME ZONE time_zone)::date, last, last + 1,
    'non_routine', action, note, reviewer, reviewed_at, alarm_id, undone_at, undone_by
FROM wfdd_store.episode_reviews JOIN wfdd_store.monitors USING (monitor) JOIN wfdd_store.sites USING (site),
    LATERAL (SELECT ((seen_until - interval '1 second') AT TIME ZONE time_zone)::date AS last) days;

DO $$
DECLARE
    v record;
    id text;
BEGIN
    FOR v IN
        SELECT r.*, time_zone, coalesce(alarm_seen_through, alarm_last_day) AS through
        FROM wfdd_store.reviews r LEFT JOIN wfdd_store.meters m USING (meter)
        LEFT JOIN wfdd_store.monitors o USING (monitor) JOIN wfdd_store.sites s ON s.site = coalesce(m.site, o.site)
        ORDER BY review_id
    LOOP
        id := wfdd_store.alarm_for(v.alarm_id, v.meter, v.monitor, v.family, v.first_day, v.through, v.started_at,
            coalesce(v.alarm_diagnosis, v.diagnosis), v.cause, v.other_faults);
        INSERT INTO wfdd_store.answers (alarm_id, review_id, seen_through, level_of)
        VALUES (id, v.review_id, v.through, id);
        UPDATE wfdd_store.reviews
        SET alarm_id = id,
            mended_at = CASE action WHEN 'resolved' THEN (last_day + time '12:00') AT TIME ZONE v.time_zone END
        WHERE review_id = v.review_id;
    END LOOP;
END $$;

-- Acknowledging used to take back what had closed an alarm, and for a lasting flow what had closed an earlier one.
UPDATE wfdd_store.reviews closing SET (undone_at, undone_by) = (
    SELECT reviewed_at, reviewer FROM wfdd_store.reviews later
    WHERE action = 'acknowledged' AND undone_at IS NULL AND review_id > closing.review_id
        AND (alarm_id = closing.alarm_id
            OR (meter, family) = (closing.meter, closing.family) AND family IN ('standing', 'balance'))
    ORDER BY review_id LIMIT 1)
WHERE action IN ('resolved', 'accepted') AND undone_at IS NULL;

ALTER TABLE wfdd_store.reviews
    DROP last_day, DROP worst_day, DROP other_faults, DROP family, DROP daily_loss, DROP alarm_seen_through,
    DROP alarm_diagnosis, DROP explanation, DROP started_at,
    ALTER alarm_id SET NOT NULL;
ALTER TABLE wfdd_store.reviews RENAME alarm_last_day TO last_day;
COMMENT ON COLUMN wfdd_store.reviews.action IS NULL
"""

MESSAGES = """
INSERT INTO wfdd_store.told_warnings (meter, kind, since, until)
SELECT DISTINCT ON (meter, family) meter, family, since, until
FROM wfdd_store.announced JOIN wfdd_store.meters USING (meter)
WHERE family IN ('night_flow', 'burst') ORDER BY meter, family, until DESC;

INSERT INTO wfdd_store.told (site, incident_id, is_open, is_silent, alarm_id, alarm_ids, meter, monitor, diagnosis,
    cause, since, told_at, reminded_at)
WITH identified AS MATERIALIZED (
    SELECT a.*, wfdd_store.alarm_for(alarm_id, CASE WHEN monitor IS NULL THEN meter END, monitor, family,
        (since AT TIME ZONE time_zone)::date, (until AT TIME ZONE time_zone)::date,
        CASE WHEN monitor IS NOT NULL THEN since END, diagnosis, cause) AS its_id
    FROM wfdd_store.announced a JOIN wfdd_store.sites USING (site)
    WHERE (is_open OR family LIKE 'limit%') AND coalesce(monitor, meter) IN (
        SELECT meter FROM wfdd_store.meters UNION SELECT monitor FROM wfdd_store.monitors))
SELECT DISTINCT ON (site, coalesce(incident_id, its_id)) site, coalesce(incident_id, its_id), is_open,
    adopted_until IS NOT NULL, its_id, array_agg(its_id) OVER (PARTITION BY site, coalesce(incident_id, its_id)),
    meter, monitor, diagnosis, cause, since, told_at, reminded_at
FROM identified ORDER BY site, coalesce(incident_id, its_id), is_open DESC, adopted_until IS NOT NULL, id;

-- What has been told may now be grouped or measured otherwise, which is no news.
INSERT INTO wfdd_store.method_upgrades (meter, seen_until, is_rescored)
SELECT meter, known_until, true FROM wfdd_store.reading_facts
WHERE known_until IS NOT NULL AND meter IN (SELECT meter FROM wfdd_store.told WHERE is_open AND monitor IS NULL)
ON CONFLICT DO NOTHING
"""

TIDYING = """
DROP FUNCTION wfdd_store.alarm_for;
DROP TABLE wfdd_store.identities, wfdd_store.announced, wfdd_store.episode_reviews, wfdd_store.noted_figures;
CREATE INDEX ON wfdd_store.events (alarm_id);
INSERT INTO wfdd_store.follow_ups (meter, from_day) SELECT meter, '-infinity' FROM wfdd_store.meters
"""


def upgrade() -> None:
    for statements in (NEW_TABLES, KNOWN_ALARMS, ALARM_FOR, REVIEWS, MESSAGES, TIDYING):
        op.execute(statements)
