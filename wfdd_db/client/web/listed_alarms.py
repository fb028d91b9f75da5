"""Alarms as the report has them, with what it takes to link to them."""

from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

from wfdd_db.client.report.alarms import Alarm
from wfdd_db.client.report.wording import days
from wfdd_db.client.web.listing import Page, paged

# Of wfdd.all_alarms.
COLUMNS = """meter, first_day, seen_through, diagnosis, status, explanation, note,
    CASE WHEN excess_volume > 0 THEN excess_volume END AS lost, unit, cost, coalesce(currency, '') AS currency, cause,
    priority, medium, yearly_volume, yearly_cost, repair, alarm_id, incident_id, site, monitor, is_acknowledged,
    shut_from, shut_to, NULL AS rank"""
WORST_FIRST = """priority IS NULL, priority = 'low', status NOT IN ('open', 'acknowledged', 'unresolved'),
    yearly_cost DESC NULLS LAST, yearly_volume DESC NULLS LAST, cost DESC NULLS LAST, lost DESC NULLS LAST"""


@dataclass(frozen=True)
class ListedAlarm(Alarm):
    alarm_id: str
    incident_id: str | None
    site: str
    monitor: str | None
    is_acknowledged: bool
    shut_from: date | None
    shut_to: date | None

    @classmethod
    def of(cls, row: Any) -> "ListedAlarm":
        alarm = cls(**{field.name: getattr(row, field.name) for field in fields(cls)})
        if not alarm.shut_from or not alarm.shut_to:
            return alarm
        # The view's own sentence gives the SQL to run.
        shut = days(alarm.shut_from, alarm.shut_to)
        return replace(alarm, explanation=f"Several meters fell still together, so the site was probably shut: {shut}.")

    @property
    def subject(self) -> str:
        """The name that the review functions take."""
        return self.monitor or self.meter


def paged_alarms(source: str, order: str, **parameters: Any) -> Page[ListedAlarm]:
    """`source` is a view, with any conditions."""
    page = paged(f"SELECT {COLUMNS} FROM {source}", f"{order}, alarm_id", **parameters)
    return replace(page, items=list(map(ListedAlarm.of, page.items)))
