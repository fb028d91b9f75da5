"""Every meter and monitor in the report, and which of them matter most."""

from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

from wfdd_db.client.report.alarms import Alarm, EarlyWarning, Losses, read_alarms, read_warnings
from wfdd_db.client.report.monitors import Episode, Monitor, read_monitors
from wfdd_db.client.report.scope import IN_PERIOD, Snapshot
from wfdd_db.client.selection import CHOSEN_METERS, require_known


@dataclass(frozen=True)
class Meter:
    name: str
    site: str
    state: str
    detail: str | None
    unit: str | None
    last_reading: datetime | None
    has_hours: bool
    # These three describe its cleaned readings within the period, if it has any.
    first_day: date | None
    last_day: date | None
    used: float | None
    alarms: list[Alarm] = field(default_factory=list)  # the open ones first, then the costliest

    @property
    def losses(self) -> Losses:
        return Losses.of(self.alarms)

    @property
    def is_doubtful(self) -> bool:
        return any(alarm.is_doubtful for alarm in self.alarms)

    @property
    def outage(self) -> Alarm | None:
        return next((alarm for alarm in self.alarms if alarm.is_pressing and not alarm.is_about_use), None)


@dataclass(frozen=True)
class Fleet:
    meters: dict[str, Meter]
    monitors: list[Monitor]
    alarms: list[Alarm]  # the costliest first
    warnings: list[EarlyWarning]
    period: tuple[date, date] | None

    @cached_property
    def sites(self) -> list[str]:
        return sorted({meter.site for meter in self.meters.values()})

    @cached_property
    def losses(self) -> Losses:
        return Losses.of(self.alarms)

    @cached_property
    def open_faults(self) -> list[Alarm]:
        return [alarm for alarm in self.alarms if alarm.is_pressing and alarm.is_about_use]

    @cached_property
    def episodes(self) -> list[Episode]:
        return [episode for monitor in self.monitors for episode in monitor.episodes]

    @cached_property
    def is_judged(self) -> bool:
        """If not, an absence of alarms says nothing."""
        watched = [meter for meter in self.meters.values() if meter.state in ("watching", "silent")]
        return any(meter.last_day for meter in watched) or any(monitor.last_day for monitor in self.monitors)

    @cached_property
    def past_losses(self) -> list[Alarm]:
        return [alarm for alarm in self.alarms if alarm.is_loss and not alarm.is_open]

    @cached_property
    def quiet(self) -> list[Meter]:
        return [meter for meter in self.meters.values() if meter.outage or meter.state in ("silent", "no_readings")]

    @cached_property
    def unjudged(self) -> list[Meter]:
        accounted_for = ("watching", "silent", "no_readings", "gauge")
        return [meter for meter in self.meters.values() if meter.state not in accounted_for]

    @cached_property
    def worst_first(self) -> list[Meter]:
        names = [
            *(item.meter for items in (self.open_faults, self.warnings, self.past_losses) for item in items),
            *(meter.name for meter in self.quiet),
            *(alarm.meter for alarm in self.alarms),
            *self.meters,
        ]
        return [self.meters[name] for name in dict.fromkeys(names)]


def read_fleet(snapshot: Snapshot) -> Fleet:
    scope = snapshot.scope
    require_known(snapshot.db, scope.site, scope.meters)
    meters, alarms, monitors = _read_meters(snapshot), read_alarms(snapshot), read_monitors(snapshot)
    for alarm in sorted(alarms, key=lambda alarm: not alarm.is_pressing):
        meters[alarm.meter].alarms.append(alarm)
    days = [day for meter in meters.values() for day in (meter.first_day, meter.last_day) if day]
    days += [day for monitor in monitors for day in (monitor.first_day, monitor.last_day) if day]
    days += [day for alarm in alarms for day in (alarm.first_day, alarm.seen_through)]
    period = (max(min(days), scope.first_day), min(max(days), scope.last_day)) if days else None
    return Fleet(meters, monitors, alarms, read_warnings(snapshot), period)


def _read_meters(snapshot: Snapshot) -> dict[str, Meter]:
    found = snapshot.rows(
        Meter,
        f"""
        SELECT meter AS name, site, state, detail, base_unit AS unit, first_day, last_day, used,
            last_reading AT TIME ZONE time_zone AS last_reading, coalesce(interval_seconds, 0) <= 3 * 3600 AS has_hours
        FROM wfdd.meters JOIN wfdd.sites USING (site) LEFT JOIN wfdd.units USING (unit)
        LEFT JOIN (
            SELECT meter, min(day) AS first_day, max(day) AS last_day, sum(volume) AS used
            FROM wfdd.daily_features WHERE {CHOSEN_METERS} AND day {IN_PERIOD} GROUP BY meter) totals USING (meter)
        WHERE {CHOSEN_METERS} ORDER BY site, meter
        """,
    )
    return {meter.name: meter for meter in found}
