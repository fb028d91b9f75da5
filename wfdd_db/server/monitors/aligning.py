"""A monitor's changed readings become samples."""

from dataclasses import dataclass, replace

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.cleaning import clean
from wfdd_db.maths.monitors.alignment import flow_values, gauge_values, worth_storing
from wfdd_db.maths.monitors.base import Samples
from wfdd_db.maths.readings import STEP_NEIGHBOURS, Readings
from wfdd_db.maths.spans import Spans
from wfdd_db.server.monitors.samples import replace_samples
from wfdd_db.server.monitors.settings import Monitor
from wfdd_db.server.readings import FINITE_VALUE, PLAUSIBLE_TIME, Source, first_kept, load_contexts, load_sources
from wfdd_db.server.spi import packed, query, query_one, unpack

# A long history is aligned a window at a time, to bound the memory that it takes.
WINDOW_SAMPLES = 50_000
WINDOW_VALUES = 1_000_000
SPANS_AHEAD = 50_000
COUNTS = f"meter = $meter::text AND {PLAUSIBLE_TIME} AND {FINITE_VALUE}"


@dataclass(frozen=True)
class Gauge:
    source: Source

    def reach(self, changed_at: float) -> tuple[float, float]:
        """The first instant that a change can alter, and the last that the meter has reported on."""
        row = query_one(
            f"SELECT date_part('epoch', max(ts)) AS last FROM wfdd.readings WHERE {COUNTS}", meter=self.source.name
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
            meter=self.source.name,
            since=edges[0],
            until=edges[-1],
        )
        return gauge_values(Readings(*unpack(row["readings"], 2).T), self.source.meter, edges), row["next"] or np.inf


@dataclass
class Flow:
    source: Source
    ahead: Spans | None = None  # cleaned already, for the windows to come
    ahead_until: float = -np.inf

    def reach(self, changed_at: float) -> tuple[float, float]:
        redo_from, spans = self._spans(changed_at)
        return redo_from, spans.end.max(initial=-np.inf) - 1e-3

    def values(self, edges: Floats) -> tuple[Floats, float]:
        if self.ahead is None or self.ahead_until < edges[-1]:
            spans = self._spans(edges[0])[1]
            rows = np.flatnonzero(spans.measured & (spans.end > edges[0]))
            kept = int(np.searchsorted(spans.start[rows], edges[-1])) + SPANS_AHEAD
            self.ahead = spans[rows[:kept]]
            self.ahead_until = self.ahead.start[-1] if kept < len(rows) else np.inf
        return flow_values(self.ahead, edges), self.ahead.start[self.ahead.end > edges[-1]].min(initial=np.inf)

    def _spans(self, since: float) -> tuple[float, Spans]:
        (context,) = load_contexts([replace(self.source, changed_at=since)])
        return context.redo_from, clean(context.readings, self.source.meter).spans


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
    grid, meters = monitor.grid, load_sources(monitor.meters)
    sources = [Gauge(source) if source.meter.kind == "gauge" else Flow(source) for source in meters]
    firsts, lasts = zip(*(source.reach(work["changed_at"]) for source in sources), strict=True)
    last = min(max(lasts), grid.start_of(work["now"]) - 1e-3)
    # Where the readings now end sooner or later than the stored samples, the samples between change too.
    first = min(*firsts, _last_known_before(monitor, np.inf), last)
    # Samples whose readings were dropped are final.
    first_with_readings = grid.end_of(max(0, *(first_kept(source) or source.raw_from for source in meters)))
    _align_between(monitor, sources, grid.start_of(max(first, first_with_readings)), last)
    query(
        """
        UPDATE wfdd_store.monitors SET align_from = NULL, due_at = to_timestamp($due_at::float8)
        WHERE monitor = $monitor::text
        """,
        monitor=monitor.name,
        due_at=grid.end_of(work["now"]) if max(lasts) > last else None,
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
