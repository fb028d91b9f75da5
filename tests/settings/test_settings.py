"""What sites and meters may be set to."""

import psycopg
import pytest

from wfdd_db.client.importer.vocabulary import RATE_UNITS, UNITS


def test_importer_and_server_know_the_same_units(db):
    assert dict(db.rows("SELECT unit, is_rate FROM wfdd.units")) == dict.fromkeys(UNITS, False) | dict.fromkeys(
        RATE_UNITS, True
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("add_site('site')", "exists already"),
        ("add_site('')", "needs a name"),
        ("add_site('b', time_zone => 'CET')", "not a time zone's full name"),
        ("add_site('b', min_fault_days => 0)", "from 1 to 60"),
        ("add_site('b', period_starts => '{0, 9, 6, 12, 15, 18, 21}')", "in clock order"),
        ("add_site('b', period_starts => '{0, 6}')", "seven different hours"),
        ("add_site('b', weekend_days => '{0}')", "from 1 to 7"),
        ("add_site('b', country => 'XX')", "no public holidays"),
        ("alter_site('site', tariff => 'NaN')", "must be a price"),
        ("add_meter('main', 'site', 'volume', 'L')", "exists already"),
        ("add_meter('b', 'nowhere', 'volume', 'L')", "no site 'nowhere'"),
        ("add_meter('b', 'site', 'pulse', 'L')", "no kind 'pulse'"),
        ("add_meter('b', 'site', 'rate', 'L')", "not a unit for a rate meter"),
        ("add_meter('b', 'site', 'volume')", "not a unit for a volume meter"),
        ("add_meter('b', 'site', 'volume', 'L', scale => 'NaN')", "positive number"),
        ("add_meter('b', 'site', 'volume', 'L', wraps_at => 9)", "for a counter"),
        ("alter_meter('main', stamp => 'middle')", "start or end"),
        ("alter_meter('b', unit => 'L')", "no meter 'b'"),
        ("add_event('site', '2024-01-02', '2024-01-01')", "must not be after"),
        ("add_expected_use('site', 3, 25)", "on the clock"),
        ("add_closure('site', '20240-01-01')", "from 1900 to 2999"),
        ("add_event('site', 'infinity')", "from 1900 to 2999"),
        ("add_expected_use('site', 3, 5, weekdays => '{}')", "is empty"),
        ("mark_delivered(wfdd.subscribe('me')::text, 9)", "no event '9' yet"),
        ("deploy('main', 7)", "no model of version 7"),
        ("backtest('main')", "no complete day"),
    ],
)
def test_bad_settings_get_a_cause_and_a_cure(db, call, message):
    db.add_meter()
    with pytest.raises(psycopg.Error, match=message) as refusal:
        db.execute(f"SELECT wfdd.{call}")
    assert refusal.value.diag.message_hint
