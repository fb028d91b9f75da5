"""Which alarm an answer is for, and what happens when it has been given already."""

import psycopg
import pytest

from tests.recent import Lately, leaking
from tests.support import DAY, START, Database, office


def test_a_review_with_no_day_takes_only_a_current_or_recent_alarm(db):
    hourly = office(62)
    hourly[40:44] += 0.2
    db.watch(hourly[:55], expected_until=START + 55 * DAY)
    db.call("acknowledge", "main")
    db.write_hours(hourly[55:], first_day=55)
    db.call("alter_meter", "main", expected_until=START + 62 * DAY)
    db.run()
    with pytest.raises(psycopg.Error, match="now, or in the past fortnight"):
        db.call("resolve", "main")
    db.call("resolve", "main", alarm_id=db.alarms()[0].alarm_id)
    assert db.alarms()[0].status == "resolved"


def test_a_review_that_names_no_alarm_is_refused_with_the_choices(db, one_platform):
    db.watch(leaking(slice(45, None)))
    db.call("add_flow_limit", "main", flow=0.1)
    ids = db.column("SELECT alarm_id FROM wfdd.open_alarms")
    with pytest.raises(psycopg.errors.TooManyRows, match="has 2 open incidents") as refusal:
        db.call("resolve", "main")
    assert all(alarm_id in str(refusal.value) for alarm_id in ids)
    assert db.rows("TABLE wfdd.alarm_reviews") == []


@pytest.mark.parametrize("answer", ["acknowledge", "resolve", "accept_level", "relabel"])
def test_an_answer_that_comes_again_is_one_review_with_every_note(db, one_platform, answer):
    db.watch(leaking(slice(45, None)))
    db.execute("DROP ROLE IF EXISTS colleague; CREATE ROLE colleague LOGIN IN ROLE wfdd_operator")
    given, said = {"diagnosis": "routine"} if answer == "relabel" else {}, []
    ids = [db.call(answer, "main", note="seen", **given) for _ in range(2)]
    db.run()
    with Database(db.dsn_of("colleague")) as other:
        other.connection.add_notice_handler(lambda notice: said.append(notice.message_primary))
        ids.append(other.call(answer, "main", note="me too", **given))
    assert db.rows("SELECT review_id, note FROM wfdd.alarm_reviews") == [(ids[0], "seen\ncolleague: me too")]
    assert (len(set(ids)), [text[:20] for text in said]) == (1, ["postgres has already"])


def test_a_note_on_an_alarm_that_has_just_been_dismissed_is_kept(db, one_platform):
    db.watch(leaking(slice(45, None)))
    (alarm,) = db.alarms()
    db.call("relabel", "main", diagnosis="routine")
    db.call("acknowledge", "main", alarm_id=alarm.alarm_id, note="plumber called")
    assert db.rows("SELECT status, note FROM wfdd.all_alarms") == [("dismissed", "plumber called")]


def test_commands_take_the_day_of_a_repair_and_undo_it(db, one_platform, wfdd_db):
    site = Lately(db, main=leaking(slice(40, 45))).send_until(50)
    done = wfdd_db("resolve", "main", "--mended", site.at(45).date(), "--dsn", db.dsn)
    assert db.alarms()[0].repair == "confirmed"
    assert "has already resolved it" in wfdd_db("resolve", "main", "--dsn", db.dsn).stderr
    wfdd_db(*done.stderr.split('"')[1].split()[1:], "--dsn", db.dsn)
    assert db.alarms()[0].status == "ended"
    assert (
        "cannot have been mended"
        in wfdd_db("resolve", "main", "--mended", "2020-01-01", "--dsn", db.dsn, succeeds=False).stderr
    )
