"""From evidence to a verdict. One day's evidence must be fair, two days' strong, and later days' need only persist."""

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.days.features import period_of_hour
from wfdd_db.maths.detection.adaptive.baseline import Baseline
from wfdd_db.maths.detection.adaptive.evidence import Evidence
from wfdd_db.maths.detection.adaptive.history import (
    ABOUT_USE,
    ABSORBS,
    AGE,
    EXCESS_Z,
    LEAK_Z,
    LONG_DAYS,
    VERDICT,
    History,
    Verdict,
)
from wfdd_db.maths.stats.robust import median, quantile

# In standard deviations: to start a streak, the first two days together, and to carry on.
LEAK_LIMITS = (2.0, 5.0, 1.5)
EXCESS_LIMITS = (2.5, 6.0, 1.5)
FAINT_Z = 0.75
NOVEL_VOLUME = 0.25  # of a mean day; an odd shape with less extra water than this is not worth a look
ABSORBED_AFTER = 10  # alarmed days
CLEAR_LEAK_Z, CLEAR_EXCESS_Z = 8.0, 5.0
CLEAR_FAULT_DAYS = 28  # a fault this plain is kept out of the baseline for longer
CREEP_AFTER = 42  # days; the level is compared with the days older than this


def verdict_on_use(history: History, row: int, baseline: Baseline, evidence: Evidence, is_novel: bool) -> Verdict:
    before = history.previous(row)
    age = int(before[AGE]) if before[VERDICT] in ABOUT_USE else 0
    if age == 1 and _stopped_after_one_night(history, row, baseline, evidence):
        return Verdict.UNJUDGED
    leaks = evidence.leak_z > _limit(LEAK_LIMITS, age, before[LEAK_Z])
    exceeds = evidence.excess_z > _limit(EXCESS_LIMITS, age, before[EXCESS_Z])
    if leaks or exceeds:
        mostly_steady = 24 * evidence.leak > evidence.extra_volume / 2
        return Verdict.LEAK if leaks and (mostly_steady or not exceeds) else Verdict.EXCESS
    if is_novel and evidence.extra_volume > max(NOVEL_VOLUME * 24 * baseline.mean_flow, baseline.volume_swing):
        return Verdict.NOVEL
    if level_before_creep(history, row, baseline) is not None:
        return Verdict.CREEP
    # A fault that runs with occupancy rests when the building does.
    rests = age > 1 and before[VERDICT] == Verdict.EXCESS and history.days.idle[row]
    # One day of faint evidence neither confirms a leak nor refutes it.
    wavers = history.memory[row - 1, VERDICT] == Verdict.LEAK and evidence.leak_z > FAINT_Z
    return Verdict.UNJUDGED if rests or wavers else Verdict.NORMAL


def streak_age(before: Floats, verdict: Verdict) -> float:
    """The day's place in its streak. An odd day does not confirm the weak evidence of the day before it."""
    age = before[AGE] if before[VERDICT] in ABOUT_USE else 0
    return 1 if verdict == Verdict.NOVEL and age < 2 else age + 1


def absorbs(history: History, row: int) -> bool:
    """Whether the alarmed days are now so many that they become the baseline, so that the next fault can be seen."""
    memory = history.memory[row]
    is_clear = memory[LEAK_Z] > CLEAR_LEAK_Z or memory[EXCESS_Z] > CLEAR_EXCESS_Z
    return len(history.alarmed_lately(row)) >= ABSORBED_AFTER and not (is_clear and memory[AGE] < CLEAR_FAULT_DAYS)


def level_before_creep(history: History, row: int, baseline: Baseline) -> float | None:
    """The night flow of months ago, if it has since doubled too slowly for any one day to stand out."""
    old = baseline.learned[baseline.learned < history.since(row, CREEP_AFTER)]
    if (
        history.coarse[row]
        or len(old) < 14
        or (history.memory[history.since(row, LONG_DAYS) : row, ABSORBS] == 1).any()
    ):
        return None
    is_night = period_of_hour(history.days.periods) == 0
    then, now = (median(history.filled[rows][:, is_night].T) for rows in (old, np.arange(max(row - 6, 0), row + 1)))
    # The spread is taken below the median, where a creep that had already begun does not widen it.
    usual, spread = float(median(then)), float(median(then) - quantile(then, 0.1))
    least_rise = max(usual, 3 * spread, 0.1 * baseline.mean_flow, 1.5 * baseline.profile.step)
    return usual if min(now[-1], median(now)) > usual + least_rise else None


def _limit(limits: tuple[float, float, float], age: int, yesterday: Floats) -> float:
    start, pair, carry_on = limits
    return start if age == 0 else max(start, pair - float(yesterday)) if age == 1 else carry_on


def _stopped_after_one_night(history: History, row: int, baseline: Baseline, evidence: Evidence) -> bool:
    """A tap left on from evening to morning touches two dates, yet is one event."""
    night_before, early = median((history.filled[row - 1 : row + 1, :5] - baseline.typical[:5]).T)
    evening = quantile(history.filled[row, 18:] - baseline.typical.min(), 0.2)
    is_clear = early > max(3 * baseline.level_noise, 1.5 * baseline.profile.step)
    flow = min(float(early), evidence.leak) if evidence.leak_z > LEAK_LIMITS[0] else early
    return bool(is_clear and night_before < early / 3 and evening < flow / 3)
