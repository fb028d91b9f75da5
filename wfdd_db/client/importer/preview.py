"""What an import has understood, for a person to check: each column's part, and each meter's use."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from wfdd_db.client.importer.cells.numbers import as_written
from wfdd_db.client.importer.cells.units import ENERGY_UNITS, RATE_UNITS, size_of
from wfdd_db.client.importer.layout import Layout
from wfdd_db.client.importer.mapping import Settings
from wfdd_db.client.importer.meters.found import FoundMeter
from wfdd_db.client.importer.stored import as_instant
from wfdd_db.maths.cleaning.readings import Meter
from wfdd_db.maths.cleaning.rules import clean
from wfdd_db.maths.clock import DAY

FIRST_ROWS, MOST_COLUMNS, MOST_METERS, MOST_BARS = 4, 40, 50, 31
TIME, METER, READINGS, UNIT, STATUS, LEFT_OUT = "time", "meter's name", "readings", "unit", "status", "left out"


@dataclass(frozen=True)
class ShownColumn:
    number: int  # from 1
    header: str
    part: str
    remark: str
    cells: list[str]


@dataclass(frozen=True)
class Use:
    total: float
    usual_day: float | None  # the median of its whole days, if it has two
    unit: str
    bars: list[float]  # the use a day in equal stretches of its time, as shares of the highest; NaN in a gap
    set_aside: int  # readings that cleaning will not count


@dataclass(frozen=True)
class ShownMeter:
    name: str
    name_in_file: str
    is_known: bool
    settings: Settings
    readings: int
    interval: float | None
    first_day: date
    last_day: date
    use: Use | None = None  # None for a gauge, and until its kind and unit are known

    def shown(self, setting: str) -> str:
        value = self.settings.get(setting)
        return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def shown_columns(layout: Layout) -> list[ShownColumn]:
    parts = dict.fromkeys([*layout.times.columns, *layout.table.joined], TIME)
    for value in layout.values:
        parts |= dict.fromkeys(value.status_columns, STATUS)
        parts |= {value.index: READINGS} | ({} if value.unit_column is None else {value.unit_column: UNIT})
    parts |= dict.fromkeys(layout.meter_columns, METER)
    remarks: dict[int | None, str] = {column.index: column.what for column in layout.unused}
    remarks |= dict.fromkeys(layout.table.joined[1:], "joined to the time") | {layout.end_column: "its period's end"}
    rows = layout.sample.rows[:FIRST_ROWS]
    return [
        ShownColumn(at + 1, header, parts.get(at, LEFT_OUT), remarks.get(at, ""), [as_written(row[at]) for row in rows])
        for at, header in enumerate(layout.sample.headers)
        if header or at in parts or layout.sample.cells(at)
    ]


def shown_meter(meter: FoundMeter, zone: str, with_use: bool) -> ShownMeter:
    """Its use is worked out by the rules that will clean its readings."""

    def day(instant: float) -> date:
        return as_instant(instant).astimezone(ZoneInfo(zone)).date()

    evidence = meter.evidence
    settings: Settings = {"unit": meter.stated_unit} | meter.stored | meter.given | meter.settings
    days_read = day(evidence.first), day(evidence.last)
    shown = ShownMeter(
        meter.name, meter.origin.name, meter.known, settings, evidence.count, evidence.interval, *days_read
    )
    kind, unit = settings.get("kind"), settings.get("unit")
    if not (with_use and evidence.is_whole and unit and kind not in (None, "gauge") and "stamp" in settings):
        return shown
    given: Settings = {
        key: settings[key] for key in ("kind", "stamp", "on_change", "wraps_at", "max_flow") if key in settings
    }
    factor = size_of(unit) * settings.get("scale", 1)
    cleaned = clean(
        evidence.readings,
        Meter(factor=factor, zone=zone, now=evidence.last, interval=meter.reader.layout.first_length, **given),
    )
    if not len(spans := cleaned.spans):
        return shown
    if unit in RATE_UNITS:
        unit = "kWh" if unit in ENERGY_UNITS else unit.partition("/")[0]
    knots = np.column_stack([spans.start, spans.end]).ravel()
    used, known = (np.append(0, each.cumsum()).repeat(2)[1:-1] for each in (spans.volume, spans.end - spans.start))

    def daily_use(edges: np.ndarray, least_known: float) -> np.ndarray:
        volume, seconds = (np.diff(np.interp(edges, knots, each)) for each in (used / size_of(unit), known))
        return DAY * volume / np.where(seconds > least_known * np.diff(edges), seconds, np.nan)

    first, last = day(knots[0]), day(knots[-1] - 1)
    offset = (as_instant(knots[0]).astimezone(ZoneInfo(zone)).utcoffset() or timedelta()).total_seconds()
    midnights = (knots[0] + offset) // DAY * DAY - offset + DAY * np.arange((last - first).days + 2)
    days = daily_use(midnights, 0.9)
    bars = daily_use(
        np.linspace(midnights[0], midnights[-1], 1 + (min(len(days), MOST_BARS) if len(days) > 3 else 24)), 0
    )
    usual = float(np.nanmedian(days)) if np.isfinite(days).sum() > 1 else None
    shares = (bars / (np.fmax.reduce(bars) or 1)).clip(0, 1).tolist()
    use = Use(used[-1] / size_of(unit), usual, unit, shares, int((cleaned.reasons != "").sum()))
    return replace(shown, first_day=first, last_day=last, use=use)


def rounded(amount: float) -> str:
    """To five figures or more, with no exponent."""
    return f"{amount:,.0f}" if abs(amount) >= 10_000 else f"{float(f'{amount:.5g}'):,.9f}".rstrip("0").rstrip(".")
