"""The quick views say what the full ones do, whatever has changed since the last run."""

from tests.support import DAY, START, comparable, office

COLUMNS = "rank, site, meter, monitor, alarm_id, incident_id, priority, yearly_cost, yearly_volume, currency, is_lead"


def assert_same_ranks(db, count):
    quick, full = (db.rows(f"SELECT {COLUMNS} FROM wfdd.{view}") for view in ("alarm_ranks", "open_alarms"))
    assert comparable(quick) == comparable(full)
    assert len(quick) == count


def test_ranks_follow_reviews_tariffs_and_limits(db, one_platform):
    for meter, flow in (("small", 0.5), ("large", 1)):
        hourly = office(34)
        hourly[30:] += flow
        db.watch(hourly, meter, method="threshold")
    db.watch(office(30), "dead", method="threshold", expected_until=START + 34 * DAY)
    db.watch(office(3), "new")
    assert db.rows("SELECT meters, trained, untrained, silent, failing FROM wfdd.feeds") == [(4, 3, 1, 1, 0)]
    assert_same_ranks(db, 3)
    db.call("alter_site", "site", tariff=2)
    review = db.call("resolve", "large")
    assert_same_ranks(db, 2)
    db.call("add_flow_limit", "small", flow=0.4)
    db.run()
    db.call("undo_review", review)
    assert_same_ranks(db, 4)
