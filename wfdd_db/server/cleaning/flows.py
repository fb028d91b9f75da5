"""Storing hourly flows. Only the hours that differ are written, since each write makes the aggregate redo that day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Dates, Floats
from wfdd_db.maths.cleaning.hourly import HourlyFlows
from wfdd_db.maths.clock import DAY
from wfdd_db.maths.days.features import period_of_hour
from wfdd_db.server.spi import EPOCH_DAY, as_day, packed, query, unpack, zipped

# An hour as numbers, in which stored and new ones are compared. A period or a pace of 0 stands for NULL.
COLUMNS = (
    "w.place",  # of its meter in the batch
    "date_part('epoch', ts)",
    f"day - {EPOCH_DAY}",
    "hour",
    "coalesce(period, 0)",
    "volume",
    "known_hours",
    "gap_volume",
    "coalesce(pace, 0)",
)
PLACE, START, DAY_NUMBER, KNOWN_HOURS = 0, 1, 2, 6
KEY = slice(PLACE, DAY_NUMBER + 1)
NO_HOUR = np.full((1, len(COLUMNS)), np.nan)
NEW_HOURS = zipped(
    **dict.fromkeys(("place", "day", "hour", "period", "pace"), "int"),
    start="bigint",
    **dict.fromkeys(("volume", "known_hours", "gap_volume"), "float8"),
)
# An UPDATE would be a join, and the planner, which knows nothing of today's rows yet, would read weeks of them for it.
ALTER = """ON CONFLICT (meter, day, ts) DO UPDATE SET hour = excluded.hour, period = excluded.period,
    volume = excluded.volume, known_hours = excluded.known_hours, gap_volume = excluded.gap_volume,
    pace = excluded.pace"""


@dataclass(frozen=True)
class Changes:
    """An entry for each meter."""

    changed_day: Dates  # the first; NaT if none did
    added_hours: Floats  # of measured time; negative if some was lost


def replace_flows(new: dict[str, tuple[float, HourlyFlows]], periods: list[tuple[int, ...]]) -> Changes:
    """Replace each meter's hours from an instant on."""
    meters, (since, flows) = list(new), zip(*new.values(), strict=True)
    stored, wanted = _outside_holes(_stored_hours(meters, since), _as_rows(flows, periods))
    gone, added, altered = _differences(stored, wanted)
    for place in sorted({*gone[:, PLACE].astype(int).tolist()}):
        _delete(meters[place], gone[gone[:, PLACE] == place])
    _write(meters, added)
    _write(meters, altered, ALTER)

    changed, first_days = np.concatenate([gone, added, altered]), np.full(len(meters), np.inf)
    np.minimum.at(first_days, changed[:, PLACE].astype(int), changed[:, DAY_NUMBER])
    before, after = (
        np.bincount(rows[:, PLACE].astype(int), rows[:, KNOWN_HOURS], len(meters)) for rows in (stored, wanted)
    )
    return Changes(np.array([as_day(None if day == np.inf else int(day)) for day in first_days]), 1.0 * after - before)


def _stored_hours(meters: list[str], since: Sequence[float]) -> Floats:
    first_days = np.clip(np.array(since) / DAY - 1, 0, 100_000).astype(int).astype("datetime64[D]")
    rows = query(
        f"""
        SELECT (SELECT {packed(*COLUMNS)} FROM wfdd_store.hourly h
                WHERE h.meter = w.meter AND day >= w.first_day AND day >= $oldest::date AND ts >= to_timestamp(w.since))
            AS hours
        FROM unnest($place::int[], $meter::text[], $since::float8[], $first_day::date[])
            w (place, meter, since, first_day)
        """,
        place=np.arange(len(meters)),
        meter=meters,
        since=list(since),
        first_day=first_days,
        oldest=first_days.min(),
    )
    hours = unpack(b"".join(row["hours"] for row in rows), len(COLUMNS))
    return hours[np.argsort(_order(hours))]


def _as_rows(by_meter: Sequence[HourlyFlows], periods: list[tuple[int, ...]]) -> Floats:
    flows, place = HourlyFlows.joined(by_meter), np.repeat(np.arange(len(by_meter)), list(map(len, by_meter)))
    period = np.where(flows.pace, 0, np.array(list(map(period_of_hour, periods)))[place, flows.hour] + 1)
    key = place, flows.start, flows.day.astype(int)
    return np.array([*key, flows.hour, period, flows.volume, flows.known_hours, flows.gap_volume, flows.pace]).T


def _order(hours: Floats) -> Floats:
    """One number for each meter and start, which sorts by both."""
    return hours[:, PLACE] * 2**34 + hours[:, START]


def _outside_holes(old: Floats, new: Floats) -> tuple[Floats, Floats]:
    """Without the hours of chunks that were dropped from among the readings. Those stay until measured again."""
    holes = query(
        "SELECT date_part('epoch', since) AS since, date_part('epoch', until) AS until FROM wfdd_store.drops "
        "WHERE since > '-infinity'"
    )
    for hole in holes:
        since, until = hole["since"] - DAY, hole["until"] + DAY  # a register's neighbouring hours rested on it too
        was_in, is_in = ((rows[:, START] >= since) & (rows[:, START] < until) for rows in (old, new))
        new = new[~is_in | (new[:, KNOWN_HOURS] > 0)]
        old = old[~was_in | np.isin(_order(old), _order(new))]
    return old, new


def _differences(old: Floats, new: Floats) -> tuple[Floats, Floats, Floats]:
    """The hours that are gone, added and altered."""
    row = _order(old).searchsorted(_order(new))
    twins = np.concatenate([old, NO_HOUR])[row]
    has_twin = (twins[:, KEY] == new[:, KEY]).all(axis=1)
    is_gone = np.ones(len(old), bool)
    is_gone[row[has_twin]] = False
    return old[is_gone], new[~has_twin], new[has_twin & (twins != new).any(axis=1)]


def _delete(meter: str, hours: Floats) -> None:
    """Meter by meter, so that only that meter's part of a compressed chunk is opened. Few runs delete any."""
    query(
        f"""
        DELETE FROM wfdd_store.hourly h USING unnest($day::int[], $start::float8[]) gone (day, start)
        WHERE h.meter = $meter::text AND (h.day, h.ts) = ({EPOCH_DAY} + gone.day, to_timestamp(gone.start))
            AND h.day BETWEEN $first_day::date AND $last_day::date
        """,
        meter=meter,
        day=hours[:, DAY_NUMBER].astype(int),
        start=hours[:, START],
        first_day=as_day(int(hours[:, DAY_NUMBER].min())),
        last_day=as_day(int(hours[:, DAY_NUMBER].max())),
    )


def _write(meters: list[str], hours: Floats, on_conflict: str = "") -> None:
    place, start, day, hour, period, volume, known_hours, gap_volume, pace = hours.T
    if not len(start):
        return
    query(
        f"""
        INSERT INTO wfdd_store.hourly (meter, day, hour, period, ts, volume, known_hours, gap_volume, pace)
        SELECT ($meters::text[])[place], {EPOCH_DAY} + day, hour, nullif(period, 0), to_timestamp(start), volume,
            known_hours, gap_volume, nullif(pace, 0)
        FROM {NEW_HOURS} flow
        {on_conflict}
        """,
        meters=meters,
        place=place.astype(int) + 1,
        day=day.astype(int),
        hour=hour.astype(int),
        period=period.astype(int),
        start=start.astype(int),
        volume=volume,
        known_hours=known_hours,
        gap_volume=gap_volume,
        pace=pace.astype(int),
    )
