"""The list of meters, and one meter."""

from datetime import date, timedelta
from typing import Any

from flask import Blueprint, abort, render_template, request

from wfdd_db.client.report.charts import use
from wfdd_db.client.report.history import read_history
from wfdd_db.client.selection import AT_SITE
from wfdd_db.client.web import context
from wfdd_db.client.web.listed_alarms import COLUMNS, ListedAlarm, paged_alarms
from wfdd_db.client.web.listing import chosen_site, paged, searched, site_names
from wfdd_db.client.web.pictures import read_extent

pages = Blueprint("meters", __name__)

YEAR = timedelta(364)
SPANS = {"Last week": timedelta(6), "Last month": timedelta(30), "Last year": YEAR}
STATE_GROUPS = {"silent": ["silent"], "untrained": ["learning", "constant", "no_periods"], "failing": ["failing"]}
METERS = """
    SELECT meter, site, kind, state, detail, parent, medium, last_reading AT TIME ZONE time_zone AS last_reading
    FROM wfdd.meters JOIN wfdd.sites USING (site)"""
OWN_ALARMS = """wfdd.all_alarms WHERE meter = %(meter)s AND monitor IS NULL AND status NOT IN ('withdrawn', 'merged')
    AND first_day <= %(last)s AND seen_through >= %(first)s"""


@pages.get("/meters")
def index() -> str:
    meters = paged(
        f"{METERS} WHERE {AT_SITE} AND {searched('meter', 'site')} AND coalesce(state = ANY (%(states)s), true)",
        "lower(site), site, lower(meter), meter",
        site=chosen_site(),
        states=STATE_GROUPS.get(request.args.get("state", "")),
    )
    return render_template("meters.html", meters=meters, base_flows=_base_flows(meters.items), sites=site_names())


@pages.get("/meter")
def show() -> str:
    name = request.args.get("name", "")
    found = context.rows(f"{METERS} WHERE meter = %(meter)s", meter=name)
    if not found:
        abort(404, "There is no such meter at your sites. Search for it under Meters.")
    sub_meters = paged(f"{METERS} WHERE parent = %(meter)s", "lower(meter), meter", "sub_meters", meter=name)
    extent = read_extent(name)
    last = _day("to") or extent.last_day or date.today()
    first = _day("from") or max(last - YEAR, min(extent.first_day or date.min, last))
    first, last = sorted((first, last))
    # An alarm of silence lies after the last day with readings.
    alarm_days = {"meter": name, "first": first, "last": date.max if last >= (extent.last_day or last) else last}
    return render_template(
        "meter_page.html",
        meter=found[0],
        extent=extent,
        first=first,
        last=last,
        spans={label: (extent.last_day - span, extent.last_day) for label, span in SPANS.items() if extent.last_day},
        charts=_charts(extent, first, last, alarm_days),
        alarms=paged_alarms(OWN_ALARMS, "seen_through DESC, first_day DESC", **alarm_days),
        months=context.rows(
            """
            SELECT * FROM wfdd.monthly_use WHERE meter = %(meter)s AND month BETWEEN %(first)s AND %(last)s
            ORDER BY month DESC
            """,
            meter=name,
            first=first.replace(day=1),
            last=last,
        ),
        sub_meters=sub_meters,
        base_flows=_base_flows([*found, *sub_meters.items]),
    )


def _base_flows(meters: list[Any]) -> dict[str, Any]:
    """Asked for by name, since a join of the two views is planned badly."""
    found = context.rows(
        """
        SELECT meter, flow AS base_flow, share_of_use AS base_share, certainty, yearly_cost, currency
        FROM wfdd.base_flows WHERE meter = ANY (%(names)s) AND flow IS NOT NULL
        """,
        names=[meter.meter for meter in meters],
    )
    return {row.meter: row for row in found}


def _day(argument: str) -> date | None:
    if not (text := request.args.get(argument)):
        return None
    try:
        day = date.fromisoformat(text)
    except ValueError:
        day = date.min
    if not 1900 <= day.year <= 2999:
        abort(400, f'"{text}" is not a day from 1900 to 2999. Write it as 2025-03-31.')
    return day


def _charts(extent: Any, first: date, last: date, alarm_days: dict[str, Any]) -> dict[str, Any] | None:
    """Of the chosen days, only those between the meter's first and last, which bounds the work."""
    if extent.last_day is None or first > extent.last_day or last < extent.first_day:
        return None
    history = read_history(
        context.snapshot(), alarm_days["meter"], max(first, extent.first_day), min(last, extent.last_day)
    )
    alarms = map(ListedAlarm.of, context.rows(f"SELECT {COLUMNS} FROM {OWN_ALARMS}", **alarm_days))
    events = [alarm for alarm in alarms if alarm.is_event and alarm.priority]
    return {
        "daily_use": use.daily_use(history, events, extent.unit),
        "heat_map": use.heat_map(history, extent.unit) if extent.has_hours else None,
        "events": events,
    }
