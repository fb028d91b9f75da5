"""A repair is judged by the days after it, and its saving by what the fault really lost."""

import pytest

from tests.recent import DAYS, Lately, kinds, leaking
from tests.support import add_flow, office

A_YEAR = 2 * 8760  # what a m³ an hour costs


@pytest.mark.parametrize("standing", [False, True])
def test_a_repair_is_confirmed_with_its_saving(db, one_platform, standing):
    site = Lately(db, main=leaking(slice(0 if standing else 40, 44))).send_until(44)
    site.resolve()
    db.run()
    assert kinds(db) == ["opened"]
    site.send_until(45).send_until(DAYS)
    opened, _, repaired = db.rows("SELECT * FROM wfdd.events WHERE kind <> 'warning' ORDER BY event_id")
    assert kinds(db) == ["opened", "ended", "repaired"]
    assert opened.alarm_id == repaired.alarm_id
    assert repaired.yearly_cost == pytest.approx(A_YEAR * 0.2, rel=0.15)
    assert "The flow fell after the repair, which saves" in repaired.message
    if not standing:
        assert db.row("SELECT repair, yearly_saving FROM wfdd.fault_alarms") == ("confirmed", repaired.yearly_cost)


def test_a_repair_that_failed_is_told_and_is_new_work(db, one_platform):
    site = Lately(db, main=leaking(slice(42, None))).send_until(45)
    db.call("acknowledge", "main")
    site.resolve()
    assert db.value("SELECT repair FROM wfdd.fault_alarms") == "checking"
    site.send_until(DAYS)
    assert db.rows("SELECT status, repair FROM wfdd.open_alarms") == [("open", "failed")]
    assert "marked as mended, but it still runs" in db.column("SELECT message FROM wfdd.events ORDER BY event_id")[-1]
    db.execute("UPDATE wfdd_store.told SET reminded_at = now() - interval '4 days'")
    db.run()
    assert kinds(db) == ["opened", "opened", "reminder"]


def test_late_readings_from_before_a_repair_do_not_deny_it(db, one_platform):
    site = Lately(db, main=leaking(slice(40, 47))).send_until(44)
    db.call("resolve", "main", mended_at=site.at(47))
    site.send_until(47)
    assert db.row("SELECT status, repair FROM wfdd.fault_alarms") == ("resolved", "checking")
    site.send_until(DAYS)
    assert db.alarms()[0].yearly_saving == pytest.approx(A_YEAR * 0.2, rel=0.1)
    assert kinds(db) == ["opened", "ended", "repaired"]


def test_a_repair_is_by_default_of_now(db, one_platform):
    site = Lately(db, main=leaking(slice(38, None))).send_until(44)
    db.call("resolve", "main")
    site.send_until(DAYS)
    assert (db.alarms()[0].repair, kinds(db)) == ("checking", ["opened"])


@pytest.mark.parametrize(
    "first_hour", [0, 24 * 34, 24 * 34 + 14], ids=["standing", "from midnight", "from the afternoon"]
)
def test_a_leak_that_is_mended_in_part_saves_that_part(db, one_platform, first_hour):
    hourly = office(DAYS, night=0)
    hourly.ravel()[first_hour:] += 0.4
    hourly[42:] -= 0.25
    site = Lately(db, main=hourly).send_until(42)
    site.resolve()
    for end in range(43, DAYS + 1):
        site.send_until(end)
    assert db.column("SELECT extra_flow FROM wfdd.open_alarms") == [pytest.approx(0.15, rel=0.1)]
    assert db.column("SELECT yearly_cost FROM wfdd.events WHERE kind = 'repaired'") == [
        pytest.approx(A_YEAR * 0.25, rel=0.1)
    ]
    assert "ended" not in kinds(db)


def test_a_fittings_saving_is_what_it_really_lost_and_is_withdrawn_if_it_returns(db, one_platform):
    hourly = office(DAYS)
    for first, flow in ((28, 1), (38, 1), (46, 0.6)):
        add_flow(hourly, 24 * first + 10, 36, flow)
    site = Lately(db, main=hourly).send_until(40)
    site.resolve()
    site.send_until(45)
    assert db.value("SELECT sum(yearly_saving) FROM wfdd.fault_alarms") == pytest.approx(2 * 365 * 72 / 14, rel=0.1)
    site.send_until(DAYS)
    assert db.value("SELECT sum(yearly_saving) FROM wfdd.fault_alarms") is None
    assert db.rows("SELECT status, repair FROM wfdd.open_alarms") == [("open", "failed")]
    assert kinds(db)[-2:] == ["repaired", "opened"]
    assert "Repairs" not in db.value("SELECT message FROM wfdd.digests")


@pytest.fixture
def mended_in_part(db, one_platform):
    """From 400 L an hour to 150, up to day 44."""

    def until_then(later_flow):
        hourly = leaking(slice(30, 39), 0.4)
        hourly[39:44] += 0.15
        hourly[44:] += later_flow
        site = Lately(db, main=hourly).send_until(39)
        site.resolve()
        return site.send_until(44)

    return until_then


def repair(db):
    return db.alarms()[0].repair, db.alarms()[0].yearly_saving


@pytest.mark.parametrize(("later_flow", "verdict", "saved"), [(0.15, "failed", 0.25), (0, "confirmed", 0.4)])
def test_a_second_repair_is_judged_by_the_flow_just_before_it(db, mended_in_part, later_flow, verdict, saved):
    site = mended_in_part(later_flow)
    site.resolve()
    assert repair(db) == ("checking", pytest.approx(A_YEAR * 0.25, rel=0.1))
    site.send_until(DAYS)
    assert repair(db) == (verdict, pytest.approx(A_YEAR * saved, rel=0.1))
    assert kinds(db).count("repaired") == 1 + (verdict == "confirmed")


def test_a_partial_saving_is_withdrawn_if_the_flow_grows_back(db, mended_in_part):
    mended_in_part(0.4).send_until(DAYS)
    assert repair(db) == ("failed", None)


def test_accepting_what_is_left_keeps_the_saving_and_the_earlier_losses(db, mended_in_part):
    mended_in_part(0.15)
    db.call("accept_level", "main")
    assert repair(db) == ("confirmed", pytest.approx(A_YEAR * 0.25, rel=0.1))
    assert db.value("SELECT sum(volume) FROM wfdd.daily_losses") == pytest.approx(24 * 0.4 * 9, rel=0.1)


def test_mending_a_leak_is_no_failed_repair_of_the_standing_flow_beneath(db, one_platform):
    site = Lately(db, main=leaking(slice(38, 44), 0.4) + 0.3).send_until(44)
    site.resolve()
    site.send_until(DAYS)
    assert db.rows("SELECT cause, repair FROM wfdd.open_alarms") == [("standing_flow", None)]
    assert kinds(db) == ["opened", "repaired", "changed"]
