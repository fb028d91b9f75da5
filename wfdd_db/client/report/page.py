"""Putting the report together."""

from datetime import datetime
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wfdd_db import __version__
from wfdd_db.client.database import Connection
from wfdd_db.client.report import wording
from wfdd_db.client.report.charts.canvas import COLOURS
from wfdd_db.client.report.details import detail_meters, detail_monitors
from wfdd_db.client.report.fleet import read_fleet
from wfdd_db.client.report.scope import Scope, take_snapshot
from wfdd_db.client.text import printable

# The web pages use parts.html and report.css too.
TEMPLATE_OPTIONS: dict[str, Any] = {
    "autoescape": True,
    "undefined": StrictUndefined,
    "trim_blocks": True,
    "lstrip_blocks": True,
}
SHARED_GLOBALS: dict[str, Any] = {"say": wording, "colours": COLOURS}


def render(db: Connection, scope: Scope, source: str | None = None) -> str:
    """`source` says where the readings came from, if not from the site's own database."""
    with take_snapshot(db, scope) as snapshot:
        fleet = read_fleet(snapshot)
        meters, monitors = detail_meters(snapshot, fleet), detail_monitors(snapshot, fleet)
    templates = Environment(loader=PackageLoader(__package__), **TEMPLATE_OPTIONS)
    templates.globals |= SHARED_GLOBALS | {
        "scope": scope,
        "fleet": fleet,
        "meter_details": meters,
        "monitor_details": monitors,
        "meter_anchors": {detail.meter.name: f"meter-{number}" for number, detail in enumerate(meters, 1)},
        "monitor_anchors": {detail.monitor.name: f"monitor-{number}" for number, detail in enumerate(monitors, 1)},
    }
    written = datetime.now().astimezone()
    return printable(templates.get_template("report.html").render(source=source, written=written, version=__version__))
