"""Telling a fault of the meter from what the building does."""

from typing import NamedTuple

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.detection.adaptive.day import Day
from wfdd_db.maths.detection.adaptive.flows import FLAT_HOURS, FLOOR_HOURS, Flows, repeats_next
from wfdd_db.maths.detection.adaptive.hours import leading
from wfdd_db.maths.detection.adaptive.normal import BASE_DAYS
from wfdd_db.maths.detection.adaptive.year import KEPT, PEOPLE_SCATTER, PEOPLE_SHARES, Level
from wfdd_db.maths.stats.robust import median

LONGEST_WEEKEND = 4  # days; chosen, for Easter
# The rest are tuned.
SHORTEST_FILL = 8  # hours
PEOPLES_HOURS = 3  # a fill hides at least so many in which people nearly always draw water
FINE_STEPS = 30  # a value of so many steps has digits to spare
FINE_TOTAL, VARYING_TOTAL = 60, 3  # steps: likewise for a day's total, and its usual change from day to day
LIKE_LEVEL = 0.2  # of a repeated value: within this of the known flow, it is that flow
IN_USE = 0.15  # of the mean flow: a building with less activity is as good as empty
PAUSE_MARGIN = 1.3  # times the longest pause that a schedule has shown
LEAST_FACTOR = 1.7  # either way, by which a meter miscounts
PLAIN_FACTOR = 3.5  # that one day shows; the least of the common mistakes is gallons for litres
LIKE_FACTORS = 1.5  # times: the most by which those of the floor and of the activity may differ
FACTOR_DEVIATIONS = 4.0  # by which the floor must have changed


class Metering(NamedTuple):
    """How the meter stood after a day."""

    longest_pause: float = 0.0  # of the year's that have ended, in days
    still_days: int = 0  # in a row, on which nothing was counted
    has_stopped: bool = False
    filled_hours: int = 0  # in which one value stood for readings
    miscounted_days: int = 0  # in a row
    factor: float = 1.0  # by which it counts
    full_activity: float = 0.0  # of a working day, before that began

    @property
    def symptom(self) -> str:
        """Empty if the meter works. "still", "short" and "high" are first days, which may yet be people."""
        if self.has_stopped:
            return "stopped" if self.still_days > LONGEST_WEEKEND else "still"
        if self.filled_hours:
            return "flat" if self.filled_hours >= FLAT_HOURS else ""
        is_sure = self.miscounted_days >= LONGEST_WEEKEND or self.factor >= PLAIN_FACTOR
        if self.factor < 1:
            return "under_reading" if is_sure else "short"
        return "" if self.factor == 1 else "wrong_scale" if is_sure else "high"

    @property
    def shows_use(self) -> bool:
        return not (self.has_stopped or self.filled_hours or self.miscounted_days)


class Known(NamedTuple):
    """What the meter should count. Flows are per hour."""

    level: Level
    flowing: float  # what the known faults add to the level
    settled: float  # of that, what a whole working day has shown; a larger scale passes for a leak until then
    busiest: float  # the mean activity of the busiest season


def check_meter(before: Metering, day: Day, earlier: Flows, known: Known) -> Metering:
    if day.use == 0:
        still = before._replace(still_days=before.still_days + 1, filled_hours=0)
        return still._replace(has_stopped=before.has_stopped or has_stopped(still, day, earlier))
    pause = max(KEPT * before.longest_pause, before.still_days)
    filled = filled_hours(day, earlier, before.filled_hours, float(known.level.floors[0]) + known.flowing)
    if before.miscounted_days and (filled or not counts_in_full(before, day, known)):
        return Metering(pause, 0, False, filled, before.miscounted_days + 1, before.factor, before.full_activity)
    if not (filled or before.miscounted_days) and (factor := new_factor(day, known)):
        return Metering(pause, miscounted_days=1, factor=factor, full_activity=day.day_activity)
    return Metering(pause, filled_hours=filled)


def has_stopped(still: Metering, day: Day, earlier: Flows) -> bool:
    """Only activity is missed. A floor that has gone is a leak that was mended."""
    if day.is_scheduled:
        ran_weekly = np.count_nonzero(earlier.use[-BASE_DAYS - still.still_days :]) >= BASE_DAYS // 7
        return bool(ran_weekly and still.still_days > PAUSE_MARGIN * still.longest_pause)
    least = IN_USE * day.mean_flow
    if earlier.use[-2 * BASE_DAYS :].all() and earlier.floors[-2:, 0].max() > day.step / 2:  # it is never still
        return day.day_activity > least
    working = earlier.mean_activity[~earlier.idle & (earlier.shows_people | (earlier.use == 0))]
    if day.idle or not day.known_days or not len(working):
        return False
    # A building empties over some days before a break. A meter stops in full flow.
    usual = float(median(working[-BASE_DAYS:]))
    return bool(usual > least and (working[-3:] > 2 * IN_USE * usual).any())


def filled_hours(day: Day, earlier: Flows, was_filled: int, level: float) -> int:
    """The length of a run of one value where people would have made the flow vary; otherwise zero."""
    if day.is_coarse:
        return 24 * (day.pace <= 1 and repeats_its_total(np.append(earlier.use, day.use), bool(was_filled)))
    if not was_filled and day.repeats < SHORTEST_FILL - 1:
        return 0
    repeats, eve = repeats_next(day.counted), earlier.counted[-1]
    if was_filled and repeats_next(np.append(eve[-max(was_filled, SHORTEST_FILL) :], day.counted[:2])).all():
        return 1 + leading(repeats)
    if not len(runs := np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2)):
        return 0
    first, last = runs[np.diff(runs).argmax()]
    value, length = day.counted[first], int(last + 1 - first)
    is_whole_litres = abs(value - round(value, 3)) < 1e-7
    if length >= SHORTEST_FILL and value > FINE_STEPS * day.step and not is_whole_litres:
        return length  # no flow is steady to so many digits
    # In an empty building a steady flow is flat too.
    is_known = abs(value - level) <= max(day.step / 2, LIKE_LEVEL * value)
    ran_on_eve = was_filled < FLAT_HOURS and not (eve < value - day.step / 2).any()
    was_empty = (earlier.use[-LONGEST_WEEKEND - 1 : -1] < IN_USE * day.mean_flow).all() and not was_filled
    if length < SHORTEST_FILL or is_known or ran_on_eve or was_empty or (day.closed and earlier.closed[-1]):
        return 0
    hides_people = (day.low[first : last + 1] >= day.step).sum() >= PEOPLES_HOURS
    came_from_nothing = length >= FLAT_HOURS and abs(eve[-1] - value) > day.step
    return length * bool(hides_people or came_from_nothing)


def repeats_its_total(totals: Floats, was_stuck: bool) -> bool:
    """A third day with the same total, to more digits than a drip is steady, in a meter whose totals vary."""
    changes = np.abs(np.diff(totals[-BASE_DAYS:]))
    is_same = changes <= 1e-6 * totals[-1]
    if was_stuck or not is_same[-2:].all() or is_same.all():
        return bool(was_stuck and is_same[-1])
    gaps = np.diff(np.sort(totals[-BASE_DAYS:]))
    step = gaps[gaps > 1e-6 * totals[-1]].min()
    return bool(totals[-1] > FINE_TOTAL * step and median(changes[-9:-2]) > VARYING_TOTAL * step)


def new_factor(day: Day, known: Known) -> float | None:
    """People change the activity and leave a steady floor, and a leak does the reverse. Only a meter scales both.

    The floor must leave the level that it has without any leak, since a leak may grow or be mended.
    """
    level, floor, base = known.level, float(day.floors[-1]), float(known.level.floors[-1])
    if day.idle or min(base, day.day_activity) <= 0:
        return None
    factor, of_activity = floor / (base + known.settled), day.mean_activity / day.day_activity
    if 1 / LEAST_FACTOR < factor < LEAST_FACTOR or not factor / LIKE_FACTORS < of_activity < factor * LIKE_FACTORS:
        return None
    keeps_its_shape = np.nansum(np.abs(day.activity / of_activity - day.typical)) < day.typical.sum() / 2
    if factor < 1:
        peoples_part = np.minimum(level.floors, PEOPLE_SHARES * level.residents)
        scatters = np.hypot(day.floor_wander, PEOPLE_SCATTER * peoples_part)
        has_fallen = (level.floors - day.floors > FACTOR_DEVIATIONS * scatters)[day.steadiest]
        return factor if has_fallen and (factor > IN_USE or keeps_its_shape) else None  # or it has emptied
    is_steady = base <= LEAST_FACTOR * level.floors[0] + day.step / 2  # or the quiet hours are residents'
    is_by_night_too = day.floors[1] + day.step / FLOOR_HOURS[1] > factor**0.5 * (level.floors[1] + known.settled)
    is_plain = is_by_night_too and floor - base > FACTOR_DEVIATIONS / 2 * day.floor_scatter[-1]
    is_unheard_of = day.mean_activity > LEAST_FACTOR * known.busiest
    return factor if is_steady and is_plain and is_unheard_of and keeps_its_shape and base > known.settled else None


def counts_in_full(before: Metering, day: Day, known: Known) -> bool:
    """Again, once the floor is halfway back. If the activity is still raised, the floor must be nearer than that."""
    floor, full_floor = day.floors[-1], known.level.floors[-1] + known.settled
    if before.factor < 1:
        return bool(floor > full_floor * before.factor**0.5 or day.mean_activity > before.full_activity)
    if day.idle or day.mean_activity >= LEAST_FACTOR * before.full_activity:
        return bool(floor < full_floor * before.factor**0.25)
    return bool(floor < full_floor * before.factor**0.5 or before.miscounted_days < 7)
