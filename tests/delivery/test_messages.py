"""What a message says, and that it never passes for good news when nothing is known."""

import shutil

import numpy as np

from tests.recent import lately
from tests.support import TODAY, Database


def test_a_crowd_leaves_nothing_out_and_has_the_burst_first(webhook, happen, notify):
    happen(*(f"meter {number}" for number in range(130)))
    happen("cellar", kind="warning", yearly_cost=None)
    notify(webhook.url)
    first, second = (message["message"].splitlines() for message in webhook.taken)
    assert (len(first), len(second)) == (100, 31)
    assert second[0].startswith("Early warning: cellar")


def test_a_crowd_keeps_each_meters_events_in_order(webhook, happen, notify):
    for kind in ("opened", "ended", "opened"):
        happen("a", "b", kind=kind)
    notify(webhook.url)
    headings = [line.split(" at ")[0] for line in webhook.taken[0]["message"].splitlines()]
    assert headings[:3] == ["New alarm: a", "Alarm ended: a", "New alarm: a"]


def digest(db):
    return db.value("SELECT message FROM wfdd.digests")


def test_digest_says_what_is_missing_or_unjudged(db, wfdd_db):
    hourly = lately(db, 40)
    db.add_meter()
    db.write_hours(hourly, first_day=TODAY - 40)
    db.run()
    assert digest(db).endswith("of water was metered. Nothing needs attention.")

    db.add_meter("new")
    db.write_hours(np.where(np.arange(24) % 8 != 4, hourly[-7:], np.nan), "new", first_day=TODAY - 7)
    db.run()
    assert digest(db).startswith("A fault would not show on new (still learning). In the past seven days, ")
    assert digest(db).endswith("so any figure may be too low: new (13%).")
    assert "would not show on 1 meter" in wfdd_db("todo", "--dsn", db.dsn).stdout


def test_python_that_cannot_load_is_told(spare_server, one_platform, webhook, wfdd_db):
    dsn, runtime = spare_server.dsn(), spare_server.home / "files/runtime"
    with Database(dsn) as db:
        hourly = lately(db, 40)
        db.add_meter()
        db.write_hours(hourly[:-1], first_day=TODAY - 40)
        db.run()
    shutil.move(runtime, runtime.with_name("away"))
    with Database(dsn) as db:
        db.write_hours(hourly[-1:], first_day=TODAY - 1)
        db.execute("UPDATE wfdd_store.sites SET digested_at = now() - interval '8 days'")
        db.try_run()
        for _ in range(2):
            assert "stale or failing for main" in wfdd_db("notify", webhook.url, "--once", "--dsn", dsn).stderr
        shutil.move(runtime.with_name("away"), runtime)
        db.run()
        wfdd_db("notify", webhook.url, "--once", "--dsn", dsn)
    told = {
        message["title"]: message["message"] for message in webhook.taken if "alarm" not in message["title"].lower()
    }
    assert list(told) == ["The week at site", "wfdd has stopped scoring", "wfdd is scoring again"]
    assert [message["title"] for message in webhook.taken].count("wfdd has stopped scoring") == 1
    assert told["The week at site"].startswith("A fault would not show on main (not scored).")
    assert "Nothing needs attention" not in told["The week at site"]


def test_one_round_tells_of_stale_scoring(db, webhook, notify):
    db.add_meter()
    db.execute("INSERT INTO wfdd_store.changes VALUES ('main', now(), now(), now() - interval '2 hours')")
    webhook.answer = lambda _: 403
    notify(webhook.url, succeeds=False)
    webhook.answer = lambda _: 200
    for _ in range(2):
        notify(webhook.url)
    assert [message["title"] for message in webhook.taken] == ["wfdd has stopped scoring"]
