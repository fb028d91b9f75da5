"""What a meter is for, and how that reaches the methods."""

import pytest

from tests.support import as_days, office
from wfdd_db.maths.days.features import Days
from wfdd_db.server.models.registry import from_npz


def trained_as_scheduled(db):
    stored = db.value("SELECT training_data FROM wfdd_store.models JOIN wfdd_store.deployed USING (model_id)")
    return set(Days.from_arrays(from_npz(stored)).is_scheduled.tolist())


@pytest.mark.both_ways
def test_only_irrigation_tells_the_method_of_a_schedule(db):
    db.watch(office(30), purpose="irrigation")
    db.call("add_event", "site", first_day="2024-01-03")
    assert trained_as_scheduled(db) == {True}
    for change, purpose, is_scheduled in (
        ({"max_flow": 50}, "irrigation", True),
        ({"purpose": "cooling"}, "cooling", False),
        ({"purpose": "irrigation"}, "irrigation", True),
        ({"reset": ["purpose"]}, None, False),
    ):
        db.call("alter_meter", "main", **change)
        assert db.row("SELECT purpose, state FROM wfdd.meters") == (purpose, "pending")
        db.run()
        assert trained_as_scheduled(db) == {is_scheduled}


@pytest.mark.parametrize("prefix", ["", "labelled_"])
def test_training_days_of_earlier_releases_have_no_schedule(prefix):
    stored = as_days(office(3)).as_arrays(prefix)
    del stored[f"{prefix}is_scheduled"]
    assert Days.from_arrays(stored, prefix).is_scheduled.tolist() == [False] * 3


def test_an_import_gives_a_new_meter_its_purpose(db, one_platform, wfdd_db, tmp_path):
    file = tmp_path / "lawn.csv"
    file.write_text("time,lawn (L)\n" + "".join(f"2024-01-01 {hour:02}:00,{hour % 3}\n" for hour in range(24)))
    wfdd_db("import", file, "--site", "park", "--time-zone", "UTC", "--purpose", "irrigation", "--dsn", db.dsn)
    assert db.column("SELECT purpose FROM wfdd.meters") == ["irrigation"]
