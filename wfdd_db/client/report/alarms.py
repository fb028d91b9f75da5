"""Fault alarms and early warnings, and what they add up to."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

from wfdd_db.client.report.scope import IN_PERIOD, Snapshot
from wfdd_db.client.selection import CHOSEN_METERS


@dataclass(frozen=True)
class Alarm:
    meter: str
    first_day: date
    seen_through: date
    diagnosis: str
    status: str
    explanation: str
    note: str | None
    lost: float | None
    unit: str
    cost: float | None
    currency: str
    is_doubtful: bool
    cause: str
    priority: str

    @property
    def is_open(self) -> bool:
        return self.status in ("open", "acknowledged", "unresolved")

    @property
    def is_pressing(self) -> bool:
        return self.is_open and self.priority != "low"

    @property
    def is_about_use(self) -> bool:
        return self.diagnosis != "metering_error"

    @property
    def is_loss(self) -> bool:
        return bool(self.lost) and self.status != "accepted" and not self.is_doubtful and self.priority != "low"


@dataclass(frozen=True)
class EarlyWarning:
    meter: str
    kind: str
    since: datetime
    explanation: str


@dataclass(frozen=True)
class Losses:
    """Different units and currencies are never added together."""

    volumes: dict[str, float]
    costs: dict[str, float]
    unpriced: int

    @classmethod
    def of(cls, alarms: Iterable[Alarm]) -> "Losses":
        volumes, costs, unpriced = defaultdict[str, float](float), defaultdict[str, float](float), 0
        for alarm in alarms:
            if alarm.is_loss:
                volumes[alarm.unit] += alarm.lost or 0
                if alarm.cost is None:
                    unpriced += 1
                else:
                    costs[alarm.currency] += alarm.cost
        return cls(dict(volumes), dict(sorted(costs.items())), unpriced)


def read_alarms(snapshot: Snapshot) -> list[Alarm]:
    """Those that touch the period, the costliest first. Without a tariff, water comes before energy."""
    return snapshot.rows(
        Alarm,
        f"""
        SELECT meter, first_day, seen_through, diagnosis, status, explanation, note,
            CASE WHEN excess_volume > 0 THEN excess_volume END AS lost, unit, cost, coalesce(currency, '') AS currency,
            is_doubtful, cause, priority
        FROM wfdd.fault_alarms
        WHERE {CHOSEN_METERS} AND first_day <= %(last_day)s AND seen_through >= %(first_day)s
        ORDER BY priority = 'low', is_doubtful, cost DESC NULLS LAST, excess_volume IS NULL, unit = 'kWh',
            excess_volume DESC, seen_through - first_day DESC, first_day, meter
        """,
    )


def read_warnings(snapshot: Snapshot) -> list[EarlyWarning]:
    return snapshot.rows(
        EarlyWarning,
        f"""
        SELECT meter, kind, since AT TIME ZONE time_zone AS since, explanation
        FROM wfdd.early_warnings JOIN wfdd.sites USING (site)
        WHERE {CHOSEN_METERS} AND NOT is_hushed AND (since AT TIME ZONE time_zone)::date {IN_PERIOD}
        ORDER BY kind = 'burst' DESC, flow - expected_flow DESC, meter
        """,
    )
