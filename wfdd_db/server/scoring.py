"""The last stage of a run: a meter's changed days get their scores and streaks."""

import numpy as np

from wfdd_db.maths.arrays import Dates, Flags
from wfdd_db.maths.days import NIGHT, Days
from wfdd_db.maths.diagnoses import ROUTINE
from wfdd_db.maths.judging import OpenStreaks, judge, streak_starts
from wfdd_db.maths.methods import method_named
from wfdd_db.maths.methods.base import Method, Scores
from wfdd_db.maths.robust import resolution
from wfdd_db.server.days import DayRange, judgeable_days, load_days
from wfdd_db.server.leaks import follow_leaks
from wfdd_db.server.meter_models import refit
from wfdd_db.server.registry import Deployed
from wfdd_db.server.scores import load_memory, store_scores, streaks_before
from wfdd_db.server.spi import EPOCH_DAY, as_day, query, query_one
from wfdd_db.server.training import self_train

GAP_DAYS_STORED = 92
NIGHT_HOURS = 6


def score_meter(meter: str) -> None:
    """Rescore from the first changed day to the newest, since every later day may depend on it."""
    work = query_one(
        f"""
        SELECT m.method, p.labels_changed, greatest(p.score_from, {EPOCH_DAY}) - {EPOCH_DAY} AS changed_from,
            s.day - {EPOCH_DAY} AS last_kept, s.model_id
        FROM wfdd_store.progress p JOIN wfdd_store.meters m USING (meter)
        LEFT JOIN LATERAL (SELECT * FROM wfdd_store.scores WHERE meter = p.meter AND day < p.score_from
                           ORDER BY day DESC LIMIT 1) s ON true
        WHERE p.meter = $meter::text
        """,
        meter=meter,
    )
    query("DELETE FROM wfdd_store.early_warnings WHERE meter = $meter::text", meter=meter)
    known = judgeable_days(meter)
    if not known:
        query("DELETE FROM wfdd_store.scores WHERE meter = $meter::text", meter=meter)
        _finish(meter, known.first - 1, OpenStreaks(), coarse_steps=None)
        return

    deployed = self_train(meter, work["method"], known, as_day(work["changed_from"]), work["labels_changed"])
    resumes = deployed and work["model_id"] == deployed.model_id
    first = min(as_day(work["last_kept"]), known.last) + 1 if resumes else known.first
    _rescore(meter, method_named(deployed.method if deployed else work["method"]), deployed, known, first)


def _rescore(meter: str, method: Method, deployed: Deployed | None, known: DayRange, first: np.datetime64) -> None:
    query(
        "DELETE FROM wfdd_store.scores WHERE meter = $meter::text AND (day >= $first::date OR day < $known::date)",
        meter=meter,
        first=first,
        known=known.first,
    )
    with_today = load_days(meter, max(first - method.HISTORY_DAYS, known.first), known.last + 1)
    days = with_today[:-1]
    new = days[days.date >= first]
    model = deployed.load(refit) if deployed and len(new) else None
    scores = judge(days, method, model, load_memory(meter, days.date[days.date < first]))
    starts, still_open = streak_starts(new.date, scores.diagnosis, scores.pauses, streaks_before(meter, first))
    kept = _worth_storing(new, scores, starts)
    store_scores(meter, deployed.model_id if deployed else None, new.date[kept], scores[kept], starts[kept])
    follow_leaks(meter, first)
    if deployed:
        _store_warnings(meter, method, with_today[with_today.date >= known.last + 1 - method.HISTORY_DAYS])
    _finish(meter, known.last, still_open, _has_coarse_steps(days[days.usable][-28:]))


def _worth_storing(days: Days, scores: Scores, starts: Dates) -> Flags:
    """The days that were judged or alarmed. Of a long gap, only the first days and the last."""
    empty = days.coverage == 0
    deep_in_gap = empty & np.append(empty[1:], False)[: len(days)] & (days.date - starts >= GAP_DAYS_STORED)
    return ~deep_in_gap & (np.isfinite(scores.expected_volume) | (scores.diagnosis != ROUTINE))


def _store_warnings(meter: str, method: Method, days: Days) -> None:
    """About the day in progress; or, while its first hours are awaited, about the one that has just closed."""
    days = days[: len(days) - int(days.coverage[-1:].sum() == 0)]
    if not hasattr(method, "warn") or not len(days) or days.coverage[-1] == 0:
        return
    days = days[np.append(~days.missing[:-1], True)]
    for warning in method.warn(days, load_memory(meter, days.date[:-1])):
        query(
            """
            INSERT INTO wfdd_store.early_warnings
            VALUES ($meter::text, $kind::text, $day::date, $hour::int, $flow::float8, $expected_flow::float8)
            """,
            meter=meter,
            **vars(warning),
        )


def _has_coarse_steps(days: Days) -> bool | None:
    """Whether one step of the meter is more than a night's use, and much of a day's. None if these days cannot tell."""
    if len(days) < 7 or not days.volume.any():
        return None
    return bool(resolution(days.hourly) > max(NIGHT_HOURS * days.features[:, NIGHT].mean(), days.volume.mean() / 10))


def _finish(meter: str, judged_through: np.datetime64, still_open: OpenStreaks, coarse_steps: bool | None) -> None:
    query(
        """
        UPDATE wfdd_store.progress SET score_from = NULL, labels_changed = false,
            judged_through = $judged_through::date, use_streak = $use::date, metering_streak = $metering::date,
            coarse_steps = coalesce($coarse_steps::bool, coarse_steps),
            silent_through = CASE WHEN silent_through > $judged_through::date THEN silent_through END
        WHERE meter = $meter::text
        """,
        meter=meter,
        judged_through=judged_through,
        coarse_steps=coarse_steps,
        **vars(still_open),
    )
