"""What scoring keeps between runs, and what it leaves unread, against the long way."""

import pytest

from tests.support import DAY, HOUR, START, add_flow, comparable, day, office

pytestmark = pytest.mark.usefixtures("one_platform")

RESULTS = ("early_warnings", "scores", "fault_days", "lasting_days", "base_flows", "alarm_state", "alarms")
# Twins' arrays may differ in their last bits.
OWN_COLUMNS = ["meter", "model_id", "position", "alarm_id", "incident_id", "t2_parts", "q_parts"]


@pytest.fixture
def twins(db):
    """Two meters with the same hours. `send` has one of them scored from scratch, and compares all that they find."""
    hourly = office(145)
    hourly[:131] += 0.1  # a standing flow, which ends
    for first_day in (40, 114, 126):  # a leak, which comes back
        add_flow(hourly, 24 * first_day, 24 * 3, 0.3)
    add_flow(hourly, 24 * 130 + 21, 6, 5)  # a burst, over midnight
    flows, sent = hourly.ravel().tolist(), 0
    for meter in ("quick", "long"):
        db.add_meter(meter, site=meter)

    def results(table, meter):
        figures = f"SELECT to_jsonb(r) - %s::text[] FROM wfdd_store.{table} r WHERE meter = %s"
        rows = db.column(figures, [OWN_COLUMNS, meter])
        return comparable(row.values() for row in rows)

    def send(days, hours):
        nonlocal sent
        for meter in ("quick", "long"):
            db.write(((START + hour * HOUR, flows[hour]) for hour in range(sent, 24 * days + hours)), meter)
        sent = 24 * days + hours
        db.execute("SELECT wfdd_internal.queue_scoring('{long}')")
        db.run()
        for table in RESULTS:
            assert results(table, "quick") == results(table, "long")
        incidents = "SELECT count(DISTINCT incident_id) FROM wfdd_store.real_alarms WHERE meter = %s"
        assert db.value(incidents, ["quick"]) == db.value(incidents, ["long"])
        return db.column("SELECT kind FROM wfdd_store.early_warnings WHERE meter = 'quick' ORDER BY kind")

    return send


def written(db, table):
    return db.value(f"SELECT xmin::text FROM wfdd_store.{table} WHERE meter = 'quick'")


def test_new_readings_and_days_find_what_scoring_from_scratch_finds(db, twins):
    assert twins(126, 0) == []
    outlook, kept = written(db, "outlooks"), written(db, "kept_days")
    assert twins(126, 7) == ["night_flow"]
    assert written(db, "outlooks") == outlook
    twins(127, 0)
    twins(128, 3)
    assert written(db, "kept_days") == kept
    assert twins(131, 0) == twins(131, 1) == ["burst"]
    assert "burst" not in twins(131, 12)
    for days in (133, 138, 145):
        twins(days, 0)
    assert written(db, "kept_days") != kept
    assert db.column(
        "SELECT ended_on IS NULL FROM wfdd_store.alarms WHERE meter = 'quick' AND family = 'standing'"
    ) == [False]


def test_an_alarm_that_ended_long_after_it_opened_is_known_again_when_its_end_is_deleted(db):
    hourly = office(130)
    hourly[30:90] += 0.3
    db.watch(hourly)
    alarms = "SELECT opened_on, ended_on IS NULL FROM wfdd_store.real_alarms WHERE family = 'use'"
    assert db.rows(alarms) == [(day(30), False)]
    db.execute("DELETE FROM wfdd.readings WHERE ts >= %s", [START + 91 * DAY])
    db.run()
    assert db.rows(alarms) == [(day(30), True)]


def test_nothing_that_is_kept_outlives_a_change(db, twins):
    twins(126, 12)
    outlook = written(db, "outlooks")
    for site in ("quick", "long"):
        db.call("add_closure", site, first_day=day(126))
    twins(126, 12)
    assert written(db, "outlooks") != outlook
    db.execute("UPDATE wfdd.readings SET value = 1.3 * value WHERE ts >= %s", [START + 119 * DAY])
    twins(126, 13)
    twins(127, 9)
    db.execute("DELETE FROM wfdd.readings WHERE ts >= %s", [START + 127 * DAY])
    assert "night_flow" in twins(127, 9)


@pytest.mark.parametrize(("unused", "flow", "span"), [(slice(50), 0, (50, 70)), (slice(1, 50), float("nan"), (0, 69))])
def test_training_reads_on_if_the_first_weeks_are_not_enough(db, unused, flow, span):
    hourly = office(80)
    hourly[unused] = flow
    db.watch(hourly)
    assert db.rows("SELECT from_day, to_day FROM wfdd_store.models") == [tuple(map(day, span))]
