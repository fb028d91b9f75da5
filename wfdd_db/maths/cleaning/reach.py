"""How much of a meter's history must be cleaned again after a change, so that redoing part equals redoing all."""

from datetime import date

import numpy as np

from wfdd_db.maths.cleaning.bunches import LONGEST_BUNCH, WIDEST_SPACING
from wfdd_db.maths.cleaning.precedents import OPENING, PRECEDENT_AGE, PRECEDENT_USES
from wfdd_db.maths.cleaning.readings import STEP_NEIGHBOURS, Meter, Readings, lulls_before
from wfdd_db.maths.cleaning.registers import LONGEST_GLITCH
from wfdd_db.maths.cleaning.rules import Cleaned, clean, is_possible, unsigned
from wfdd_db.maths.clock import DAY, day_start, local_day

# How many earlier moves of the meter a new reading can change the verdict on.
REACH = 2 * LONGEST_GLITCH + STEP_NEIGHBOURS
MARGIN = OPENING + DAY  # at the start of some readings, in which their verdicts may not be the whole history's
LEAP_REASONS = ("off_course", "shifted")  # the verdicts that a far later reading has given


def clean_after_change(
    readings: Readings, meter: Meter, changed_at: float, listed_from: float = np.inf
) -> tuple[float, Cleaned] | None:
    """The start of the first day that the change can alter, and a cleaning that is right from then on.

    None means that `readings` do not reach back far enough to promise that. Few need a month of precedents.
    `listed_from` is the first time in the month before the change that was listed for one of LEAP_REASONS.
    """
    day = first_affected_day(readings, meter, changed_at)
    if day is None:
        return None
    cleaned = clean(readings, meter)
    if "mixed_series" in cleaned.reasons.tolist():  # the rules reach across those as if they were not there
        day = first_affected_day(readings[cleaned.reasons != "mixed_series"], meter, changed_at)
        if day is None:
            return None
    start = day_start(day, meter.zone)
    doubts = cleaned.doubts[cleaned.doubts >= start - DAY]
    is_listed = cleaned.reasons != ""
    leaps = readings.time[is_listed][np.isin(cleaned.reasons[is_listed], LEAP_REASONS)]
    if not (len(doubts) or len(leaps)) and listed_from == np.inf:
        return start, cleaned

    # A register may have come back to a course that it left up to a month ago, or turn out not to have.
    first_leap = leaps[leaps >= start - PRECEDENT_AGE].min(initial=listed_from)
    if first_leap < changed_at:
        if (day := first_affected_day(readings, meter, first_leap)) is None:
            return None
        start = day_start(day, meter.zone)
    oldest = cleaned.doubts[cleaned.doubts >= start - DAY].min(initial=min(first_leap, changed_at))
    oldest = leaps[leaps >= oldest - PRECEDENT_AGE].min(initial=oldest)  # the course must have settled before those
    uses = cleaned.spans.end[cleaned.spans.volume > 0]
    has_uses = (uses < oldest - DAY).sum() >= PRECEDENT_USES + REACH
    return (start, cleaned) if has_uses and uses[0] <= oldest - PRECEDENT_AGE - MARGIN else None


def first_affected_day(readings: Readings, meter: Meter, changed_at: float) -> date | None:
    """The first day whose flows a change at `changed_at` can alter; None if too few readings come before it."""
    if meter.kind == "gauge":  # each of its readings stands alone
        times = readings.time[readings.time < changed_at]
        return local_day(times[-1], meter.zone) if len(times) else None
    readings = unsigned(readings, meter)
    moves = _moves(readings[(readings.time < changed_at - LONGEST_BUNCH) & is_possible(readings.value, meter)], meter)
    if len(moves) < REACH:
        return None
    day = local_day(moves.time[-REACH], meter.zone)
    start = day_start(day, meter.zone)
    enough = (moves.time < start).sum() >= PRECEDENT_USES + REACH and moves.time[0] < start - OPENING
    return day if enough else None


def _moves(readings: Readings, meter: Meter) -> Readings:
    """The readings that show use. Those within seconds of each other count as one, since they may become one."""
    if meter.kind == "counter":
        readings = readings[(readings.value[1:] != readings.value[:-1]).nonzero()[0] + 1]
    else:
        readings = readings[readings.value > 0]
    is_first = lulls_before(readings.time) > WIDEST_SPACING
    if meter.on_change or is_first.all():
        return readings
    since_first = readings.time - readings.time[is_first][np.cumsum(is_first) - 1]
    return readings[is_first | (since_first > LONGEST_BUNCH)]
