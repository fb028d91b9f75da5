"""A short cut for what a server does all day: ordinary readings, which follow ordinary readings.

A meter is calm while no verdict on its readings awaits later ones. New readings then need only a few hours of earlier
ones, if the rules find nothing among them all. With so few precedents a step only looks more doubtful, unless one of
them is a catch-up whose gap lies further back. So anything that could be a jump goes the long way too.
"""

from wfdd_db.maths.cleaning.bunches import LONGEST_BUNCH, WIDEST_SPACING
from wfdd_db.maths.cleaning.paces import SHORTEST_LULL
from wfdd_db.maths.cleaning.reach import REACH
from wfdd_db.maths.cleaning.readings import STEP_NEIGHBOURS, Meter, Readings, lulls_before
from wfdd_db.maths.cleaning.rules import Cleaned, clean
from wfdd_db.maths.cleaning.spans import Spans
from wfdd_db.maths.cleaning.steps import may_jump
from wfdd_db.maths.clock import HOUR, hour_start

REDONE = STEP_NEIGHBOURS + 2  # earlier readings, whose logging interval a new one may change
PRECEDENTS = 48  # readings; with more, fewer ordinary steps look doubtful, but every run reads them


def calm_look_back(step: float) -> float:
    """How many seconds of earlier readings to give `clean_after_calm`, for a logging interval."""
    return 2 * HOUR + (REDONE + PRECEDENTS) * step


def is_calm(readings: Readings, cleaned: Cleaned, meter: Meter) -> bool:
    """For a meter's newest readings, if they reached back far enough for `clean_after_change`."""
    uses = cleaned.spans.end[cleaned.spans.volume > 0]
    return len(uses) >= REACH and not (cleaned.doubts >= uses[-REACH]).any() and not _has_fallen(readings, meter)


def has_never_moved(cleaned: Cleaned) -> bool:
    """For a meter's whole history. It is calm too, though no look back could settle a change."""
    return len(cleaned.spans) > 0 and not (cleaned.spans.volume.any() or any(cleaned.reasons.tolist()))


def clean_after_calm(readings: Readings, meter: Meter, added_at: float) -> tuple[float, Cleaned] | None:
    """The start of the first hour that the added readings can alter, and a cleaning that is right from then on.

    The meter is then still calm. None means that it may not be, so that `clean_after_change` must settle it.
    """
    earlier = readings.time[: readings.time.searchsorted(added_at)]
    if len(earlier) < REDONE or _has_fallen(readings, meter) or _may_have_bunches(readings, meter, earlier[-1]):
        return None
    start = hour_start(earlier[-REDONE], meter.zone)
    if earlier.searchsorted(start) <= REDONE:  # those that are redone need their own neighbours
        return None
    cleaned = clean(readings, meter)
    is_doubted = any(cleaned.reasons.tolist()) or (cleaned.doubts >= start).any() or may_jump(cleaned.spans, start)
    return None if is_doubted or _may_catch_up(cleaned.spans, start) else (start, cleaned)


def _has_fallen(readings: Readings, meter: Meter) -> bool:
    return meter.kind == "counter" and readings.falls > 0


def _may_have_bunches(readings: Readings, meter: Meter, last_earlier: float) -> bool:
    """A meter that always logs so often has none."""
    is_close = lulls_before(readings.time)[1:] <= WIDEST_SPACING
    if meter.on_change or not is_close.any():
        return False
    return not is_close.all() or last_earlier - readings.time[0] <= LONGEST_BUNCH


def _may_catch_up(spans: Spans, since: float) -> bool:
    """Whether a span from then on follows a gap, or has a use that may end a stale stretch or be a day's total."""
    first = max(int(spans.end.searchsorted(since)), 1)
    if (spans.start[first:] > spans.end[first - 1 : -1]).any() or not spans.measured[first:].all():
        return True
    uses = spans.end[spans.volume != 0]
    earlier = int(uses.searchsorted(since))
    if earlier < 2:  # and the very first may itself be a catch-up, which nothing here could show
        return earlier < len(uses)
    return bool((uses[earlier:] - uses[earlier - 1 : -1] >= SHORTEST_LULL).any())
