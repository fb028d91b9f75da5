"""Mail, through a real SMTP server."""

import ssl
import subprocess
import time

import pytest

from tests.receivers import mail_server


def alarms(*meters):
    return [f"New alarm: {meter} at site, excess usage" for meter in meters]


def test_one_bad_address_costs_the_others_nothing(db, mail, happen, notify):
    happen(*"abc")
    mail.unknown.add("gone")
    url = mail.url("gone", "ann") + "&cc=bob@example.com"
    assert "550 No such user" in notify(url, succeeds=False).stderr
    notify(url)
    assert (mail.subjects("ann"), mail.subjects("bob"), mail.logins) == (alarms(*"abc"), alarms(*"abc"), 1)
    assert db.health()["refused_events"].finding.endswith(" mailto:gone@example.com.")

    mail.unknown.clear()
    notify(url, "--resend")
    assert (mail.subjects("gone"), mail.subjects("ann")) == (alarms(*"abc"), alarms(*"abc"))
    assert "refused_events" not in db.health()


@pytest.mark.parametrize("code", [550, 552, 554])
def test_refused_mail_is_set_aside_and_can_be_sent_again(db, mail, happen, notify, code):
    happen("a", "spam", "c")
    mail.answer = lambda message: f"{code} No" if "spam" in message["Subject"] else "250 OK"
    notify(mail.url("ann"), succeeds=False)
    assert mail.subjects("ann") == [*alarms("a"), "News from wfdd", *alarms("c")]
    assert db.column("SELECT reason FROM wfdd.undelivered_events") == [f"The mail server answered {code} No"]

    mail.answer = lambda _: "250 OK"
    db.execute("UPDATE wfdd_store.events SET happened_at = now() - interval '1 day'")
    assert db.value("SELECT wfdd.resend()") == 1
    notify(mail.url("ann"))
    assert mail.subjects("ann")[3:] == alarms("spam")
    assert mail.mails[-1][1].get_content().startswith("As of ")


def test_events_wait_while_the_server_is_busy_or_the_password_is_wrong(db, mail, happen, notify):
    happen("a")
    notify(mail.url("ann"))
    happen("b", "c")
    mail.password, mail.answer = "second", lambda _: "451 Later"
    for password, code in 4 * [("first", "535"), ("second", "451")]:
        notify(mail.url("ann", password=password), succeeds=False)
        assert code in db.value("SELECT error FROM wfdd.subscribers")
    mail.answer = lambda _: "250 OK"
    notify(mail.url("ann"))
    assert mail.subjects("ann") == alarms(*"abc")


def test_a_mail_that_is_answered_too_late_holds_up_no_other(db, mail, happen, notify):
    happen("slow", "b")
    mail.answer = lambda message: time.sleep(0.7 * ("slow" in message["Subject"])) or "250 OK"
    for _ in range(3):
        notify(mail.url("ann") + "&rto=0.5", succeeds=False)
    assert mail.subjects("ann")[-1:] == alarms("b")
    assert "may have arrived" in db.value("SELECT reason FROM wfdd.undelivered_events")


def test_a_name_cannot_steer_the_subject(mail, happen, notify):
    happen("Bäder\x1b[2J\r\nBcc: x@example.com =?utf-8?q?=1B?=")
    notify(mail.url("ann"))
    ((_, message),) = mail.mails
    assert message["Subject"].startswith("New alarm: Bäder\\x1b[2J Bcc: x@example.com ")
    assert (message["Bcc"], "\x1b" in message["Subject"] + message.get_content()) == (None, False)


@pytest.mark.parametrize("mode", ["starttls", "ssl"])
def test_tls_is_used_and_its_certificate_checked(happen, notify, tmp_path, mode):
    key, certificate, tls = tmp_path / "key", tmp_path / "certificate", ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    make = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost"]
    subprocess.run([*make, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls.load_cert_chain(certificate, key)
    happen("a")
    with mail_server(
        **{"ssl_context": tls} if mode == "ssl" else {"tls_context": tls, "require_starttls": True}
    ) as mail:
        url = mail.url("ann").replace("mailto:", "mailtos:") + f"&mode={mode}"
        assert "certificate" in notify(url, succeeds=False).stderr
        assert mail.logins == 0
        notify(f"{url}&verify=no")
        assert mail.subjects("ann") == alarms("a")


def test_an_address_that_is_none_is_refused(mail, notify):
    assert "address that is none" in notify(mail.url("ann").replace("ann@example.com", "ann"), succeeds=False).stderr
