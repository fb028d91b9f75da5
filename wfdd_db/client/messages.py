"""Events as messages for people, and as fields for programs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

MOST_LINES = 30
SHORT_BODY = 400  # characters
HEADINGS = {
    "opened": "New alarm",
    "changed": "New diagnosis",
    "ended": "Alarm ended",
    "withdrawn": "Alarm withdrawn",
    "warning": "Early warning",
    "reminder": "Still flowing",
    "repaired": "Repair confirmed",
}
NAMED_CAUSES = ("standing_flow", "unmetered_flow", "over_limit", "stagnation", "wrong_scale")  # their diagnoses mislead
URGENCY = {"opened": "failure", "ended": "success", "repaired": "success", "digest": "info"}


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    urgency: str = "warning"  # one of Apprise's types
    fields: dict[str, Any] = field(default_factory=dict)


def message_of(events: Sequence[Any]) -> Message:
    if len(events) > 1:
        return Message(f"{len(events)} events from wfdd", _listed(events), fields=_fields(events))
    (event,) = events
    body = (
        event.message if event.kind == "digest" else f"{event.message} It began on {event.local_since}.{_id_of(event)}"
    )
    return Message(_heading(event), body, URGENCY.get(event.kind, "warning"), _fields(events))


def plainer_forms(events: Sequence[Any], longest: int) -> Iterator[Message]:
    """For a service that refuses the message: a short one, and then one with none of the users' text in it."""
    whole, ids = message_of(events), " to ".join(dict.fromkeys(str(events[end].event_id) for end in (0, -1)))
    title, pointer = whole.title[: min(longest, SHORT_BODY) // 3], f"... See wfdd.events, {ids}."
    room = min(longest, SHORT_BODY) - len(title) - len(pointer) - len("\r\n")
    yield Message(title, whole.body[:room] + pointer, whole.urgency)
    yield Message("News from wfdd", f"It could not be sent here. See wfdd.events, {ids}.")


def _heading(event: Any) -> str:
    if event.kind == "digest":
        return f"The week at {event.site}"
    if event.kind == "warning" and event.alarm_id:
        return f"Limit broken: {event.meter} at {event.site}"
    name = event.cause if event.cause in NAMED_CAUSES else event.diagnosis
    return (
        f"{HEADINGS.get(event.kind, 'News')}: {event.monitor or event.meter} at {event.site}, {name.replace('_', ' ')}"
    )


def _id_of(event: Any) -> str:
    if event.link:
        return f" Alarm {event.alarm_id}: {event.link}"
    return f" Alarm {event.alarm_id}." if event.alarm_id else ""


def _listed(events: Sequence[Any]) -> str:
    def urgency(event: Any) -> tuple[bool, bool, float]:
        return event.kind == "ended", event.diagnosis == "metering_error", -(event.yearly_cost or 0)

    lines = [f"{_heading(event)}. {event.message}{_id_of(event)}" for event in sorted(events, key=urgency)[:MOST_LINES]]
    if len(events) > MOST_LINES:
        lines.append(f"And {len(events) - MOST_LINES} more: see wfdd.events.")
    return "\n".join(lines)


def _fields(events: Sequence[Any]) -> dict[str, Any]:
    """For a webhook: the rows of `wfdd.events`. A single one's columns also stand beside Apprise's own."""
    rows = [
        {name: value.isoformat() if isinstance(value, datetime) else value for name, value in event._asdict().items()}
        for event in events
    ]
    for row in rows:
        del row["local_since"]
    single = {name: value for name, value in rows[0].items() if name != "message"} if len(rows) == 1 else {}
    return single | {"events": rows}
