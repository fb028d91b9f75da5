"""Readings that a person enters, in SQL and by command. The page is tested in a browser."""

import psycopg
import pytest

from tests.support import DAY, START
from wfdd_db.client.entering import dial_value
from wfdd_db.client.errors import UserError

NEXT = START + 35 * DAY


@pytest.fixture
def read_weekly(db):
    db.add_meter(kind="counter", wraps_at=10_000)
    db.write((START + 7 * week * DAY, 9940.0 + 14 * week) for week in range(5))
    db.run()
    return db


def newest(db):
    return db.row("SELECT last_reading, last_value, is_read_by_hand FROM wfdd.registers WHERE meter = 'main'")


@pytest.mark.both_ways
def test_readings_that_cannot_be_right_are_queried(read_weekly):
    db = read_weekly
    db.execute("SET ROLE wfdd_operator")
    for value, read_at, question in (
        (9969, NEXT, "less than the reading before it, 9996 on 29 Jan 2024"),
        (710, NEXT, "would mean 714 m³ used since 9996 on 29 Jan 2024, where its busiest day of late took 2.0 m³"),
        (9990, START + 10 * DAY, "more than the reading after it, 9968"),
        (9997, START + 28 * DAY, "already has 9996"),
    ):
        with pytest.raises(psycopg.errors.InvalidParameterValue, match=question):
            db.call("enter_reading", "main", value=value, read_at=read_at)
    assert newest(db) == (START + 28 * DAY, 9996, True)

    for _ in range(2):
        assert db.call("enter_reading", "main", value=12, read_at=NEXT) == NEXT  # past its wrap
    db.call("enter_reading", "main", value=21, read_at=NEXT + DAY / 1440, confirmed=True)
    assert (newest(db), db.value("SELECT count(*) FROM wfdd.readings")) == ((NEXT, 21, True), 6)


def test_what_no_dial_shows_is_refused_even_if_confirmed(read_weekly, one_platform):
    read_weekly.add_meter("volumes")
    for meter, value, read_at, problem in (
        ("main", -1.0, None, "cannot show -1"),
        ("main", float("nan"), None, "cannot show NaN"),
        ("main", 10_001, None, "returns to zero at 10000"),
        ("main", 5, "2999-01-01", "in the future"),
        ("volumes", 5, None, "no register to read"),
        ("mian", 5, None, "did you mean 'main'"),
    ):
        with pytest.raises(psycopg.Error, match=problem):
            read_weekly.call("enter_reading", meter, value=value, read_at=read_at, confirmed=True)


def test_command_stores_what_it_can_and_asks_about_the_rest(read_weekly, one_platform, wfdd_db):
    db = read_weekly
    db.add_meter("shed", "counter", site="abroad", zone="Asia/Tokyo")
    at = "--at", "2024-02-05 09:00", "--dsn", db.dsn
    assert (
        "main was not stored. 9969 is less" in wfdd_db("enter", "main", 9969, "shed", "7,5", *at, succeeds=False).output
    )
    assert db.rows("SELECT ts, value FROM wfdd.readings WHERE ts >= %s", [NEXT]) == [(NEXT, 7.5)]
    wfdd_db("enter", "main", 9969, "--yes", *at)
    assert "9969" in wfdd_db("enter", "--format", "csv", "--dsn", db.dsn).stdout


@pytest.mark.parametrize(("typed", "value"), [("00123", 123), ("1 234,5", 1234.5), ("1234,567", 1234.567), ("7.", 7)])
def test_numbers_as_people_type_them(typed, value):
    assert dial_value(typed) == value


@pytest.mark.parametrize("typed", ["1,234", "1.234,5", "-3", "1e9", "nan", "12 m3"])
def test_numbers_that_are_not_sure(typed):
    with pytest.raises(UserError, match="Write"):
        dial_value(typed)
