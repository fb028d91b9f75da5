"""The notifier as a service, from a leak to a web server."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.recent import start_leak
from tests.support import Database, in_background, pooler, wait_for

NAME = '<b>Café & "Bar"</b>'


@pytest.mark.usefixtures("one_platform")
def test_alarm_raised_while_the_notifier_is_down_is_delivered_when_it_returns(db, webhook):
    notifier = "notify", webhook.url, "--dsn", db.dsn
    with in_background(*notifier):
        wait_for(lambda: db.rows("TABLE wfdd.subscribers"))
        start_leak(db, "first")
        db.run()
        wait_for(lambda: db.value("SELECT delivered_through > 0 FROM wfdd.subscribers"))
    start_leak(db, NAME)
    db.run()
    webhook.answer = lambda _: 503
    with in_background(*notifier):
        wait_for(lambda: webhook.refused)
        db.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'wfdd-db'")
        webhook.answer = lambda _: 200
        wait_for(lambda: db.value("SELECT waiting_since IS NULL FROM wfdd.subscribers"))
    assert [message["title"] for message in webhook.taken] == [
        f"New alarm: {meter} at site, excess usage" for meter in ("first", NAME)
    ]


def test_notifier_of_one_site_waits_for_a_database_that_is_down(webhook, tmp_path):
    command = [
        Path(sys.executable).with_name("wfdd-db"),
        "notify",
        webhook.url,
        "--site",
        "a",
        f"--dsn=host={tmp_path}",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as notifier:
        said = notifier.stderr.readline()
        notifier.terminate()
    assert "Trying again" in said


@pytest.mark.usefixtures("one_platform")
def test_message_links_to_its_alarm(db, webhook, wfdd_db, one_platform):
    start_leak(db)
    db.run()
    wfdd_db("notify", webhook.url, "--once", "--dsn", db.dsn, "--link-base", "https://example.com/water/")
    link = f"https://example.com/water/alarms/{db.alarms()[0].alarm_id}"
    assert [(message["message"].split()[-1], message["link"]) for message in webhook.taken] == [(link, link)]


def test_each_destination_goes_its_own_pace_and_a_crowd_is_one_digest(db, webhook, wfdd_db):
    for number in range(7):
        start_leak(db, f"meter {number}", site="north" if number else "south")
    db.run()
    webhook.answer = lambda message: 503 if message["path"] == "/b" else 200
    once = "--once", "--dsn", db.dsn
    both = "notify", f"{webhook.url}/a", f"{webhook.url}/b", *once
    assert "503" in wfdd_db(*both, succeeds=False).stderr
    webhook.answer = lambda _: 200
    wfdd_db(*both)
    wfdd_db(*both)
    wfdd_db("notify", f"{webhook.url}/c", "--site", "south", *once)
    assert [(message["path"], message["title"]) for message in webhook.taken] == [
        ("/a", "7 events from wfdd"),
        ("/b", "7 events from wfdd"),
        ("/c", "New alarm: meter 0 at south, excess usage"),
    ]
    crowd, _, single = webhook.taken
    alarm = db.row("SELECT * FROM wfdd.open_alarms WHERE site = 'south'")
    assert (len(crowd["events"]), single["events"][0]["alarm_id"]) == (7, alarm.alarm_id)
    assert (single["alarm_id"], single["meter"], single["extra_flow"]) == (alarm.alarm_id, "meter 0", alarm.extra_flow)
    assert f"Alarm {alarm.alarm_id}." in single["message"]
    for flags in (once, once[1:]):
        assert 'no site named "moon"' in wfdd_db("notify", webhook.url, "--site", "moon", *flags, succeeds=False).stderr
    assert "127.0.0.1" not in str(db.rows("TABLE wfdd.subscribers"))
    assert "secret" not in wfdd_db("notify", "nonsense://secret", *once, succeeds=False).output


@pytest.mark.usefixtures("one_platform")
def test_a_message_that_a_service_refuses_blocks_nothing(db, webhook, wfdd_db):
    names = [f"{number} {'poison' if number == 3 else 'meter'} {'x' * 150}" for number in range(12)]
    for name in names:
        start_leak(db, name)
    db.run()
    webhook.answer = lambda message: 400 if len(message["message"]) > 2000 or "poison" in str(message) else 200
    wfdd_db("notify", webhook.url, "--once", "--dsn", db.dsn, succeeds=False)
    assert db.value("SELECT waiting_since FROM wfdd.subscribers") is None
    assert [name for name in names if name not in str(webhook.taken)] == [names[3]]
    assert "could not be sent here" in str(webhook.taken)


@pytest.mark.usefixtures("one_platform")
def test_notifier_outlasts_a_read_only_server_and_tells_of_stale_scoring(db, webhook):
    start_leak(db)
    db.run()
    name = db.connection.info.dbname
    db.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    try:
        command = [Path(sys.executable).with_name("wfdd-db"), "notify", webhook.url, "--dsn", db.dsn]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as notifier:
            try:
                assert "read-only" in notifier.stderr.readline()
                db.execute("INSERT INTO wfdd_store.changes VALUES ('main', now(), now(), now() - interval '2 hours')")
                db.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")
                wait_for(lambda: len(webhook.taken) == 2)
            finally:
                notifier.terminate()
    finally:
        db.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")
    assert webhook.taken[1]["title"] == "wfdd has stopped scoring"


@pytest.mark.usefixtures("one_platform")
def test_notifier_works_behind_a_transaction_pooler(db, server, webhook):
    with pooler(server, db) as dsn, in_background("notify", *(f"{webhook.url}/{n}" for n in range(8)), "--dsn", dsn):
        wait_for(lambda: len(db.rows("TABLE wfdd.subscribers")) == 8)
        start_leak(db)
        with Database(dsn) as pooled:
            pooled.run()
        wait_for(lambda: len(webhook.taken) == 8)


@pytest.mark.usefixtures("one_platform")
def test_two_notifiers_on_one_url_send_each_event_once(db, webhook, happen):
    webhook.answer = lambda _: time.sleep(0.1) or 200
    command = "notify", webhook.url, "--dsn", db.dsn
    with in_background(*command), in_background(*command):
        wait_for(lambda: len(db.rows("SELECT 1 FROM pg_stat_activity WHERE application_name = 'wfdd-db'")) == 2)
        happen(*"abcde")
        db.execute("NOTIFY wfdd_events")
        wait_for(lambda: db.column("SELECT waiting_since FROM wfdd.subscribers") == [None])
    assert [message["meter"] for message in webhook.taken] == [*"abcde"]


def test_a_sites_notifier_follows_its_new_name(db, webhook, happen, notify):
    happen("a", site="old")
    with in_background("notify", webhook.url, "--site", "old", "--dsn", db.dsn):
        wait_for(lambda: webhook.taken)
        db.call("rename_site", "old", new_name="new")
        happen("of a later site", site="old")
        happen("b", site="new")
        db.execute("NOTIFY wfdd_events")
        wait_for(lambda: webhook.taken[1:] and db.column("SELECT waiting_since FROM wfdd.subscribers") == [None])
    happen("c", site="new")
    notify(webhook.url, "--site", "new")
    assert [message["meter"] for message in webhook.taken] == [*"abc"]


def test_several_sites_may_be_named_and_added_later(webhook, happen, notify):
    for site in "ABC":
        happen(f"of {site}", site=site)
    notify(webhook.url, "--site", "A", "--site", "B")
    assert [message["site"] for message in webhook.taken] == ["A", "B"]
    notify(webhook.url, "--site", "C", "--site", "B", "--site", "A")
    assert [message["site"] for message in webhook.taken] == ["A", "B", "C"]
