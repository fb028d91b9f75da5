"""What a BMS may send, and what becomes of it."""

import pytest

from tests.support import DAY, START, day


@pytest.mark.parametrize("table", ["readings", "inbox"])
def test_nonsense_is_listed_and_changes_nothing(db, table):
    db.add_meter(expected_until=START + DAY)
    db.execute(
        f"""INSERT INTO wfdd.{table} VALUES ('main', '2024-01-01 12:00Z', 5), ('main', '2024-01-01 12:15Z', 'NaN'),
            ('main', '2024-01-01 12:30Z', 'Infinity'), ('main', '2024-01-01 12:45Z', NULL),
            ('main', '1970-01-01Z', 7), ('main', '2099-01-01Z', 9)"""
    )
    db.run()
    assert db.rows("SELECT day, volume FROM wfdd.daily_features") == [(day(0), 5)]
    assert db.set_aside() == [
        ("7", "implausible_time"),
        ("NaN", "not_a_number"),
        ("Infinity", "not_a_number"),
        (None, "not_a_number"),
        ("9", "implausible_time"),
    ]
    assert db.alarms() == []


def test_inbox_takes_any_batch_again_and_again(db):
    db.add_meter()
    for _ in range(2):
        sent = db.execute(
            """INSERT INTO wfdd.inbox VALUES ('main', '2024-01-01Z', 5), ('main', '2024-01-01Z', 5),
               ('main', '2024-01-01Z', 6), ('main', NULL, 1), ('main', 'infinity', 2), (NULL, '2024-01-01Z', 3)"""
        )
        assert sent.rowcount == 6
    db.run()
    assert db.volume() == 5
    assert db.rows("SELECT value, reason FROM wfdd.readings_set_aside ORDER BY value") == [
        ("1", "no_time"),
        ("2", "no_time"),
        ("3", "no_meter"),
        ("6", "conflicting_value"),
    ]
