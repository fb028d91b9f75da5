"""Listing fault alarms."""

from collections.abc import Sequence

from wfdd_db.client.database import Connection
from wfdd_db.client.errors import UserError
from wfdd_db.client.output import format_rows
from wfdd_db.client.terminal import say

TABLE_COLUMNS = "meter, first_day, last_day, days, diagnosis, status, excess_volume AS excess, explanation"


def format_alarms(
    db: Connection, form: str, site: str | None = None, meters: Sequence[str] = (), only_open: bool = False
) -> str:
    """Also says which meters are not being judged, so that no alarms is never mistaken for no faults."""
    scope = "(%(site)s::text IS NULL OR site = %(site)s) AND (%(meters)s = '{}'::text[] OR meter = ANY (%(meters)s))"
    filters = {"site": site, "meters": list(meters), "only_open": only_open}
    states = db.execute(
        f"SELECT meter, state, detail FROM wfdd.meters WHERE {scope} ORDER BY meter", filters
    ).fetchall()
    if (site and not states) or set(meters) - {name for name, _, _ in states}:
        raise UserError("No meter matches that --site and --meter.", "The view wfdd.meters lists them.")
    unjudged = [row for row in states if row[1] not in ("watching", "silent", "gauge")]
    for name, state, detail in unjudged[:10]:
        say(f'Note: "{name}" is not being judged ({state}). {detail or ""}'.rstrip())
    if len(unjudged) > 10:
        say(f"Note: nor are {len(unjudged) - 10} more meters; see wfdd.meters.")

    found = db.execute(
        f"""
        SELECT {TABLE_COLUMNS if form == "table" else "*"} FROM wfdd.fault_alarms
        WHERE {scope} AND (NOT %(only_open)s OR status <> 'ended') ORDER BY meter, first_day
        """,
        filters,
    )
    rows = found.fetchall()
    if form == "table" and not rows:
        return "No fault alarms."
    return format_rows(form, [column.name for column in found.description or []], rows)
