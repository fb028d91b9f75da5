"""Asking a method for its warnings about the day in progress, and storing them."""

import numpy as np

from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection.memory import Memory
from wfdd_db.maths.detection.method import EarlyWarning, Scores, Warns
from wfdd_db.server.spi import by_column, query


def find_warnings(method: Warns, days: Days, memory: Memory) -> list[EarlyWarning]:
    """About the last of the days; or, while its first hours are awaited, about the one that has just closed."""
    last = len(days) - 1 - int(days.coverage[-1] == 0)
    if last < 0 or days.coverage[last] == 0:
        return []
    rows = np.flatnonzero(~days.missing[:last])[-method.HISTORY_DAYS :]
    return method.warn(days[np.append(rows, last)], Scores.remembering(memory[rows]))


def replace_warnings(by_meter: dict[str, list[EarlyWarning]]) -> None:
    query("DELETE FROM wfdd_store.early_warnings WHERE meter = ANY ($meters::text[])", meters=list(by_meter))
    if warnings := [warning for found in by_meter.values() for warning in found]:
        query(
            """
            INSERT INTO wfdd_store.early_warnings (meter, kind, day, hour, flow, expected_flow)
            SELECT * FROM unnest($meter::text[], $kind::text[], $day::date[], $hour::int[], $flow::float8[],
                $expected_flow::float8[])
            """,
            meter=[meter for meter, found in by_meter.items() for _ in found],
            **by_column(warnings, "kind", "day", "hour", "flow", "expected_flow"),
        )
