"""What sites and meters may be set to."""

import psycopg
import pytest

from wfdd_db.client.importer.cells.units import RATE_UNITS, UNITS, size_of


def test_importer_and_server_know_the_same_units(db):
    assert dict(db.rows("SELECT unit, is_rate FROM wfdd.units")) == dict.fromkeys(UNITS, False) | dict.fromkeys(
        RATE_UNITS, True
    )
    assert all(size_of(unit) == pytest.approx(size) for unit, size in db.rows("SELECT unit, factor FROM wfdd.units"))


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
        ("add_meter('b', 'site', 'volume', 'L', medium => 'oil')", "no medium 'oil'"),
        ("add_meter('b', 'site', 'volume', 'kWh', medium => 'water')", "not measured in kWh"),
        ("add_meter('b', 'site', 'volume', 'L', purpose => 'pool')", "no purpose 'pool'"),
        ("alter_meter('main', purpose => '')", "no purpose ''"),
        ("alter_meter('main', medium => 'heat')", "not measured in m3"),
        ("add_meter('b', 'site', 'volume', 'L', parent => 'mian')", "no meter 'mian'"),
        ("add_meter('b', 'site', 'volume', 'L', parent => 'main', medium => 'gas')", "the same thing"),
        ("add_meter('b', 'site', 'gauge', parent => 'main')", "the same thing"),
        ("add_meter('b', wfdd.add_site('far'), 'volume', 'L', parent => 'main')", "different sites"),
        ("alter_meter('main', parent => 'main')", "loop: main > main"),
        (
            "alter_meter('main', parent => wfdd.add_meter('b', 'site', 'volume', 'L', parent => 'main'))",
            "main > b > main",
        ),
        ("alter_site('site', reminder_days => -1)", "from 0 to 28"),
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


def test_removing_a_meter_gives_its_sub_meters_to_its_parent(db):
    for name, parent in (("main", None), ("wing", "main"), ("kitchen", "wing")):
        db.add_meter(name, parent=parent)
    db.call("remove_meter", "wing")
    assert dict(db.rows("SELECT meter, parent FROM wfdd.meters")) == {"main": None, "kitchen": "main"}
    db.call("alter_meter", "kitchen", reset=["parent"])
    assert db.column("SELECT parent FROM wfdd.meters") == [None, None]


def test_a_mistyped_name_gets_suggestions(db, wfdd_db):
    for name in ("Dome/Tudor Water [The Dome]", "Library Water [Library]", "main"):
        db.add_meter(name)
    for given, found in (("dome", "Dome"), ("libary", "Library"), ("MAIN", "main"), ("mian", "main")):
        assert db.value("SELECT wfdd.meters_like(%s)", [given]).startswith(found)
    assert db.rows("SELECT wfdd.meters_like('xyz')") == []
    assert "did you mean 'main'?" in wfdd_db("resolve", "mains", "--dsn", db.dsn, succeeds=False).stderr
    assert 'Did you mean "main"?' in wfdd_db("alarms", "--meter", "mains", "--dsn", db.dsn, succeeds=False).stderr
