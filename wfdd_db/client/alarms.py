"""Listing fault alarms."""

from collections.abc import Sequence

from wfdd_db.client.database import Connection
from wfdd_db.client.hints import in_commands
from wfdd_db.client.output import format_query
from wfdd_db.client.selection import CHOSEN_METERS, require_known
from wfdd_db.client.terminal import say

TABLE_COLUMNS = """meter, first_day, seen_through AS last_seen, diagnosis, status, excess_volume AS lost,
    CASE WHEN excess_volume IS NOT NULL THEN unit END AS unit,
    round(cost::numeric, 2) || coalesce(' ' || currency, '') AS cost, explanation"""


def format_alarms(
    db: Connection, form: str, site: str | None = None, meters: Sequence[str] = (), only_open: bool = False
) -> str:
    """Also says which meters are not being judged, so that no alarms is never mistaken for no faults."""
    require_known(db, site, meters)
    filters = {"site": site, "meters": list(meters)}
    unjudged = db.execute(
        f"""
        SELECT meter, state, detail FROM wfdd.meters
        WHERE {CHOSEN_METERS} AND state NOT IN ('watching', 'silent', 'gauge') ORDER BY meter
        """,
        filters,
    ).fetchall()
    for name, state, detail in unjudged[:10]:
        say(f'Note: "{name}" is not being judged ({state}). {in_commands(detail)}'.rstrip())
    if len(unjudged) > 10:
        say(f'Note: nor are {len(unjudged) - 10} more meters; see "wfdd-db meters".')

    view, order = ("open_alarms", "rank") if only_open else ("fault_alarms", "meter, first_day")
    columns = TABLE_COLUMNS if form == "table" else "*"
    if form == "table" and only_open and db.execute("SELECT FROM wfdd.monitors").rowcount:
        columns = f"monitor, {columns}"
    found = db.execute(f"SELECT {columns} FROM wfdd.{view} WHERE {CHOSEN_METERS} ORDER BY {order}", filters)
    return format_query(form, found, "No fault alarms.")
