"""Giving each day its verdict: the method's, unless readings are missing or an operator has named the day."""

import numpy as np

from wfdd_db.maths.arrays import Flags, slices_of
from wfdd_db.maths.days.features import Days
from wfdd_db.maths.detection.memory import blank_memory
from wfdd_db.maths.detection.method import Case, Findings, Labelled, Method, Model, Scores, is_read_by, scores_together
from wfdd_db.maths.diagnoses import METERING_ERROR, ROUTINE
from wfdd_db.maths.stats.windows import earlier_rows

WEEK, LONGEST_BREAK = 7, 18  # days; the second is a fortnight's closure with its weekends and holidays
CALENDAR_DAYS = WEEK + 2 * LONGEST_BREAK  # that `judge` reads back, whatever the method
UNTIL_CLOSING = 16 / 24  # of the working day before a gap; one that begins sooner is an outage
SOME_READINGS = 0.25  # of a day: with so much of it, the link is poor and not dead


def judge(days: Days, method: Method, model: Model | None, earlier: Scores) -> Scores:
    """Score the days that follow the `earlier` ones. Missing days are metering errors, with or without a model."""
    memory = earlier.memory if len(earlier) else blank_memory(0, method.MEMORY)
    return judge_together(method, [Case(model or {}, days, memory, days[:0])], model is not None)[0].scores


def judge_together(method: Method, cases: list[Case], have_models: bool) -> list[Findings]:
    """Several meters at once, since NumPy takes little longer over many days than over one. They share periods."""
    read = [_as_read_by(method, case) for case in cases]
    if have_models and scores_together(at_once := method):
        answers = at_once.score_together(read)
    else:
        answers = [Findings(_score(case, method, have_models)) for case in read]
    parts = [case.days[len(case.earlier) :] for case in cases]
    new, places = Days.joined(parts), slices_of(map(len, parts))
    scores, is_usual_gap = Scores.routine(len(new), method.MEMORY), np.zeros(len(new), bool)
    scores[is_read_by(method, new)] = Scores.joined([answer.scores for answer in answers])
    for case, place in zip(cases, places, strict=True):
        if new.missing[place].any():
            is_usual_gap[place] = _usual_gaps(case.days)[len(case.earlier) :]
    _overrule(scores, new, is_usual_gap)
    return [Findings(scores[place], answer.outlooks) for place, answer in zip(places, answers, strict=True)]


def _as_read_by(method: Method, case: Case) -> Case:
    """Without missing days, and without history if the method reads none."""
    if not method.HISTORY_DAYS:
        case = Case(case.model, case.days[len(case.earlier) :], case.earlier[:0], case.watched)
    if not case.days.missing.any():
        return case
    is_read = is_read_by(method, case.days)
    return Case(case.model, case.days[is_read], case.earlier[is_read[: len(case.earlier)]], case.watched)


def _score(case: Case, method: Method, has_model: bool) -> Scores:
    if has_model and len(case.days) > len(case.earlier):
        return method.score(case.model, case.days, Scores.remembering(case.earlier))
    is_flat = case.days.flat[len(case.earlier) :]
    scores = Scores.routine(len(is_flat), method.MEMORY)
    scores.diagnosis[is_flat] = METERING_ERROR
    return scores


def _overrule(scores: Scores, days: Days, is_usual_gap: Flags) -> None:
    """By labels and by missing readings."""
    is_labelled = days.label != ""
    scores.diagnosis[is_labelled] = days.label[is_labelled]
    scores.diagnosis[days.missing] = METERING_ERROR
    scores.diagnosis[is_usual_gap] = ROUTINE

    is_error = scores.diagnosis == METERING_ERROR
    scores.cause[is_error | (scores.diagnosis == ROUTINE)] = None
    symptom = np.select(
        [
            days.backwards,
            days.coverage < SOME_READINGS,
            days.missing,
            days.flat,
            scores.symptom.astype(bool),
            is_labelled,
        ],
        ["backwards", "missing", "patchy", "flat", scores.symptom, "labelled"],
        "stopped",
    )
    scores.symptom[:] = np.where(is_error, symptom, None)  # type: ignore[call-overload]
    scores.excess_volume[is_error] = scores.leak_volume[is_error] = np.nan
    scores.pauses[:] = is_error | is_usual_gap | (scores.pauses & ~is_labelled)


def _usual_gaps(days: Days) -> Flags:
    """Idle days without readings, in a feed that also left out the idle days before. Only its first gap is told."""
    eve = earlier_rows(~days.idle, np.arange(len(days)), 1, LONGEST_BREAK)[:, 0]
    is_left_out = days.idle & (days.coverage == 0) & (eve >= 0) & (days.coverage[eve] >= UNTIL_CLOSING)
    last_break = earlier_rows(days.idle, eve, 1, WEEK)[:, 0]
    return is_left_out & (last_break >= 0) & is_left_out[last_break]


def labelled_by_first_pass(named: Days, history: Days, method: Method, training: Days) -> Labelled:
    """For labelled days that this version of the method has not scored: a model without labels gives their memory."""
    memory = blank_memory(len(named), method.MEMORY)
    if method.MEMORY.itemsize:
        scores = judge(history, method, method.fit(training).model, Scores.routine(0))
        _, wanted, found = np.intersect1d(named.date, history.date, return_indices=True)
        memory[wanted] = scores.memory[found]
    return Labelled(named, Scores.remembering(memory))
