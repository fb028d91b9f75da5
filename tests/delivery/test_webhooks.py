"""Services that refuse, fail or are slow, behind a real web server."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import Database, wait_for


def meters(webhook):
    return [message.get("meter") for message in webhook.taken]


@pytest.mark.parametrize("status", [403, 406, 415])
def test_refusal_is_set_aside_and_blocks_nothing(db, webhook, happen, notify, status):
    happen("a", "b")
    webhook.answer = lambda _: status
    notify(webhook.url, succeeds=False)
    assert db.column("SELECT reason FROM wfdd.undelivered_events") == 2 * [f"The service answered {status}."]
    assert "wfdd.resend()" in db.health()["refused_events"].remedy
    webhook.answer = lambda _: 200
    happen("c")
    notify(webhook.url)
    notify(webhook.url, "--resend")
    assert (meters(webhook), db.rows("TABLE wfdd.undelivered_events")) == (["c", "a", "b"], [])


def test_what_was_set_aside_can_be_given_up(db, webhook, happen, notify):
    happen("a")
    webhook.answer = lambda _: 404
    notify(webhook.url, succeeds=False)
    assert db.value("SELECT wfdd.discard_undelivered(subscriber) FROM wfdd.subscribers") == 1
    assert "refused_events" not in db.health()


def test_answer_that_takes_five_seconds_counts(webhook, happen, notify):
    happen("a")
    webhook.answer = lambda _: time.sleep(5) or 200
    notify(webhook.url)
    assert meters(webhook) == ["a"]


def test_message_that_is_never_answered_is_not_sent_for_ever(db, webhook, happen, notify):
    happen("a", "b")
    webhook.answer = lambda message: time.sleep(1.5 * (message["meter"] == "a")) or 200
    for _ in range(3):
        notify(f"{webhook.url}?rto=1", succeeds=False)
    assert "may have arrived" in db.value("SELECT reason FROM wfdd.undelivered_events")
    assert (meters(webhook).count("b"), db.value("SELECT waiting_since FROM wfdd.subscribers")) == (1, None)


@pytest.mark.parametrize("names", ["abc", "abcdefgh"])
def test_message_at_which_a_service_fails_blocks_nothing(db, webhook, happen, notify, wfdd_db, names):
    happen(*names)
    webhook.answer = lambda message: 500 if " b at " in message["title"] + message["message"] else 200
    for _ in range(12):
        wfdd_db("notify", webhook.url, "--once", "--dsn", db.dsn, succeeds=None)
    told = [event["meter"] for message in webhook.taken for event in message.get("events", [])]
    assert told == [*names.replace("b", "")]


@pytest.mark.parametrize("status", [401, 429, 503])
def test_nothing_is_given_up_in_a_long_outage(db, webhook, happen, notify, status):
    happen(*"abc")
    webhook.answer = lambda _: status
    for _ in range(6):
        notify(webhook.url, succeeds=False)
    webhook.answer = lambda _: 200
    notify(webhook.url)
    assert meters(webhook) == [*"abc"]


def test_new_password_repeats_nothing_and_another_path_is_another_recipient(db, webhook, happen, notify):
    happen("a")
    for login in ("first", "second"):
        notify(webhook.url.replace("//", f"//wfdd:{login}@") + f"/hook?+Authorization={login}")
    notify(webhook.url.replace("//", "//wfdd:second@") + "/other")
    assert [message["path"] for message in webhook.taken] == ["/hook", "/other"]
    twins = (webhook.url.replace("//", f"//wfdd:{password}@") for password in "12")
    assert "one recipient" in notify(*twins, succeeds=False).stderr


def test_each_target_of_one_url_has_its_own_progress(webhook, happen, notify):
    happen("a", "b")
    url = webhook.url.replace("json", "ntfy") + "/north/south?mode=private"
    webhook.answer = lambda message: 503 if message["topic"] == "south" else 200
    notify(url, succeeds=False)
    webhook.answer = lambda _: 200
    notify(url)
    assert [message["topic"] for message in webhook.taken] == ["north", "north", "south", "south"]
    notify(url.replace("/south", "/east/south"))
    assert [message["topic"] for message in webhook.taken[4:]] == ["east", "east"]


def test_a_site_can_be_renamed_while_its_event_is_being_sent(db, webhook, happen, notify):
    happen("a")
    with ThreadPoolExecutor(1) as pool, Database(db.dsn) as other:
        renaming = []

        def answer_once_the_renaming_waits(_):
            renaming.append(pool.submit(other.call, "rename_site", "site", new_name="campus"))
            wait_for(lambda: db.value("SELECT pg_blocking_pids(%s)", [other.connection.info.backend_pid]))
            return 200

        webhook.answer = answer_once_the_renaming_waits
        notify(webhook.url, "--site", "site")
        assert (renaming[0].result(), len(webhook.taken)) == ("campus", 1)
