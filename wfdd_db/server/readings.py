"""Reading a meter's settings and raw readings."""

from datetime import date

from wfdd_db.maths.cleaning import first_affected_day
from wfdd_db.maths.clock import DAY
from wfdd_db.maths.readings import Meter, Readings
from wfdd_db.server.spi import packed, query, query_one, unpack

FIRST_LOOK_BACK = 6 * DAY
BEGINNING = date(1980, 1, 1)  # before any reading that counts

PLAUSIBLE_TIME = "ts BETWEEN wfdd_internal.earliest_reading() AND wfdd_internal.latest_reading()"
FINITE_VALUE = "coalesce(value > '-Infinity' AND value < 'Infinity', false)"


def load_meter(name: str) -> Meter:
    settings = query_one(
        """
        SELECT m.kind, m.scale * coalesce(u.factor, 1) AS factor, s.time_zone AS zone, m.stamp, m.on_change,
            date_part('epoch', m.reading_interval) AS interval, m.wraps_at, m.max_flow,
            date_part('epoch', least(m.expected_until, now())) AS now
        FROM wfdd_store.meters m JOIN wfdd_store.sites s USING (site)
        LEFT JOIN wfdd.units u USING (unit)
        WHERE m.meter = $meter::text
        """,
        meter=name,
    )
    corrections = query(
        """
        SELECT date_part('epoch', c.from_ts) AS start, c.scale * coalesce(u.factor, 1) AS factor
        FROM wfdd_store.scale_corrections c JOIN wfdd_store.meters USING (meter) LEFT JOIN wfdd.units u USING (unit)
        WHERE meter = $meter::text ORDER BY c.from_ts
        """,
        meter=name,
    )
    return Meter(**settings, corrections=tuple((row["start"], row["factor"]) for row in corrections))


def load_with_context(name: str, meter: Meter, changed_at: float) -> tuple[Readings, date]:
    """The readings from some time before the change, reaching further back until they settle it."""
    look_back = FIRST_LOOK_BACK
    while True:
        since = max(changed_at - look_back, 0)
        row = query_one(
            f"""
            SELECT {packed("date_part('epoch', ts)", "value")} AS readings,
                EXISTS (SELECT FROM wfdd.readings WHERE meter = $meter::text AND ts < to_timestamp($since::float8)
                        AND ts >= wfdd_internal.earliest_reading()) AS has_earlier
            FROM wfdd.readings
            WHERE meter = $meter::text AND ts >= to_timestamp($since::float8) AND {PLAUSIBLE_TIME} AND {FINITE_VALUE}
            """,
            meter=name,
            since=since,
        )
        readings = Readings(*unpack(row["readings"], 2).T)
        if first_day := first_affected_day(readings, meter, changed_at):
            return readings, first_day
        if not row["has_earlier"]:
            return readings, BEGINNING
        look_back *= 4
