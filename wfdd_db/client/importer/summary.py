"""Telling the user what an import decided and did."""

from datetime import datetime
from zoneinfo import ZoneInfo

from wfdd_db.client.importer.load import Imported
from wfdd_db.client.importer.options import Options
from wfdd_db.client.importer.reader import TableReader
from wfdd_db.client.importer.stamps import ORDERS
from wfdd_db.client.printing.output import format_table

MOST_METERS_SHOWN = 50


def summarise(done: Imported, options: Options) -> str:
    def day(seconds: float) -> str:
        return f"{datetime.fromtimestamp(seconds, ZoneInfo(done.zone)):%Y-%m-%d}"

    meters = list(done.meters.values())
    rows = [
        (
            *(meter.name, meter.kind, meter.unit, options.interval or _duration(meter.interval)),
            (meter.known or meter).stamp,
            *(meter.count, day(meter.first), day(meter.last), "known" if meter.known else "new"),
        )
        for meter in meters[:MOST_METERS_SHOWN]
    ]
    assumed = done.zone == "UTC" and not options.time_zone
    lines = [
        *(line for reader in done.readers for line in _decisions(reader, done.zone)),
        f'Site "{done.site}", with days in {done.zone}' + (" (--time-zone sets another)" if assumed else ""),
        format_table(["meter", "kind", "unit", "interval", "stamp", "readings", "from", "to", "setup"], rows),
        *([f"... and {len(meters) - len(rows):,} more meters"] if len(meters) > len(rows) else []),
        _outcome(done),
    ]
    if late := [meter.name for meter in meters if meter.is_read_late]:
        others = f" and {len(late) - 1:,} more" if late[1:] else ""
        lines.append(
            f'Warning: these times mark the ends of intervals, but are read as starts for "{late[0]}"{others},'
            " so the use shows one interval late. In SQL, wfdd.alter_meter(name, stamp => 'end') mends that."
        )
    return "\n".join(lines)


def _decisions(reader: TableReader, site_zone: str) -> list[str]:
    layout, sample = reader.layout, reader.sample
    shape = [layout.describe(), f"header on line {sample.header_line}" if sample.header_line else "no header"]
    if layout.meter_column is not None:
        shape.append(f'meters named by "{sample.headers[layout.meter_column] or layout.meter_column + 1}"')
    times = [
        "column " + " with ".join(str(column + 1) for column in layout.times.columns),
        ORDERS.get(reader.stamps.order or ""),
        f"clock times in {reader.clock_zone(site_zone)}" if reader.has_clock_times else "with their own offsets",
        "newest first" if reader.newest_first else None,
    ]
    notes = ", ".join(map(str, reader.notes.first)) + (", ..." if reader.notes.count > len(reader.notes.first) else "")
    facts = {
        "format": reader.table.format,
        "layout": ", ".join(shape),
        "times": ", ".join(filter(None, times)),
        "numbers": {".": "decimal point", ",": "decimal comma"}.get(reader.numbers.mark or ""),
        "unused": layout.spare and f"columns {', '.join(layout.spare)} (--column chooses)",
        "rows": layout.where and f"only where {sample.headers[layout.where[0]]}={layout.where[1]} (--where chooses)",
        "skipped": notes and f"totals and notes on lines {notes}",
    }
    return [reader.table.label, *(f"  {name:8} {fact}" for name, fact in facts.items() if fact)]


def _outcome(done: Imported) -> str:
    read = sum(meter.count for meter in done.meters.values())
    if done.store is None:
        return f"Read {read:,} readings and wrote nothing."
    outcome = f"Read {read:,} readings, of which {done.store.added:,} were new."
    if done.store.differing and done.store.replace:
        return f"{outcome} {done.store.differing:,} replaced another value."
    if done.store.differing:
        return (
            f"{outcome} {done.store.differing:,} differ from the value already stored, which stays;"
            " wfdd.readings_set_aside lists them, and --replace would store them."
        )
    return outcome


def _duration(seconds: float | None) -> str:
    if not seconds:
        return "irregular"
    size, name = next(unit for unit in ((86400, "d"), (3600, "h"), (60, "min"), (1, "s")) if seconds % unit[0] == 0)
    return f"{seconds / size:g} {name}"
