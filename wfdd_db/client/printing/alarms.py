"""Listing fault alarms."""

from collections.abc import Sequence
from typing import Any

import click

from wfdd_db.client.database import Connection
from wfdd_db.client.printing.advice import detail_of
from wfdd_db.client.printing.output import format_query
from wfdd_db.client.printing.terminal import say
from wfdd_db.client.report.alarms import Alarm, read_alarms
from wfdd_db.client.report.scope import Scope, Snapshot
from wfdd_db.client.selection import CHOSEN_METERS, require_known

MOST_NAMED = 10
TABLE_COLUMNS = """meter, first_day, seen_through AS last_seen, diagnosis, cause, priority, status,
    excess_volume AS lost, CASE WHEN excess_volume IS NOT NULL THEN unit END AS unit,
    round(cost::numeric, 2) || coalesce(' ' || currency, '') AS cost, explanation"""


def print_alarms(
    db: Connection, form: str, site: str | None = None, meters: Sequence[str] = (), only_open: bool = False
) -> None:
    require_known(db, site, meters)
    filters = {"site": site, "meters": list(meters)}
    view, order = ("open_alarms", "rank") if only_open else ("fault_alarms", "meter, first_day")
    columns = TABLE_COLUMNS if form == "table" else "*"
    if form == "table" and only_open and db.execute("SELECT FROM wfdd.monitors").rowcount:
        columns = f"monitor, {columns}"
    found = db.execute(f"SELECT {columns} FROM wfdd.{view} WHERE {CHOSEN_METERS} ORDER BY {order}", filters)
    click.echo(format_query(form, found, "No fault alarms."))
    if form == "table":
        _sum_up(read_alarms(Snapshot(db, Scope(site, tuple(meters)))), only_open)
    _note_unjudged(db, filters)


def _sum_up(alarms: list[Alarm], only_open: bool) -> None:
    """What would be lost in a long table."""
    still_open = [alarm for alarm in alarms if alarm.is_pressing]
    if len(alarms) > MOST_NAMED and not only_open:
        where = f", on {_meters_of(still_open)}" if still_open else ""
        say(f"Still open: {len(still_open)} of these {len(alarms)} alarms{where}.")
    if doubtful := [alarm for alarm in (still_open if only_open else alarms) if alarm.is_doubtful]:
        say(f"Note: a loss on {_meters_of(doubtful)} is too large to believe. Check the meter's unit and scale.")


def _meters_of(alarms: list[Alarm]) -> str:
    names = list(dict.fromkeys(f'"{alarm.meter}"' for alarm in alarms))
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" if names[MOST_NAMED:] else "")


def _note_unjudged(db: Connection, filters: dict[str, Any]) -> None:
    """So that no alarms is never mistaken for no faults."""
    unjudged = db.execute(
        f"""
        SELECT meter, state, detail FROM wfdd.meters
        WHERE {CHOSEN_METERS} AND state NOT IN ('watching', 'silent', 'gauge') ORDER BY meter
        """,
        filters,
    ).fetchall()
    for name, state, detail in unjudged[:MOST_NAMED]:
        if state == "pending":
            say(f'Note: "{name}" has changes that the next run will score.')
        else:
            say(f'Note: "{name}" is not being judged ({state}). {detail_of(state, detail)}'.rstrip())
    if len(unjudged) > MOST_NAMED:
        say(f'Note: {len(unjudged) - MOST_NAMED} more meters are not up to date; see "wfdd-db meters".')
