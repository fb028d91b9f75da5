"""Each day against what this meter normally does on such a day, from earlier days only.

The baseline moves with the meter. The stored model holds what does not: a PCA of the period features'
deviations from that baseline, and the SVM that names an alarm by its shape.
"""

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.days.features import FEATURES, Days
from wfdd_db.maths.detection.adaptive import warnings
from wfdd_db.maths.detection.adaptive.baseline import LEAST_DAYS, Baseline, baseline_for, baseline_from
from wfdd_db.maths.detection.adaptive.evidence import Evidence, leak_volume, quiet_flow, weigh
from wfdd_db.maths.detection.adaptive.history import (
    ABOUT_USE,
    ABSORBS,
    AGE,
    EXCESS_Z,
    LEAK_Z,
    LONG_DAYS,
    MEMORY,
    SEASON,
    SHAPE,
    SURPRISE,
    VERDICT,
    VERDICT_OF_LABEL,
    History,
    Verdict,
    as_columns,
)
from wfdd_db.maths.detection.adaptive.metering import WHOLE_DAY_FILL, filled_hours, stopped_verdict
from wfdd_db.maths.detection.adaptive.verdicts import absorbs, level_before_creep, streak_age, verdict_on_use
from wfdd_db.maths.detection.memory import blank_memory
from wfdd_db.maths.detection.method import (
    EarlyWarning,
    Fitted,
    Inputs,
    Labelled,
    Model,
    Scores,
    model_summary,
    require_days,
)
from wfdd_db.maths.detection.synthesis import synthesise
from wfdd_db.maths.diagnoses import CONTINUOUS_FLOW, EXCESS_USAGE, METERING_ERROR, NON_ROUTINE, ROUTINE
from wfdd_db.maths.stats.outliers import map_outliers
from wfdd_db.maths.stats.pca import fit_pca, statistics
from wfdd_db.maths.stats.svm import classify, tune_classifier

VERSION = 1
PCA_INPUTS = tuple(f"{name}_deviation" for name in FEATURES)
SVM_INPUTS = ("leak", "excess", "night_share", "steady_share", "peak_share", "busy_share", "is_still")
TRAINING_STAGES = (LEAST_DAYS,)
HISTORY_DAYS = LONG_DAYS
CONFIDENCE = 0.999
LEAST_KNOWN_HOURS = 4
NAME_OF_VERDICT = {
    Verdict.LEAK: CONTINUOUS_FLOW,
    Verdict.CREEP: CONTINUOUS_FLOW,
    Verdict.EXCESS: EXCESS_USAGE,
    Verdict.NOVEL: NON_ROUTINE,
    Verdict.STOPPED: METERING_ERROR,
}


def fit(days: Days, labelled: Labelled | None = None) -> Fitted:
    """Each training day is compared with the training days around it, as a new day will be with those before it."""
    require_days(days, TRAINING_STAGES[0])
    history = History.of(days, blank_memory(0, MEMORY))
    rows = np.arange(len(days))
    around = (rows[: max(row, LEAST_DAYS)][-LONG_DAYS:] for row in range(len(days)))
    baselines = [baseline_from(history, row, others[others != row]) for row, others in enumerate(around)]

    def evidence_of(hourly: Floats, sources: list[int]) -> list[Evidence]:
        return [weigh(history, row, baselines[row], hours) for hours, row in zip(hourly, sources, strict=True)]

    deviations = np.array([found.features for found in evidence_of(history.filled, rows.tolist())])
    outliers = map_outliers(deviations, prescaled=True)
    pca = fit_pca(deviations[~outliers.bends_model], CONFIDENCE, prescaled=True)

    normal = rows[~outliers.bends_model]
    usual_day = 24 * max(baselines[-1].mean_flow, baselines[-1].profile.step)
    examples = synthesise(history.filled[normal], days.periods, usual_day)
    shapes = np.array([found.shape for found in evidence_of(examples.hourly, normal[examples.source].tolist())])
    taught = None
    if labelled:
        taught = labelled.scores.memory["shape"], labelled.days.label
    tuned = tune_classifier(shapes, examples.label, examples.source, taught)
    return Fitted({"pca": pca, "svm": tuned.svm}, days.date, model_summary(pca, tuned), outliers, tuned.confusion)


def score(model: Model, days: Days, earlier: Scores) -> Scores:
    history, scores = History.of(days, earlier.memory), Scores.routine(len(days))
    for row in range(len(earlier), len(days)):
        _score_day(model, history, row, scores)
        history.learn(row, row + 1)
    _name_alarms(model, history, scores, len(earlier))
    return scores.with_memory(history.memory.view(MEMORY)[:, 0])[len(earlier) :]


def warn(days: Days, earlier: Scores) -> list[EarlyWarning]:
    """Warnings about the last of the days, which is still in progress."""
    history, row = History.of(days, earlier.memory), len(days) - 1
    baseline = baseline_for(history, row)
    if baseline is None or history.coarse[row]:
        return []
    return list(filter(None, (check(history, row, baseline) for check in (warnings.night_flow, warnings.burst))))


def inputs(model: Model, days: Days, scores: Scores) -> Inputs:
    """The PCA's are not remembered, so each day's baseline is found again."""
    history, deviations = History.of(days, scores.memory[:0]), np.full((len(days), len(PCA_INPUTS)), np.nan)
    for row, memory in enumerate(as_columns(scores.memory)):
        if np.isfinite(scores.t2[row]) and (baseline := baseline_for(history, row)):
            deviations[row] = weigh(history, row, baseline, history.hourly[row]).features
        history.memory[row] = memory
        history.learn(row, row + 1)
    return Inputs(deviations, scores.memory["shape"])


def _score_day(model: Model, history: History, row: int, scores: Scores) -> None:
    days, memory, hours = history.days, history.memory[row], history.hourly[row]
    baseline = baseline_for(history, row)
    filled = filled_hours(history, row, baseline) if baseline else 24 * days.flat[row]
    scores.pauses[row] = True
    if filled >= WHOLE_DAY_FILL:
        scores.diagnosis[row], scores.symptom[row] = METERING_ERROR, "flat"
    if baseline is None:
        # A meter that has been dead for longer than anything is remembered is still dead.
        if days.volume[row] == 0 and history.previous(row)[VERDICT] == Verdict.STOPPED:
            memory[VERDICT], scores.diagnosis[row] = Verdict.STOPPED, METERING_ERROR
        return

    declared = np.nan_to_num(days.hourly[row] - history.filled[row]).clip(0) * (days.declared[row] > 0)
    scores.expected_hourly[row] = baseline.expected + declared
    scores.expected_volume[row] = scores.expected_hourly[row].sum()
    memory[VERDICT] = Verdict.UNJUDGED
    if filled or np.isfinite(hours).sum() < LEAST_KNOWN_HOURS:
        return

    evidence = weigh(history, row, baseline, hours)
    is_novel = _record_statistics(model, evidence, scores, row)
    if days.volume[row] == 0:
        verdict = stopped_verdict(history, row, baseline)
    else:
        verdict = verdict_on_use(history, row, baseline, evidence, is_novel)
    verdict = VERDICT_OF_LABEL.get(days.label[row], verdict)

    memory[AGE] = streak_age(history.previous(row), verdict)
    memory[[VERDICT, LEAK_Z, EXCESS_Z]] = verdict, evidence.leak_z, evidence.excess_z
    memory[SHAPE], memory[SEASON] = evidence.shape, evidence.season
    memory[ABSORBS] = verdict in ABOUT_USE and absorbs(history, row)
    if verdict == Verdict.NORMAL:
        memory[SURPRISE] = evidence.leak
    scores.pauses[row] = verdict == Verdict.UNJUDGED
    scores.diagnosis[row] = NAME_OF_VERDICT.get(verdict, ROUTINE)
    _record_sizes(history, row, baseline, evidence, scores)


def _record_statistics(model: Model, evidence: Evidence, scores: Scores, row: int) -> bool:
    pca = model["pca"]
    found = statistics(pca, evidence.features[None])
    scores.t2[row], scores.t2_limit[row], scores.t2_parts[row] = found.t2[0], pca["t2_limit"], found.t2_parts[0]
    scores.q[row], scores.q_limit[row], scores.q_parts[row] = found.q[0], pca["q_limit"], found.q_parts[0]
    return bool(found.t2[0] >= pca["t2_limit"] or found.q[0] >= pca["q_limit"])


def _record_sizes(history: History, row: int, baseline: Baseline, evidence: Evidence, scores: Scores) -> None:
    verdict, step = history.memory[row, VERDICT], baseline.profile.step
    scores.excess_volume[row] = evidence.extra_volume
    if history.coarse[row]:
        return
    scores.quiet_flow[row] = quiet_flow(history, row, step)
    if verdict == Verdict.CREEP:
        scores.usual_quiet_flow[row] = level_before_creep(history, row, baseline)
        scores.leak_volume[row] = 24 * (scores.quiet_flow[row] - scores.usual_quiet_flow[row])
    elif verdict in ABOUT_USE:
        scores.usual_quiet_flow[row] = np.mean([quiet_flow(history, day, step) for day in baseline.learned[-7:]])
        scores.leak_volume[row] = leak_volume(history.filled[row], baseline, evidence.leak)


def _name_alarms(model: Model, history: History, scores: Scores, first: int) -> None:
    """The SVM chooses among the faults of use. Where it sees none, the test that fired gives the name."""
    verdicts = history.memory[:, VERDICT]
    rows = first + np.flatnonzero(np.isin(verdicts, (Verdict.LEAK, Verdict.EXCESS, Verdict.NOVEL))[first:])
    for row, name in zip(rows, classify(model["svm"], history.memory[rows, SHAPE]), strict=True):
        if history.coarse[row]:
            scores.diagnosis[row] = EXCESS_USAGE
        elif name not in (ROUTINE, METERING_ERROR):
            scores.diagnosis[row] = name
