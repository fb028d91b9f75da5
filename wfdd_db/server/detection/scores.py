"""Storing daily scores, and reading them back as history."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import Dates
from wfdd_db.maths.detection.method import Scores
from wfdd_db.server.spi import EPOCH_DAY, array_texts, query, query_one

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
_OTHERS = "meter, model_id, day, streak_start, diagnosis, symptom, pauses, memory"

_STORE = f"""
    INSERT INTO wfdd_store.scores ({_OTHERS}, {", ".join(FIGURES + ARRAYS)})
    SELECT {_OTHERS}, {", ".join(FIGURES)}, {", ".join(f"{name}::float8[]" for name in ARRAYS)}
    FROM unnest($meter::text[], $model_id::bigint[], $day::date[], $streak_start::date[], $diagnosis::text[],
        $symptom::text[], $pauses::bool[], $memory::bytea[],
        {", ".join(f"${name}::float8[]" for name in FIGURES)}, {", ".join(f"${name}::text[]" for name in ARRAYS)})
        scored ({_OTHERS}, {", ".join(FIGURES + ARRAYS)})
"""


@dataclass(frozen=True)
class ScoredDays:
    meter: str
    model_id: int | None
    dates: Dates
    streak_starts: Dates
    scores: Scores


def store_scores(batch: list[ScoredDays]) -> None:
    if not batch:
        return
    names = ("diagnosis", "symptom", "pauses", *FIGURES, *ARRAYS)
    columns = {name: np.concatenate([getattr(days.scores, name) for days in batch]) for name in names}
    query(
        _STORE,
        meter=[days.meter for days in batch for _ in range(len(days.dates))],
        model_id=[days.model_id for days in batch for _ in range(len(days.dates))],
        day=np.concatenate([days.dates for days in batch]),
        streak_start=np.concatenate([days.streak_starts for days in batch]),
        memory=[
            row.astype(">f8").tobytes() if np.isfinite(row).any() else None
            for days in batch
            for row in days.scores.memory
        ],
        **columns | {name: array_texts(columns[name]) for name in ARRAYS},
    )


def load_memory(meter: str, dates: Dates) -> Scores:
    """Scores for these days that hold only what the method asked to have back."""
    scores = Scores.routine(len(dates))
    if not len(dates):
        return scores
    row = query_one(
        f"""
        SELECT count(*) AS days, string_agg(float8send(day - {EPOCH_DAY}) || memory, '') AS memories
        FROM wfdd_store.scores
        WHERE meter = $meter::text AND day BETWEEN $first::date AND $last::date AND memory IS NOT NULL
        """,
        meter=meter,
        first=dates[0],
        last=dates[-1],
    )
    if not row["days"]:
        return scores
    stored = np.frombuffer(row["memories"], ">f8").reshape(row["days"], -1)
    _, wanted, found = np.intersect1d(dates.astype(int), stored[:, 0].astype(int), return_indices=True)
    memory = np.full((len(dates), stored.shape[1] - 1 if len(found) else 0), np.nan)
    memory[wanted] = stored[found, 1 : 1 + memory.shape[1]]
    return scores.with_memory(memory)
