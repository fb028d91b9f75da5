"""Writing readings and new meters to the database, inside the caller's transaction."""

import struct
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timezone

import numpy as np
from psycopg import sql

from wfdd_db.client.database import Connection, call
from wfdd_db.client.importer.cells.names import MeterNames
from wfdd_db.client.importer.hints import some_of
from wfdd_db.client.importer.meters.found import FoundMeter, KnownMeter
from wfdd_db.client.importer.options import Settings
from wfdd_db.client.importer.reader import Series

COPY_HEADER = b"PGCOPY\n\xff\r\n\x00" + bytes(8)
COPY_TRAILER = b"\xff\xff"
POSTGRES_EPOCH = 946_684_800
DECIDING_SETTINGS = ("kind", "unit", "scale", "stamp", "on_change", "newest_wins")  # those that bear on an import
IN_SECONDS = {"reading_interval": "interval_seconds", "delivery_delay": "delay_seconds"}  # as wfdd.meters has them


def known_meters(db: Connection) -> dict[str, KnownMeter]:
    found = db.execute(f"SELECT meter, site, {', '.join(DECIDING_SETTINGS)} FROM wfdd.meters")
    return {name: KnownMeter(site, dict(zip(DECIDING_SETTINGS, values, strict=True))) for name, site, *values in found}


def site_zones(db: Connection) -> dict[str, str]:
    return dict(db.execute("SELECT site, time_zone FROM wfdd.sites").fetchall())


@dataclass
class ReadingStore:
    db: Connection
    replace: bool
    added: int = 0
    differing: int = 0  # from the value already stored for their time

    def write(self, batch: list[Series]) -> None:
        """COPY straight in where the meter has nothing in that time range; the rest is merged."""
        taken = self._overlapping(batch)
        if fresh := [series for series in batch if series.meter not in taken]:
            self._copy("wfdd.readings", fresh)
            self.added += sum(len(series.time) for series in fresh)
        if taken:
            self._merge([series for series in batch if series.meter in taken])

    def _overlapping(self, batch: list[Series]) -> set[str]:
        first, last = ([_instant(series.time[end]) for series in batch] for end in (0, -1))
        found = self.db.execute(
            """
            SELECT b.meter FROM unnest(%s::text[], %s::timestamptz[], %s::timestamptz[]) b (meter, first, last),
                LATERAL (SELECT FROM wfdd.readings r WHERE r.meter = b.meter AND r.ts BETWEEN b.first AND b.last
                         AND r.ts BETWEEN %s AND %s LIMIT 1) any_reading
            """,
            [[series.meter for series in batch], first, last, min(first, default=None), max(last, default=None)],
            prepare=False,  # planned with the range in view, it skips the other chunks
        )
        return {name for (name,) in found}

    def _merge(self, batch: list[Series]) -> None:
        self.db.execute("CREATE TEMP TABLE IF NOT EXISTS incoming (LIKE wfdd.readings) ON COMMIT DROP")
        self.db.execute("TRUNCATE pg_temp.incoming")
        self._copy("pg_temp.incoming", batch)
        self.db.execute("ANALYZE pg_temp.incoming")
        span = [_instant(min(series.time[0] for series in batch)), _instant(max(series.time[-1] for series in batch))]
        differs = "r.meter = i.meter AND r.ts = i.ts AND r.ts BETWEEN %s AND %s AND r.value IS DISTINCT FROM i.value"
        # The inbox keeps the stored value, and lists the other in wfdd.readings_set_aside.
        settle = (
            f"UPDATE wfdd.readings r SET value = i.value FROM pg_temp.incoming i WHERE {differs}"
            if self.replace
            else f"INSERT INTO wfdd.inbox SELECT i.* FROM pg_temp.incoming i JOIN wfdd.readings r ON {differs}"
        )
        self.differing += self.db.execute(settle, span, prepare=False).rowcount
        self.added += self.db.execute(
            "INSERT INTO wfdd.readings TABLE pg_temp.incoming ON CONFLICT DO NOTHING"
        ).rowcount

    def _copy(self, table: str, batch: list[Series]) -> None:
        statement = f"COPY {table} (meter, ts, value) FROM STDIN (FORMAT binary)"
        with self.db.cursor().copy(statement) as copy:
            copy.write(b"".join([COPY_HEADER, *map(_binary_rows, batch), COPY_TRAILER]))


def add_meters(db: Connection, meters: list[FoundMeter], site: str, zone: str, names: MeterNames) -> None:
    if meters and site not in site_zones(db):
        db.execute("SELECT wfdd.add_site(%s, time_zone => %s)", [site, zone])
    parents = {}
    for meter in meters:
        arguments = _arguments(meter, meter.settings, names)
        parents[meter.name] = arguments.pop("parent", None)
        call(db, "add_meter", name=meter.name, site=site, **arguments)
    for name, parent in parents.items():  # only now, as a parent may be among the new meters
        if parent:
            call(db, "alter_meter", name=name, parent=parent)


def unlike_stored(db: Connection, meters: list[FoundMeter], names: MeterNames) -> list[str]:
    """A warning for each setting that was given in vain, since these meters are stored with another."""
    given: dict[tuple[str, str], list[str]] = defaultdict(list)
    for meter in meters:
        for setting, value in _arguments(meter, meter.given, names).items():
            if setting not in ("kind", "unit", "scale", "stamp"):  # another of these has been refused
                given[setting, str(value)].append(meter.name)
    warnings = []
    for (setting, value), own in given.items():
        differs = sql.SQL("{} IS DISTINCT FROM {}").format(sql.Identifier(setting), value)
        if column := IN_SECONDS.get(setting):
            differs = sql.SQL("{} IS DISTINCT FROM extract(epoch FROM {}::interval)").format(
                sql.Identifier(column), value
            )
        query = sql.SQL("SELECT meter FROM wfdd.meters WHERE meter = ANY ({}) AND {} ORDER BY meter")
        if unlike := [name for (name,) in db.execute(query.format(own, differs))]:
            warnings.append(
                f"{some_of(unlike)}: {setting} is not set to {value}, since an import never changes a known meter."
                " In SQL, wfdd.alter_meter() does."
            )
    return warnings


def _arguments(meter: FoundMeter, settings: Settings, names: MeterNames) -> Settings:
    """By the names that wfdd.add_meter() and wfdd.meters have for them."""
    arguments = {"reading_interval" if setting == "interval" else setting: value for setting, value in settings.items()}
    # A parent that is given for all the meters of a file may be one of them.
    if (parent := arguments.pop("parent", None)) and (parent := names.meter_for(parent)) != meter.name:
        arguments["parent"] = parent
    return arguments


def expect_until_end(db: Connection, meters: list[FoundMeter]) -> None:
    """Silence after the files end raises no alarm."""
    end = _instant(max(meter.evidence.last + (meter.evidence.interval or 0) for meter in meters))
    meters = [meter for meter in meters if "expected_until" not in meter.given]
    db.execute(
        """
        SELECT wfdd.alter_meter(meter, expected_until => %(end)s) FROM wfdd.meters
        WHERE meter = ANY (%(names)s) AND (expected_until < %(end)s OR meter = ANY (%(new)s))
        """,
        {
            "end": end,
            "names": [meter.name for meter in meters],
            "new": [meter.name for meter in meters if not meter.known],
        },
    )


def _instant(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, timezone.utc)


def _binary_rows(series: Series) -> bytes:
    """One meter's rows all have the same length, so NumPy can lay them out for COPY in one step."""
    name = series.meter.encode()
    start = struct.pack(">hi", 3, len(name)) + name + struct.pack(">i", 8)
    rows = np.empty(len(series.time), [("start", f"S{len(start)}"), ("ts", ">i8"), ("size", ">i4"), ("value", ">f8")])
    rows["start"], rows["size"], rows["value"] = start, 8, series.value
    rows["ts"] = ((series.time - POSTGRES_EPOCH) * 1e6).round()
    return rows.tobytes()
