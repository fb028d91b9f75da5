"""Writing readings and new meters to the database, inside the caller's transaction."""

import struct
from dataclasses import dataclass
from datetime import datetime, timezone

import numpy as np

from wfdd_db.client.database import Connection
from wfdd_db.client.importer.meters import FoundMeter, KnownMeter
from wfdd_db.client.importer.options import Options
from wfdd_db.client.importer.reader import Series

COPY_HEADER = b"PGCOPY\n\xff\r\n\x00" + bytes(8)
COPY_TRAILER = b"\xff\xff"
POSTGRES_EPOCH = 946_684_800


def known_meters(db: Connection) -> dict[str, KnownMeter]:
    found = db.execute("SELECT meter, site, kind, unit, scale, stamp FROM wfdd.meters")
    return {name: KnownMeter(*settings) for name, *settings in found}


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


def add_meters(db: Connection, meters: list[FoundMeter], site: str, zone: str, options: Options) -> None:
    if meters and site not in site_zones(db):
        db.execute("SELECT wfdd.add_site(%s, time_zone => %s)", [site, zone])
    db.cursor().executemany(
        "SELECT wfdd.add_meter(%s, %s, %s, %s, stamp => %s, scale => %s, reading_interval => %s::interval)",
        [(meter.name, site, meter.kind, meter.unit, meter.stamp, options.scale, options.interval) for meter in meters],
    )


def expect_until_end(db: Connection, meters: list[FoundMeter]) -> None:
    """Silence after the files end raises no alarm."""
    end = _instant(max(meter.last + (meter.interval or 0) for meter in meters))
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
