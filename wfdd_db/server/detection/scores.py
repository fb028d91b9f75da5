"""Storing daily scores, and reading them back as history."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.alarms.faults import Loss
from wfdd_db.maths.arrays import Dates
from wfdd_db.maths.detection import method_named, version_of
from wfdd_db.maths.detection.memory import Memory, blank_memory, memory_from_bytes, memory_to_bytes
from wfdd_db.maths.detection.method import Scores
from wfdd_db.server.spi import EPOCH_DAY, array_texts, query, query_one

FIGURES = ("t2", "t2_limit", "q", "q_limit", "expected_volume", "excess_volume", "leak_volume")
ARRAYS = ("t2_parts", "q_parts", "expected_hourly")
_OTHERS = "meter, model_id, day, streak_start, diagnosis, symptom, cause, pauses, memory, memory_format"

_STORE = f"""
    INSERT INTO wfdd_store.scores ({_OTHERS}, {", ".join(FIGURES + ARRAYS)})
    SELECT {_OTHERS}, {", ".join(FIGURES)}, {", ".join(f"{name}::float8[]" for name in ARRAYS)}
    FROM unnest($meter::text[], $model_id::bigint[], $day::date[], $streak_start::date[], $diagnosis::text[],
        $symptom::text[], $cause::text[], $pauses::bool[], $memory::bytea[], $memory_format::text[],
        {", ".join(f"${name}::float8[]" for name in FIGURES)}, {", ".join(f"${name}::text[]" for name in ARRAYS)})
        scored ({_OTHERS}, {", ".join(FIGURES + ARRAYS)})
"""


@dataclass(frozen=True)
class ScoredDays:
    meter: str
    method: str
    model_id: int | None
    dates: Dates
    streak_starts: Dates
    scores: Scores

    @property
    def losses(self) -> list[Loss]:
        return [loss for found in self.scores.losses for loss in found or ()]


def store_scores(batch: list[ScoredDays]) -> None:
    if not batch:
        return
    names = ("diagnosis", "symptom", "cause", "pauses", *FIGURES, *ARRAYS)
    columns = {name: np.concatenate([getattr(days.scores, name) for days in batch]) for name in names}
    records = [(record, days.method) for days in batch for record in memory_to_bytes(days.scores.memory)]
    query(
        _STORE,
        meter=[days.meter for days in batch for _ in range(len(days.dates))],
        model_id=[days.model_id for days in batch for _ in range(len(days.dates))],
        day=np.concatenate([days.dates for days in batch]),
        streak_start=np.concatenate([days.streak_starts for days in batch]),
        memory=[record for record, _ in records],
        memory_format=[record and version_of(method) for record, method in records],
        **columns | {name: array_texts(columns[name]) for name in ARRAYS},
    )


def load_memory(meter: str, method: str, dates: Dates) -> Memory:
    """What this version of the method remembered of these days. Any other's records count as blank."""
    memory = blank_memory(len(dates), method_named(method).MEMORY)
    if not memory.nbytes:
        return memory
    row = query_one(
        f"""
        SELECT string_agg(int4send(day - {EPOCH_DAY}), '') AS days, string_agg(memory, '') AS records
        FROM wfdd_store.scores
        WHERE meter = $meter::text AND day BETWEEN $first::date AND $last::date
            AND memory_format = $format::text AND octet_length(memory) = $size::int
        """,
        meter=meter,
        first=dates[0],
        last=dates[-1],
        format=version_of(method),
        size=memory.itemsize,
    )
    if row["days"]:
        _, wanted, found = np.intersect1d(dates.astype(int), np.frombuffer(row["days"], ">i4"), return_indices=True)
        memory[wanted] = memory_from_bytes(row["records"], memory.dtype)[found]
    return memory
