"""Storing daily scores, and reading them back as history."""

import numpy as np

from wfdd_db.maths.arrays import Dates
from wfdd_db.maths.judging import OpenStreaks
from wfdd_db.maths.methods.base import Scores
from wfdd_db.server.spi import EPOCH_DAY, array_texts, as_day, query, query_one

FIGURES = (
    "t2",
    "t2_limit",
    "q",
    "q_limit",
    "expected_volume",
    "excess_volume",
    "leak_volume",
    "quiet_flow",
    "usual_quiet_flow",
)
ARRAYS = ("t2_parts", "q_parts", "expected_hourly")

_STORE = f"""
    INSERT INTO wfdd_store.scores (meter, model_id, day, streak_start, diagnosis, symptom, pauses, memory,
        {", ".join(FIGURES + ARRAYS)})
    SELECT $meter::text, $model_id::bigint, day, streak_start, diagnosis, symptom, pauses, memory, {", ".join(FIGURES)},
        {", ".join(f"{name}::float8[]" for name in ARRAYS)}
    FROM unnest($day::date[], $streak_start::date[], $diagnosis::text[], $symptom::text[], $pauses::bool[],
        $memory::bytea[],
        {", ".join(f"${name}::float8[]" for name in FIGURES)}, {", ".join(f"${name}::text[]" for name in ARRAYS)})
        scored (day, streak_start, diagnosis, symptom, pauses, memory, {", ".join(FIGURES + ARRAYS)})
"""


def store_scores(meter: str, model_id: int | None, dates: Dates, scores: Scores, streak_starts: Dates) -> None:
    arrays = {name: array_texts(getattr(scores, name)) for name in ARRAYS}
    memory = [row.astype(">f8").tobytes() if np.isfinite(row).any() else None for row in scores.memory]
    columns = vars(scores) | arrays | {"memory": memory}
    query(_STORE, meter=meter, model_id=model_id, day=dates, streak_start=streak_starts, **columns)


def load_memory(meter: str, dates: Dates) -> Scores:
    """Scores for these days that hold only what the method asked to have back."""
    rows = query(
        """
        SELECT n - 1 AS row, memory FROM unnest($dates::date[]) WITH ORDINALITY wanted (day, n)
        JOIN wfdd_store.scores s ON s.meter = $meter::text AND s.day = wanted.day WHERE memory IS NOT NULL
        """,
        meter=meter,
        dates=dates,
    )
    memory = np.full((len(dates), len(rows[0]["memory"]) // 8 if rows else 0), np.nan)
    for row in rows:
        memory[row["row"]] = np.frombuffer(row["memory"], ">f8")
    return Scores.routine(len(dates)).with_memory(memory)


def streaks_before(meter: str, day: np.datetime64) -> OpenStreaks:
    row = query_one(
        f"""
        SELECT (SELECT streak_start FROM wfdd_store.scores WHERE meter = $meter::text AND day < $day::date
                AND NOT pauses ORDER BY day DESC LIMIT 1) - {EPOCH_DAY} AS use,
            (SELECT streak_start FROM wfdd_store.scores
             WHERE meter = $meter::text AND day = $day::date - 1 AND diagnosis = 'metering_error'
            ) - {EPOCH_DAY} AS metering
        """,
        meter=meter,
        day=day,
    )
    return OpenStreaks(as_day(row["use"]), as_day(row["metering"]))
