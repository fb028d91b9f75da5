"""Reading meters' settings, and their raw readings from some change on."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.cleaning.calm import calm_look_back, clean_after_calm, has_never_moved, is_calm
from wfdd_db.maths.cleaning.precedents import PRECEDENT_AGE
from wfdd_db.maths.cleaning.reach import LEAP_REASONS, clean_after_change
from wfdd_db.maths.cleaning.readings import Meter, Readings
from wfdd_db.maths.cleaning.rules import Cleaned, clean
from wfdd_db.maths.clock import DAY, hour_start
from wfdd_db.server.spi import Row, by_column, query, query_one, stream, while_quick

# Mostly enough to settle a change at the first try.
LOOK_BACK = 3.5 * DAY
LOOK_BACK_READINGS = 300
# These bound a backend's memory. A longer history is cleaned in slices, each of which takes in some of the last.
MOST_READINGS, MOST_LOOKED_BACK = 500_000, 320_000
MOST_AFTER_CALM = 10_000  # since a whole batch's are held at once
POSTGRES_EPOCH = 946_684_800e6  # microseconds from 1970 to 2000

FACTS = ("changed_at", "raw_from", "first_reading", "step", "follows_calm", "listed_from")  # of a `Source`
PLAUSIBLE_TIME = "ts BETWEEN wfdd_internal.earliest_reading() AND (SELECT wfdd_internal.latest_reading())"
FINITE_VALUE = "coalesce(value > '-Infinity' AND value < 'Infinity', false)"


@dataclass(frozen=True)
class Source:
    """A meter, and the first instant at which its readings have changed."""

    name: str
    meter: Meter
    periods: tuple[int, ...]  # of its site's day
    changed_at: float
    raw_from: float  # what came of earlier readings is final, since they were dropped
    first_reading: float  # that it has ever had
    step: float  # its logging interval, or zero
    plausible: tuple[float, float]
    follows_calm: bool  # the meter was calm, and readings have only been added after its last
    listed_from: float  # as `clean_after_change` takes it
    failed_tries: int = 0  # to settle the change, each of which has it look further back
    earliest: float = -np.inf  # where it has looked back as far as memory allows

    @property
    def since(self) -> float:
        usual = max(LOOK_BACK, LOOK_BACK_READINGS * self.step)
        start = self.changed_at - (calm_look_back(self.step) if self.follows_calm else usual * 4**self.failed_tries)
        return max(start if start > self.plausible[0] else -np.inf, self.raw_from, self.earliest)

    def changed(self, at: float) -> "Source":
        return replace(self, changed_at=at, follows_calm=False, listed_from=np.inf, earliest=-np.inf)


@dataclass(frozen=True)
class Context:
    """From `redo_from` on, `cleaned` is what cleaning the meter's whole history would give."""

    source: Source
    readings: Readings
    redo_from: float
    cleaned: Cleaned
    has_unusable: bool  # may have readings that were left out for their time, or for not being numbers
    until: float  # where the slice ends, as though no later reading had come yet; infinite for the last
    is_calm: bool = False

    @property
    def rest(self) -> Source | None:
        """What to load for the next slice."""
        return None if self.until == np.inf else self.source.changed(self.until)


def load_sources(names: list[str]) -> list[Source]:
    """Whatever follows a meter's last reading counts as changed, since it may have been set aside for coming early."""
    rows = query(
        f"""
        WITH units AS MATERIALIZED (TABLE wfdd.units)
        SELECT m.kind, m.scale * u.factor AS factor, s.time_zone AS zone, s.period_starts, m.stamp, m.on_change,
            date_part('epoch', m.reading_interval) AS interval, m.wraps_at, m.max_flow,
            coalesce(m.medium = 'water', u.is_volume, false) AS is_water,
            m.purpose IS NOT DISTINCT FROM 'irrigation' AS is_scheduled,
            date_part('epoch', least(m.expected_until, now())) AS now,
            ARRAY(SELECT ARRAY[date_part('epoch', c.from_ts), c.scale * u.factor] FROM wfdd_store.scale_corrections c
                  WHERE c.meter = m.meter ORDER BY c.from_ts) AS corrections,
            date_part('epoch', least(w.clean_from, now(), f.last_reading + interval '1 ms')) AS changed_at,
            date_part('epoch', coalesce(k.raw_from, '-infinity')) AS raw_from,
            date_part('epoch', coalesce(f.first_reading, 'infinity')) AS first_reading,
            date_part('epoch', coalesce(f.reading_step, '0')) AS step,
            coalesce(f.is_calm AND w.clean_from > f.last_reading, false) AS follows_calm,
            (SELECT date_part('epoch', coalesce(min(ts), 'infinity')) FROM wfdd_store.set_aside a
             WHERE a.meter = m.meter AND reason IN {LEAP_REASONS}
                AND ts BETWEEN w.clean_from - interval '{PRECEDENT_AGE} s' AND w.clean_from) AS listed_from,
            date_part('epoch', wfdd_internal.earliest_reading()) AS earliest,
            date_part('epoch', (SELECT wfdd_internal.latest_reading())) AS latest
        FROM unnest($names::text[]) WITH ORDINALITY wanted (meter, position)
        JOIN wfdd_store.meters m USING (meter) JOIN wfdd_store.sites s USING (site)
        JOIN wfdd_store.work_queue w USING (meter) JOIN wfdd_store.reading_facts f USING (meter)
        JOIN wfdd_store.kept_readings k USING (meter),
            LATERAL (SELECT coalesce(min(factor), 1) AS factor, bool_or(base_unit = 'm3') AS is_volume
                     FROM units WHERE unit = m.unit AND kind <> 'gauge') u
        ORDER BY position
        """,
        names=names,
    )
    sources = []
    for name, row in zip(names, rows, strict=True):
        facts = {key: row.pop(key) for key in FACTS}
        plausible, corrections = (row.pop("earliest"), row.pop("latest")), tuple(map(tuple, row.pop("corrections")))
        periods = tuple(row.pop("period_starts"))
        sources.append(Source(name, Meter(**row, corrections=corrections), periods, plausible=plausible, **facts))
    return sources


def load_contexts(sources: list[Source]) -> Iterator[Context]:
    """Each meter's readings from some time before its change.

    Those that must reach further back come later. If that is slow, some are left for another batch.
    """
    calm, waiting = ([source for source in sources if source.follows_calm == flag] for flag in (True, False))
    for source, columns in zip(calm, _read(calm, query, MOST_AFTER_CALM), strict=True):
        if context := _settle_after_calm(source, columns):
            yield context
        else:
            waiting.append(replace(source, follows_calm=False))
    while waiting:
        tried, waiting = waiting, []
        for source, columns in while_quick(zip(tried, _read(tried, stream, MOST_READINGS), strict=True)):
            if isinstance(settled := _settle(source, columns), Context):
                yield settled
            else:
                waiting.append(settled)


def load_context(source: Source) -> Context:
    (context,) = load_contexts([source])
    return context


def _read(sources: list[Source], fetch: Callable[..., Iterable[Row]], most: int) -> Iterator[bytes]:
    if not sources:
        return
    rows = fetch(
        """
        SELECT (SELECT string_agg(timestamptz_send(ts), '') || string_agg(float8send(coalesce(value, 'NaN')), '')
                FROM (SELECT ts, value FROM wfdd.readings r
                      WHERE r.meter = w.meter AND ts >= to_timestamp(w.since) AND ts >= to_timestamp($oldest::float8)
                      ORDER BY ts LIMIT $most::int) slice)
            AS readings
        FROM unnest($name::text[], $since::float8[]) w (meter, since)
        """,
        most=most,
        oldest=min(source.since for source in sources),  # lets the planner skip old chunks
        **by_column(sources, "name", "since"),
    )
    yield from (row.pop("readings") or b"" for row in rows)


def _settle_after_calm(source: Source, columns: bytes) -> Context | None:
    readings = Readings(*_in_order(columns))
    if len(readings) == MOST_AFTER_CALM or not _usable(source, readings.time, readings.value).all():
        return None
    settled = clean_after_calm(readings, source.meter, source.changed_at)
    return Context(source, readings, *settled, has_unusable=False, until=np.inf, is_calm=True) if settled else None


def _settle(source: Source, columns: bytes) -> Context | Source:
    """Or else what to load instead."""
    time, value = _in_order(columns)
    if source.earliest == -np.inf and (time < source.changed_at).sum() > MOST_LOOKED_BACK:
        return replace(source, earliest=_furthest_look_back(source))
    until = float(time[-1]) if len(time) == MOST_READINGS and time[-1] <= source.plausible[1] else np.inf
    usable = _usable(source, time, value)
    readings = Readings(time, value) if usable.all() else Readings(time[usable], value[usable])
    if settled := clean_after_change(readings, source.meter, source.changed_at, source.listed_from):
        return Context(source, readings, *settled, not usable.all(), until, is_calm(readings, settled[1], source.meter))
    if source.earliest > -np.inf:
        return Context(source, readings, _midway(source), clean(readings, source.meter), True, until)
    if _has_earlier(source):
        return replace(source, failed_tries=source.failed_tries + 1)
    since = first_kept(source) or np.inf
    has_unusable = source.since > -np.inf or not usable.all()  # those before it were not read
    readings = readings[int(np.searchsorted(readings.time, since)) :]
    cleaned = clean(readings, source.meter)
    return Context(source, readings, since, cleaned, has_unusable, until, has_never_moved(cleaned))


def _usable(source: Source, time: Floats, value: Floats) -> Flags:
    return np.isfinite(value) & (time >= source.plausible[0]) & (time <= source.plausible[1])


def _furthest_look_back(source: Source) -> float:
    return query_one(
        """
        SELECT date_part('epoch', ts) AS time FROM wfdd.readings
        WHERE meter = $meter::text AND ts < to_timestamp($at::float8) ORDER BY ts DESC OFFSET $most::int - 1 LIMIT 1
        """,
        meter=source.name,
        at=source.changed_at,
        most=MOST_LOOKED_BACK,
    )["time"]


def _midway(source: Source) -> float:
    """For a change that so many readings do not settle: an hour's start with half of them before it, as precedents."""
    start = hour_start((source.earliest + source.changed_at) / 2, source.meter.zone)
    if start <= source.earliest:
        raise ValueError(f"it has over {MOST_LOOKED_BACK:,} readings in two hours. Delete some, and send fewer")
    return start


def _in_order(columns: bytes) -> tuple[Floats, Floats]:
    """Times and values. The times come in PostgreSQL's own form, since converting there is a third of the query."""
    count = len(columns) // 16
    time = (np.frombuffer(columns, ">i8", count) + POSTGRES_EPOCH) / 1e6
    order = time.argsort(kind="stable")
    return time[order], np.frombuffer(columns, ">f8", count, 8 * count).astype(float)[order]


def first_kept(source: Source) -> float | None:
    """Where recomputing can start: the first good reading after those that were dropped. None if there is none.

    What lies before it rested on dropped readings, and so did the verdict on a glitch there.
    """
    if source.raw_from == -np.inf:
        return -np.inf
    return query_one(
        f"""
        SELECT date_part('epoch', min(ts)) AS time FROM wfdd.readings r
        WHERE meter = $meter::text AND ts >= to_timestamp($since::float8) AND {PLAUSIBLE_TIME} AND {FINITE_VALUE}
            AND NOT EXISTS (SELECT FROM wfdd_store.set_aside a WHERE (a.meter, a.ts) = (r.meter, r.ts))
        """,
        meter=source.name,
        since=source.raw_from,
    )["time"]


def _has_earlier(source: Source) -> bool:
    if source.since == source.raw_from:
        return False
    if source.first_reading < source.since:
        return True
    return query_one(
        f"""
        SELECT EXISTS (SELECT FROM wfdd.readings
                       WHERE meter = $meter::text AND ts < to_timestamp($since::float8) AND {PLAUSIBLE_TIME}) AS found
        """,
        meter=source.name,
        since=source.since,
    )["found"]
