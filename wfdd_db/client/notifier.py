"""Delivering events through Apprise, at least once."""

import hashlib
import logging
import re
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NoReturn

import apprise
import psycopg
from apprise.plugins.custom_json import NotifyJSON
from psycopg.rows import namedtuple_row

from wfdd_db.client.database import Connection, connect_to_wfdd
from wfdd_db.client.errors import CannotConnect, UserError
from wfdd_db.client.messages import Message, message_of, plainer_forms
from wfdd_db.client.pipeline import wait_after
from wfdd_db.client.printing.terminal import say
from wfdd_db.client.selection import AT_SITE, require_known

MOST_SENT_SINGLY = 5  # more than this at once go as one message
FIRST_RETRY, LONGEST_RETRY = 2, 300  # seconds
POLL = 10  # seconds; behind a transaction pooler no NOTIFY arrives
# What Apprise logs when a service objects to a message itself, rather than being down.
REFUSED = re.compile(r"\b(400|413|414|422|552)\b")
STALE = Message(
    "wfdd has stopped scoring",
    'Readings have waited for over an hour, so a new fault would not be told. "wfdd-db doctor" says why.',
    "failure",
)


@dataclass
class Destination:
    """Its URL holds secrets, so the database and the log know it only by a hash."""

    name: str
    service: Any
    site: str | None
    knows_it_is_stale: bool = False
    link_base: str | None = None

    @classmethod
    def at(cls, url: str, site: str | None, position: int, link_base: str | None = None) -> "Destination":
        service = apprise.Apprise.instantiate(url)
        if not service:
            raise UserError(
                f"Apprise cannot use URL number {position}.",
                "Give one such as mailtos://user:password@example.com. For a webhook, write jsons:// for https://.",
            )
        digest = hashlib.sha256(repr((url, site)).encode()).hexdigest()[:10]
        return cls(f"{url.partition(':')[0]}-{digest}", service, site, link_base=link_base)

    def send(self, message: Message) -> str | None:
        """Why it failed, if it did. Names are users' text, so they go as text whichever format the service takes."""
        if len(message.title) + len(message.body) + len("\r\n") > self.service.body_maxlen:
            return "It is too long for the service (413)."
        service = copy(self.service)
        if isinstance(service, NotifyJSON):
            service.payload_extras = message.fields | service.payload_extras
        urgency = apprise.NotifyType(message.urgency)
        with apprise.LogCapture(level=logging.WARNING, fmt="%(message)s") as log:  # type: ignore[no-untyped-call]
            if apprise.Apprise(service).notify(message.body, message.title, urgency, apprise.NotifyFormat.TEXT):
                return None
            return log.getvalue().strip() or "It gave no reason."


def deliver(db: Connection, destination: Destination) -> bool:
    """Send what it is owed. An event is marked only once it is sent, so a crash between the two repeats it."""
    (delivered_through,) = db.execute("SELECT wfdd.subscribe(%s)", [destination.name]).fetchall()[0]
    events: list[Any] = (
        db.cursor(row_factory=namedtuple_row)
        .execute(
            """
            SELECT e.*, to_char(since AT TIME ZONE time_zone, 'FMDD Mon YYYY HH24:MI') AS local_since,
                %s::text || '/alarms/' || alarm_id AS link
            FROM wfdd.events e JOIN wfdd.sites USING (site)
            WHERE event_id > %s ORDER BY event_id
            """,
            [destination.link_base, delivered_through],
        )
        .fetchall()
    )
    wanted = [event for event in events if destination.site in (None, event.site)]
    if not all(_send(db, destination, batch) for batch in _batches(wanted)):
        return False
    if events:
        db.execute("SELECT wfdd.mark_delivered(%s, %s)", [destination.name, events[-1].event_id])
    if wanted:
        say(f"Events sent to {destination.name}: {len(wanted)}.")
    return True


def deliver_forever(dsn: str | None, destinations: Sequence[Destination], site: str | None) -> NoReturn:
    """Outlasts a service that is down, and a database that restarts or becomes a standby, trying ever less often."""
    pause = FIRST_RETRY
    while True:
        try:
            with connect_to_wfdd(dsn) as db:
                require_known(db, site)
                db.execute("LISTEN wfdd_events")
                while True:
                    delivered = [deliver(db, each) and _tell_if_stale(db, each) for each in destinations]
                    list(db.notifies(timeout=POLL if all(delivered) else pause, stop_after=1))
                    pause = FIRST_RETRY if all(delivered) else min(2 * pause, LONGEST_RETRY)
        except psycopg.errors.InsufficientPrivilege:
            raise
        except (CannotConnect, psycopg.Error) as error:
            wait_after(error, pause)
            pause = min(2 * pause, LONGEST_RETRY)


def _batches(events: list[Any]) -> Iterator[list[Any]]:
    """In order. A weekly digest is never cut down to a line of a list."""
    for is_digest, group in groupby(events, lambda event: event.kind == "digest"):
        batch = list(group)
        yield from [batch] if len(batch) > MOST_SENT_SINGLY and not is_digest else ([event] for event in batch)


def _send(db: Connection, destination: Destination, events: list[Any]) -> bool:
    """No message may block those after it. So a refused one is halved, and a single event is sent more plainly."""
    reason, half = destination.send(message_of(events)), len(events) // 2
    if reason and REFUSED.search(reason) and half:
        return _send(db, destination, events[:half]) and _send(db, destination, events[half:])
    for plainer in plainer_forms(events, destination.service.body_maxlen):
        if reason and REFUSED.search(reason):
            reason = destination.send(plainer)
    if reason:
        say(f"{destination.name} did not take event {events[0].event_id}, which will be sent again. {reason}")
        return False
    db.execute("SELECT wfdd.mark_delivered(%s, %s)", [destination.name, events[-1].event_id])
    return True


def _tell_if_stale(db: Connection, destination: Destination) -> bool:
    """No event can say so, since it takes a run to write one."""
    is_stale = db.execute(f"SELECT FROM wfdd.sites WHERE is_stale AND {AT_SITE}", {"site": destination.site}).rowcount
    if is_stale and not destination.knows_it_is_stale and destination.send(STALE):
        return False
    destination.knows_it_is_stale = bool(is_stale)
    return True
