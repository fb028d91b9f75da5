"""The last stage of a run: a meter's changed days get their scores and streaks."""

import numpy as np

from wfdd_db.maths.arrays import Dates, Flags
from wfdd_db.maths.days import FEATURES, Days
from wfdd_db.maths.diagnoses import METERING_ERROR
from wfdd_db.maths.judging import NO_STREAK, OpenStreaks, judge, metering_symptoms, streak_starts
from wfdd_db.maths.methods import method_named
from wfdd_db.maths.methods.base import Scores
from wfdd_db.server.days import complete_days, load_days
from wfdd_db.server.spi import EPOCH_DAY, as_day, query, query_one
from wfdd_db.server.training import self_train

GAP_DAYS_STORED = 92


def score_meter(meter: str) -> None:
    """Rescore from the first changed day to the newest, since any later streak may depend on it."""
    work = query_one(
        f"""
        SELECT m.method, greatest(p.score_from, {EPOCH_DAY}) - {EPOCH_DAY} AS changed_from, s.day - {EPOCH_DAY} AS day,
            s.model_id
        FROM wfdd_store.progress p JOIN wfdd_store.meters m USING (meter)
        LEFT JOIN LATERAL (SELECT * FROM wfdd_store.scores WHERE meter = p.meter AND day < p.score_from
                           ORDER BY day DESC LIMIT 1) s ON true
        WHERE p.meter = $meter::text
        """,
        meter=meter,
    )
    known = complete_days(meter)
    if known is None:
        query("DELETE FROM wfdd_store.scores WHERE meter = $meter::text", meter=meter)
        _finish(meter, NO_STREAK, OpenStreaks())
        return

    deployed = self_train(meter, work["method"], known, as_day(work["changed_from"]))
    model_id = deployed.model_id if deployed else None
    resumes = deployed and work["model_id"] == model_id
    first = min(as_day(work["day"]), known.last) + 1 if resumes else known.first
    query(
        "DELETE FROM wfdd_store.scores WHERE meter = $meter::text AND (day >= $first::date OR day < $known::date)",
        meter=meter,
        first=first,
        known=known.first,
    )

    days = load_days(meter, first, known.last)
    model = deployed.load() if deployed and days.usable.any() else None
    scores = judge(days, method_named(deployed.method if deployed else work["method"]), model)
    starts, still_open = streak_starts(days.date, scores.diagnosis, _streaks_before(meter, first))
    kept = _worth_storing(days, scores, starts, has_model=deployed is not None)
    _store(meter, model_id, days[kept], scores[kept], starts[kept])
    _finish(meter, known.last, still_open)


def _streaks_before(meter: str, day: np.datetime64) -> OpenStreaks:
    row = query_one(
        f"""
        SELECT (SELECT streak_start FROM wfdd_store.scores
                WHERE meter = $meter::text AND day < $day::date AND diagnosis <> 'metering_error'
                ORDER BY day DESC LIMIT 1) - {EPOCH_DAY} AS use,
            (SELECT streak_start FROM wfdd_store.scores
             WHERE meter = $meter::text AND day = $day::date - 1 AND diagnosis = 'metering_error'
            ) - {EPOCH_DAY} AS metering
        """,
        meter=meter,
        day=day,
    )
    return OpenStreaks(as_day(row["use"]), as_day(row["metering"]))


def _worth_storing(days: Days, scores: Scores, starts: Dates, has_model: bool) -> Flags:
    """Of a long gap, only the first days and the last. Without a model, only metering errors."""
    empty = days.coverage == 0
    deep_in_gap = empty & np.append(empty[1:], False)[: len(days)] & (days.date - starts >= GAP_DAYS_STORED)
    return ~deep_in_gap & (has_model | (scores.diagnosis == METERING_ERROR))


def _store(meter: str, model_id: int | None, days: Days, scores: Scores, starts: Dates) -> None:
    parts = f"[(n - 1) * {len(FEATURES)} + 1 : n * {len(FEATURES)}]"
    query(
        f"""
        INSERT INTO wfdd_store.scores (meter, day, streak_start, model_id, diagnosis, symptom, t2, t2_limit, q, q_limit,
            expected_volume, excess_volume, t2_parts, q_parts)
        SELECT $meter::text, day, streak_start, $model_id::bigint, diagnosis, symptom, t2, t2_limit, q, q_limit,
            expected_volume, excess_volume,
            CASE WHEN q IS NOT NULL THEN ($t2_parts::float8[]){parts} END,
            CASE WHEN q IS NOT NULL THEN ($q_parts::float8[]){parts} END
        FROM unnest($day::date[], $streak_start::date[], $diagnosis::text[], $symptom::text[], $t2::float8[],
            $t2_limit::float8[], $q::float8[], $q_limit::float8[], $expected_volume::float8[], $excess_volume::float8[])
            WITH ORDINALITY scored (day, streak_start, diagnosis, symptom, t2, t2_limit, q, q_limit, expected_volume,
                excess_volume, n)
        """,
        meter=meter,
        model_id=model_id,
        day=days.date,
        streak_start=starts,
        symptom=metering_symptoms(days, scores.diagnosis),
        **vars(scores) | {name: np.nan_to_num(getattr(scores, name)).ravel() for name in ("t2_parts", "q_parts")},
    )


def _finish(meter: str, judged_through: np.datetime64, still_open: OpenStreaks) -> None:
    query(
        """
        UPDATE wfdd_store.progress SET score_from = NULL, judged_through = $judged_through::date,
            use_streak = $use::date, metering_streak = $metering::date,
            silent_through = CASE WHEN silent_through > $judged_through::date THEN silent_through END
        WHERE meter = $meter::text
        """,
        meter=meter,
        judged_through=judged_through,
        **vars(still_open),
    )
