"""Delivering events through Apprise, at least once."""

import hashlib
import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import apprise
import psycopg
from psycopg.rows import namedtuple_row

from wfdd_db.client.database import Connection, connect_to_wfdd
from wfdd_db.client.errors import CannotConnect, UserError
from wfdd_db.client.printing.terminal import say
from wfdd_db.client.selection import require_known

MOST_SENT_SINGLY = 5  # more than this at once go as one digest
DIGEST_LINES = 30
FIRST_RETRY, LONGEST_RETRY = 2, 300  # seconds
HEADINGS = {"opened": "New alarm", "changed": "New diagnosis", "ended": "Alarm ended", "warning": "Early warning"}
URGENCY = {"opened": apprise.NotifyType.FAILURE, "ended": apprise.NotifyType.SUCCESS}


@dataclass(frozen=True)
class Destination:
    """Its URL holds secrets, so the database and the log know it only by a hash."""

    name: str
    service: Any
    site: str | None

    @classmethod
    def at(cls, url: str, site: str | None, position: int) -> "Destination":
        service = apprise.Apprise.instantiate(url)
        if not service:
            raise UserError(
                f"Apprise cannot use URL number {position}.",
                "Give one such as mailtos://user:password@example.com. For a webhook, write jsons:// for https://.",
            )
        digest = hashlib.sha256(repr((url, site)).encode()).hexdigest()[:10]
        return cls(f"{url.partition(':')[0]}-{digest}", service, site)

    def send(self, events: Sequence[Any]) -> str | None:
        """Why it failed, if it did. Names are users' text, so they go as text whichever format the service takes."""
        urgency = URGENCY.get(events[0].kind, apprise.NotifyType.WARNING)
        if len(events) == 1:
            title, body = _heading(events[0]), f"{events[0].message} It began on {events[0].local_since}."
        else:
            title, body, urgency = f"{len(events)} events from wfdd", _digest(events), apprise.NotifyType.WARNING
        with apprise.LogCapture(level=logging.WARNING, fmt="%(message)s") as log:  # type: ignore[no-untyped-call]
            if apprise.Apprise(self.service).notify(body, title, urgency, apprise.NotifyFormat.TEXT):
                return None
            return log.getvalue().strip() or "It gave no reason."


def deliver(db: Connection, destination: Destination) -> bool:
    """Send what it is owed. An event is marked only once it is sent, so a crash between the two repeats it."""
    (delivered_through,) = db.execute("SELECT wfdd.subscribe(%s)", [destination.name]).fetchall()[0]
    events: list[Any] = (
        db.cursor(row_factory=namedtuple_row)
        .execute(
            """
            SELECT e.*, to_char(since AT TIME ZONE time_zone, 'FMDD Mon YYYY HH24:MI') AS local_since
            FROM wfdd.events e JOIN wfdd.sites USING (site)
            WHERE event_id > %s ORDER BY event_id
            """,
            [delivered_through],
        )
        .fetchall()
    )
    wanted = [event for event in events if destination.site in (None, event.site)]
    for message in [wanted] if len(wanted) > MOST_SENT_SINGLY else [[event] for event in wanted]:
        if reason := destination.send(message):
            say(f"{destination.name} did not take event {message[0].event_id}, which will be sent again. {reason}")
            return False
        db.execute("SELECT wfdd.mark_delivered(%s, %s)", [destination.name, message[-1].event_id])
    if events:
        db.execute("SELECT wfdd.mark_delivered(%s, %s)", [destination.name, events[-1].event_id])
    if wanted:
        say(f"Events sent to {destination.name}: {len(wanted)}.")
    return True


def deliver_forever(dsn: str | None, destinations: Sequence[Destination], site: str | None) -> NoReturn:
    """Outlasts a database that restarts and a service that is down, trying again ever less often."""
    pause = FIRST_RETRY
    while True:
        try:
            with connect_to_wfdd(dsn) as db:
                require_known(db, site)
                db.execute("LISTEN wfdd_events")
                while True:
                    delivered = [deliver(db, destination) for destination in destinations]
                    # The timeout also finds a connection that died without a word.
                    list(db.notifies(timeout=LONGEST_RETRY if all(delivered) else pause, stop_after=1))
                    pause = FIRST_RETRY if all(delivered) else min(2 * pause, LONGEST_RETRY)
        except (CannotConnect, psycopg.OperationalError) as error:
            say(f"{str(error).splitlines()[0]} Trying again in {pause} s.")
            time.sleep(pause)
            pause = min(2 * pause, LONGEST_RETRY)


def _heading(event: Any) -> str:
    return (
        f"{HEADINGS[event.kind]}: {event.monitor or event.meter} at {event.site}, {event.diagnosis.replace('_', ' ')}"
    )


def _digest(events: Sequence[Any]) -> str:
    by_urgency = sorted(events, key=lambda event: (event.kind == "ended", event.diagnosis == "metering_error"))
    lines = [f"{_heading(event)}. {event.message}" for event in by_urgency[:DIGEST_LINES]]
    if len(events) > DIGEST_LINES:
        lines.append(f"And {len(events) - DIGEST_LINES} more: see wfdd.events.")
    return "\n".join(lines)
