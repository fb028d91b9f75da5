-- A review that names no day must not land on an alarm that ended longer ago than this, by its meter's newest readings.
CREATE FUNCTION wfdd_internal.lately() RETURNS integer
LANGUAGE sql IMMUTABLE SET search_path = pg_catalog, pg_temp AS $$ SELECT 14 $$;

-- Records a review of the meter's alarm with that id, or that covers `day`, or else of its current one: of several, the last
-- to begin. Of two that began together, their first day means the one that was found first.
CREATE FUNCTION wfdd_internal.review(meter text, day date, alarm_id text, action text, note text, label text = NULL)
RETURNS bigint LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET jit = off AS $$
#variable_conflict use_variable
DECLARE
    alarm record;
    review bigint;
    is_current boolean := day IS NULL AND alarm_id IS NULL;
BEGIN
    IF action IN ('acknowledged', 'resolved') AND wfdd_internal.is_monitor(meter) THEN
        RETURN wfdd_internal.review_episode(meter, day, alarm_id, action, note);
    END IF;
    PERFORM wfdd_internal.require(label IN ('routine', 'non_routine', 'metering_error', 'excess_usage', 'continuous_flow'),
        format('there is no diagnosis %L', label), 'Choose routine, non_routine, metering_error, excess_usage or continuous_flow.')
    WHERE label IS NOT NULL;
    PERFORM wfdd_internal.lock_meter(meter);
    SELECT a.family, a.opened_on, a.first_day, a.last_day, a.seen_through, a.status, a.diagnosis, a.worst_day, a.daily_loss,
        a.alarm_id, a.cause, a.explanation INTO alarm
    FROM wfdd_store.alarms a JOIN wfdd_store.alarm_state state ON state.meter = a.meter
    WHERE a.meter = meter AND coalesce(day BETWEEN a.first_day AND a.seen_through, true) AND coalesce(a.alarm_id = alarm_id, true)
        AND (NOT is_current OR a.is_running OR a.seen_through >= greatest(judged_through, silent_through) - wfdd_internal.lately())
        AND CASE action WHEN 'accepted' THEN a.family IN ('use', 'standing', 'balance')
            WHEN 'relabelled' THEN a.family IN ('use', 'metering') ELSE true END
    ORDER BY is_current AND a.status IN ('open', 'acknowledged', 'unresolved') DESC, is_current AND a.priority = 'low',
        is_current AND a.is_running DESC, a.family = 'standing', a.first_day DESC, CASE WHEN day = a.first_day THEN a.opened_on END,
        a.opened_on DESC, a.family LIMIT 1;
    PERFORM wfdd_internal.require(FOUND,
        concat(format('the meter %L has no fault alarm', meter), ' ' || quote_literal(alarm_id),
            CASE action WHEN 'accepted' THEN ' with a higher flow to accept' WHEN 'relabelled' THEN ' with days to relabel' END,
            ' on ' || day, CASE WHEN is_current THEN ' now, or in the past fortnight' END),
        'wfdd.all_alarms lists the alarms; give any day of one, or its id. For a monitor''s episode, name the monitor.', 'no_data_found',
        advice => 'list_alarms');

    -- A repair shows in the readings only from the next day on, so the review covers the day in progress too.
    INSERT INTO wfdd_store.reviews (meter, first_day, alarm_last_day, last_day, diagnosis, worst_day, action, note, reviewer,
        family, daily_loss, awaits_check, alarm_id, alarm_seen_through, alarm_diagnosis, cause, explanation, other_faults)
    VALUES (meter, alarm.first_day, alarm.last_day, alarm.seen_through + (alarm.status <> 'ended' AND alarm.family NOT LIKE 'limit%')::integer,
        coalesce(label, alarm.diagnosis), alarm.worst_day, action, note, session_user,
        CASE WHEN label = 'metering_error' THEN 'metering' WHEN label IS NOT NULL THEN 'use' ELSE alarm.family END,
        alarm.daily_loss, action = 'resolved', alarm.alarm_id, alarm.seen_through, alarm.diagnosis, alarm.cause, alarm.explanation,
        ARRAY(SELECT DISTINCT f.opened_on FROM wfdd_store.fault_days f
              WHERE f.meter = meter AND f.opened_on <> alarm.opened_on AND f.day BETWEEN alarm.first_day AND alarm.last_day))
    RETURNING review_id INTO review;
    PERFORM wfdd_internal.label_days(review, meter, alarm.opened_on, alarm.first_day, alarm.last_day, label)
    WHERE label IS NOT NULL;
    RETURN review;
END $$;

-- A day's label names the newest fault that ran on it, so the days of a later fault are left out.
CREATE FUNCTION wfdd_internal.label_days(review bigint, name text, opened date, first_day date, last_day date, label text)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    WITH labelled AS (
        INSERT INTO wfdd_store.labels AS l (meter, day, diagnosis)
        SELECT meter, day, label FROM wfdd_store.scores
        WHERE meter = name AND streak_start = opened AND symptom IS DISTINCT FROM 'missing'
        UNION
        SELECT meter, day, label FROM wfdd_store.fault_days WHERE meter = name AND day <= last_day
        GROUP BY meter, day HAVING max(opened_on) = opened OR (bool_or(opened_on = opened) AND day = opened)
        ON CONFLICT ON CONSTRAINT labels_pkey DO UPDATE SET diagnosis = label RETURNING l.day),
    noted AS (UPDATE wfdd_store.reviews SET labelled_days = ARRAY(TABLE labelled) WHERE review_id = review)
    -- The next run does this properly; until then the views show the new name.
    UPDATE wfdd_store.scores s
    SET diagnosis = label, cause = CASE WHEN label = s.diagnosis THEN s.cause END,
        streak_start = CASE WHEN label = 'metering_error' THEN first_day WHEN label <> 'routine' THEN s.streak_start END,
        symptom = CASE WHEN label = 'metering_error' THEN coalesce(s.symptom, 'labelled') END
    FROM labelled WHERE s.meter = name AND s.day = labelled.day;
    PERFORM wfdd_internal.require(FOUND, 'days without readings cannot be relabelled',
        'Acknowledge or resolve the alarm instead.', 'object_not_in_prerequisite_state');
    UPDATE wfdd_store.fault_days SET diagnosis = CASE label WHEN 'metering_error' THEN 'routine' ELSE label END
    WHERE meter = name AND opened_on = opened;
    PERFORM wfdd_internal.queue_scoring(ARRAY[name], with_new_labels => true);
END $$;

CREATE FUNCTION wfdd_internal.review_episode(monitor text, day date, alarm_id text, action text, note text)
RETURNS bigint LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_variable
DECLARE
    review bigint;
BEGIN
    PERFORM wfdd_internal.lock_monitor(monitor);
    INSERT INTO wfdd_store.episode_reviews (monitor, started_at, seen_until, action, note, reviewer, alarm_id)
    SELECT monitor, e.started_at, e.seen_until, action, note, session_user, e.alarm_id FROM wfdd_store.episodes e
    WHERE e.monitor = monitor AND coalesce(day BETWEEN e.first_day AND e.last_day, true) AND coalesce(e.alarm_id = alarm_id, true)
        AND (num_nonnulls(day, alarm_id) > 0 OR e.status IN ('open', 'acknowledged') OR e.seen_until >= (
            SELECT max(x.ts) FROM wfdd_store.samples x WHERE x.monitor = monitor) - make_interval(days => wfdd_internal.lately()))
    ORDER BY e.started_at DESC LIMIT 1
    RETURNING review_id INTO review;
    PERFORM wfdd_internal.require(FOUND, format('the monitor %L has no episode%s', monitor,
        coalesce(' ' || quote_literal(alarm_id), ' on ' || day, ' now, or in the past fortnight')),
        'wfdd.monitor_alarms lists the episodes; give any day of one.', 'no_data_found', advice => 'list_episodes');
    RETURN review;
END $$;

CREATE FUNCTION wfdd.acknowledge(meter text, day date = NULL, note text = NULL, alarm_id text = NULL)
RETURNS bigint LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT wfdd_internal.review(meter, day, alarm_id, 'acknowledged', note)
$$;
COMMENT ON FUNCTION wfdd.acknowledge IS
    'Say that someone is looking into the alarm of a meter or monitor that covers the day or has the id, or its current one. '
    'This undoes wfdd.resolve() and wfdd.accept_level().';

CREATE FUNCTION wfdd.resolve(meter text, day date = NULL, note text = NULL, alarm_id text = NULL)
RETURNS bigint LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT wfdd_internal.review(meter, day, alarm_id, 'resolved', note)
$$;
COMMENT ON FUNCTION wfdd.resolve IS
    'Say that an alarm''s fault is mended. Later days confirm the repair and its saving, or bring the alarm back.';

CREATE FUNCTION wfdd.accept_level(meter text, day date = NULL, note text = NULL, alarm_id text = NULL)
RETURNS bigint LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT wfdd_internal.review(meter, day, alarm_id, 'accepted', note)
$$;
COMMENT ON FUNCTION wfdd.accept_level IS
    'Say that an alarm''s higher flow is meant to be there, and close the alarm unless that flow doubles. '
    'A standing or unmetered flow returns if it rises by 30%.';

CREATE FUNCTION wfdd.relabel(meter text, diagnosis text, day date = NULL, note text = NULL, alarm_id text = NULL)
RETURNS bigint LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT wfdd_internal.review(meter, day, alarm_id, 'relabelled', note, coalesce(diagnosis, ''))
$$;
COMMENT ON FUNCTION wfdd.relabel IS
    'Give an alarm''s days their true diagnosis; routine dismisses it. The next run retrains the SVM.';

CREATE FUNCTION wfdd.remove_labels(meter text, from_day date = NULL, to_day date = NULL)
RETURNS bigint LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_variable
DECLARE
    removed bigint;
BEGIN
    PERFORM wfdd_internal.lock_meter(meter);
    DELETE FROM wfdd_store.labels l
    WHERE l.meter = meter AND l.day BETWEEN coalesce(from_day, '-infinity') AND coalesce(to_day, 'infinity');
    GET DIAGNOSTICS removed = ROW_COUNT;
    UPDATE wfdd_store.reviews r SET labelled_days = ARRAY(
        SELECT l.day FROM wfdd_store.labels l WHERE l.meter = meter AND l.day = ANY (r.labelled_days))
    WHERE r.meter = meter AND r.labelled_days <> '{}';
    PERFORM wfdd_internal.queue_scoring(ARRAY[meter], with_new_labels => true) WHERE removed > 0;
    RETURN removed;
END $$;
COMMENT ON FUNCTION wfdd.remove_labels IS
    'Undo wfdd.relabel() for these days, both included. Returns how many had a label.';
