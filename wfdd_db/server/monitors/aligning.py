"""A monitor's changed readings become samples."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.cleaning import clean
from wfdd_db.maths.clock import day_start
from wfdd_db.maths.monitors.alignment import flow_values, gauge_values, worth_storing
from wfdd_db.maths.monitors.base import Samples
from wfdd_db.maths.readings import STEP_NEIGHBOURS, Meter, Readings
from wfdd_db.server.monitors.samples import replace_samples
from wfdd_db.server.monitors.settings import Monitor
from wfdd_db.server.readings import FINITE_VALUE, PLAUSIBLE_TIME, load_meter, load_with_context
from wfdd_db.server.spi import packed, query, query_one, unpack

# A long history is aligned a window at a time, to bound the memory that it takes.
WINDOW_SAMPLES = 50_000
WINDOW_VALUES = 1_000_000
COUNTS = f"meter = $meter::text AND {PLAUSIBLE_TIME} AND {FINITE_VALUE}"


@dataclass(frozen=True)
class Gauge:
    name: str
    meter: Meter

    def reach(self, changed_at: float) -> tuple[float, float]:
        """The first instant that a change can alter, and the last that the meter has reported on."""
        row = query_one(
            f"SELECT date_part('epoch', max(ts)) AS last FROM wfdd.readings WHERE {COUNTS}", meter=self.name
        )
        return changed_at, row["last"] or -np.inf

    def values(self, edges: Floats) -> tuple[Floats, float]:
        """Its value in each sample, and when it next reports after them."""
        row = query_one(
            f"""
            SELECT {packed("date_part('epoch', ts)", "value")} AS readings,
                (SELECT date_part('epoch', min(ts)) FROM wfdd.readings
                 WHERE {COUNTS} AND ts >= to_timestamp($until::float8)) AS next
            FROM ((SELECT * FROM wfdd.readings WHERE {COUNTS} AND ts < to_timestamp($since::float8)
                   ORDER BY ts DESC LIMIT {STEP_NEIGHBOURS + 1})
                  UNION ALL
                  SELECT * FROM wfdd.readings
                  WHERE {COUNTS} AND ts >= to_timestamp($since::float8) AND ts < to_timestamp($until::float8)) found
            """,
            meter=self.name,
            since=edges[0],
            until=edges[-1],
        )
        return gauge_values(Readings(*unpack(row["readings"], 2).T), self.meter, edges), row["next"] or np.inf


@dataclass(frozen=True)
class Flow:
    name: str
    meter: Meter

    def reach(self, changed_at: float) -> tuple[float, float]:
        readings, first_day = load_with_context(self.name, self.meter, changed_at)
        ends = clean(readings, self.meter).spans.end
        return day_start(first_day, self.meter.zone), ends[-1] - 1e-3 if len(ends) else -np.inf

    def values(self, edges: Floats) -> tuple[Floats, float]:
        spans = clean(load_with_context(self.name, self.meter, edges[0])[0], self.meter).spans
        return flow_values(spans, edges), spans.start[spans.measured & (spans.end > edges[-1])].min(initial=np.inf)


def align(monitor: Monitor) -> None:
    """Redo the samples from the first that the changes can affect to the newest that has ended."""
    work = query_one(
        """
        SELECT date_part('epoch', now()) AS now, align_from IS NOT NULL AS is_due,
            date_part('epoch', greatest(wfdd_internal.earliest_reading(), least(align_from, now()))) AS changed_at
        FROM wfdd_store.monitors WHERE monitor = $monitor::text
        """,
        monitor=monitor.name,
    )
    if not work["is_due"]:
        return
    grid, meters = monitor.grid, {name: load_meter(name) for name in monitor.meters}
    sources = [(Gauge if meter.kind == "gauge" else Flow)(name, meter) for name, meter in meters.items()]
    firsts, lasts = zip(*(source.reach(work["changed_at"]) for source in sources), strict=True)
    last = min(max(lasts), grid.start_of(work["now"]) - 1e-3)
    # Where the readings now end sooner or later than the stored samples, the samples between change too.
    first = min(*firsts, _last_known_before(monitor, np.inf), last)
    _align_between(monitor, sources, grid.start_of(max(first, 0)), last)
    query(
        """
        UPDATE wfdd_store.monitors SET align_from = NULL, due_at = to_timestamp($due_at::float8)
        WHERE monitor = $monitor::text
        """,
        monitor=monitor.name,
        due_at=grid.edges(work["now"], work["now"])[0][-1] if max(lasts) > last else None,
    )


def _align_between(monitor: Monitor, sources: list[Gauge | Flow], start: float, last: float) -> None:
    grid, replaced_until = monitor.grid, start
    window = grid.mean_step * min(WINDOW_SAMPLES, WINDOW_VALUES // len(sources))
    last_known = _last_known_before(monitor, start)
    while start <= last:
        # While nothing is known, one sample is enough to learn where the readings resume.
        in_gap = not worth_storing(np.array([start]), np.array([True]), last_known, grid)[0]
        edges, periods = grid.edges(start, start if in_gap else min(start + window, last))
        columns, resumes = zip(*(source.values(edges) for source in sources), strict=True)
        samples = Samples(edges[:-1], edges[1:], periods, np.column_stack(columns))
        kept = worth_storing(samples.start, samples.is_empty, last_known, grid)
        replace_samples(monitor, replaced_until, edges[-1], samples[kept])
        last_known = samples.start[~samples.is_empty].max(initial=last_known)
        start = replaced_until = edges[-1]
        if not kept[-1]:
            start = max(start, grid.start_of(min(resumes))) if np.isfinite(min(resumes)) else np.inf
    none = np.zeros(0)
    replace_samples(monitor, replaced_until, np.inf, Samples(none, none, none.astype(int), none[:, None]))


def _last_known_before(monitor: Monitor, instant: float) -> float:
    row = query_one(
        """
        SELECT date_part('epoch', max(ts)) AS start FROM wfdd_store.samples
        WHERE monitor = $monitor::text AND ts < to_timestamp($instant::float8) AND NOT is_empty
        """,
        monitor=monitor.name,
        instant=instant,
    )
    return row["start"] or -np.inf
