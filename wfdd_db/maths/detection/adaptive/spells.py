"""Spells of steady flow that start and stop within days: a fitting that sticks, or a toilet that runs on and off.

A spell is followed hour by hour, but only the meter's quiet hours can tell it from people.
"""

from functools import partial
from math import hypot
from typing import Annotated, NamedTuple

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats, Ints
from wfdd_db.maths.detection.adaptive.day import QUIET_HOURS, Day, has_only_moved
from wfdd_db.maths.detection.adaptive.evidence import Cause, Sign
from wfdd_db.maths.detection.adaptive.hours import (
    UNSTEADINESS,
    hourly_evidence,
    hours_from_midnight,
    leading,
    likeliest_hours,
)
from wfdd_db.maths.detection.adaptive.normal import MANY_TIMES
from wfdd_db.maths.detection.adaptive.year import Level, Year, floors_to_expect, with_more_people
from wfdd_db.maths.stats.robust import median, quantile
from wfdd_db.maths.stats.windows import known_mean

# All are tuned.
LEAST_FLOW = 0.6  # of the mean flow, a step in an hour, or an unsteady leak: less is left to the floor
SHORTEST_SPELL = 6  # hours
SURE_HOURS = 14  # a fitting that frees itself sooner, and stays so, needs no visit
SURE_VOLUME = 72  # hours of the mean flow, unless it has lost so much
MOST_OF_DAY = 16  # hours
ALLOWANCE = 2.5  # deviations in the quiet hours that are put down to chance
MOST_DEVIATIONS = 8.0  # that count, so that it takes two of those hours
PLAIN_RETURN = 8.0  # the log odds at which a sure spell is counted in any hours
UNSEEN_BY_NIGHT = -0.3  # the evidence of such a day
LEAK_HOURS = 60  # unbroken: fittings that stick mostly free themselves sooner, and the floor sizes a leak better


class Spell(NamedTuple):
    flow: float  # per hour, while it runs
    # Like days come to include a nightly spell, so the next three are fixed when it begins.
    rank: Annotated[Ints, "24i1"]
    usual: float  # the most in the quieter half of the day
    scatter: float  # likewise
    hours: int = 0  # in all
    unbroken_hours: int = 0  # at midnight
    is_brief: bool = True  # so far, which keeps it from being sure

    @property
    def cause(self) -> Cause:
        """It may be a leak until it has once stopped."""
        return Cause.LEAK if self.unbroken_hours == self.hours else Cause.STUCK_FITTING


class Eve(NamedTuple):
    """The day before, on which a spell may turn out to have begun."""

    unexplained: Annotated[Floats, "24f4"] = np.zeros(24)  # the flow above the level, the leak and the usual activity
    is_uncounted: Annotated[Flags, "24?"] = np.zeros(24, bool)  # the hour is known, and no spell or habit has it
    uncounted: float = 0.0  # of its volume
    had_moved: bool = False


class Beneath(NamedTuple):
    """What a spell runs on top of. Flows are per hour."""

    level: Level
    year: Year
    busiest: Floats  # each hour's activity in the busiest season
    floor: float  # of that level today, with no more people; a spell could pass for those
    leaking: float
    unsteady: float  # a flow on top that is much less may be a change in the leak
    eve: Eve

    @property
    def flow(self) -> float:
        return self.floor + self.leaking


def find_spell(day: Day, beneath: Beneath) -> tuple[Spell, Sign] | None:
    least = LEAST_FLOW * max(day.mean_flow, beneath.busiest.mean() / MANY_TIMES, day.step, beneath.unsteady)
    is_raised, is_quieter = day.by_night > beneath.flow + least, day.rank < 12
    if np.count_nonzero(is_raised) < 2 or has_only_moved(day, day.hourly - beneath.flow):
        return None
    if day.idle and beneath.eve.had_moved:  # the end of a working day, by a clock that is wrong
        return None
    flow = float(quantile(day.by_night[is_raised], 0.4)) - beneath.flow
    guess = Spell(flow, day.rank, day.usual[is_quieter].max(), day.scatter[is_quieter].max())
    spell, sign = follow_spell(guess._replace(flow=follow_spell(guess, day, beneath)[0].flow), day, beneath)
    return (spell, sign) if sign.evidence > 0 and spell.hours >= SHORTEST_SPELL and spell.flow > least else None


def follow_spell(spell: Spell, day: Day, beneath: Beneath, is_sure: bool = False) -> tuple[Spell, Sign]:
    usual = np.minimum(day.usual, np.maximum(MANY_TIMES * beneath.busiest, spell.usual))
    scatter = np.where(spell.rank < 12, np.minimum(day.scatter, MANY_TIMES * spell.scatter), day.scatter)
    weigh = partial(hourly_evidence, scatter=np.hypot(scatter, day.floor_scatter[0]), flow=spell.flow)
    extra, was_on = day.hourly - beneath.flow, spell.unbroken_hours > 0
    extra[day.is_watering & (extra > MANY_TIMES * spell.flow)] = np.nan
    is_on = likeliest_hours(weigh(extra, usual), was_on)
    is_on |= _ran_all_day(spell.flow, is_on, day, beneath)
    over, hours = np.where(is_on, extra - usual, np.nan), int(is_on.sum())
    flow = _steady_flow(over, scatter, spell.flow)
    is_another_fitting = spell.hours and not was_on and flow > MANY_TIMES * spell.flow
    if not hours or is_another_fitting:
        return spell._replace(unbroken_hours=0), Sign(-1, is_seen=was_on)

    began_on_eve, eve = is_on[0] and not was_on, beneath.eve
    hours_of_eve = hours_from_midnight(weigh(eve.unexplained + usual, usual)[::-1]) if began_on_eve else 0
    in_all = spell.hours + hours_of_eve + hours
    followed = spell._replace(
        flow=spell.flow + (flow - spell.flow) * hours / (min(spell.hours, 24) + hours),
        hours=in_all,
        unbroken_hours=leading(is_on[::-1]) + (spell.unbroken_hours + hours_of_eve) * (hours == 24),
        is_brief=in_all < SURE_HOURS and in_all * flow < SURE_VOLUME * day.mean_flow,
    )
    evidence = _by_night(day, beneath, flow, over, scatter, is_quiet=(spell.rank < QUIET_HOURS) & (over == over))
    is_seen = evidence > 0 or bool(was_on and is_on[0])
    if is_sure and not is_seen:
        crowd = beneath.busiest * min(day.mean_activity / (beneath.busiest.mean() + day.step), 1) * (day.residents > 0)
        is_seen = weigh(extra, np.maximum(usual, crowd))[is_on].sum() > PLAIN_RETURN
    if is_sure and is_seen and (hours < MOST_OF_DAY or not was_on):
        evidence = max(evidence, UNSEEN_BY_NIGHT)
    flow = min(flow if evidence > 0 else spell.flow, flow, float(known_mean(np.minimum(extra[is_on], 1.5 * flow))))
    volume_of_eve = min(flow * int(eve.is_uncounted[24 - hours_of_eve :].sum()), eve.uncounted)
    return followed, Sign(evidence, is_seen, flow, is_on, hours_of_eve, volume_of_eve)


def _ran_all_day(flow: float, is_on: Flags, day: Day, beneath: Beneath) -> bool:
    """It may seem to stop in hours when people stay away, but the floor shows that it did not."""
    by_evening = is_on[-3:].any()
    is_in_every_hour = day.most_leaking - beneath.flow > flow / (1 + UNSTEADINESS)
    is_in_most = by_evening and is_on.sum() >= MOST_OF_DAY and day.floors[1] - beneath.flow > flow / 2
    return bool(is_on[:3].any() and (is_in_most or (is_in_every_hour and (by_evening or day.usual[-1] < flow))))


def _by_night(day: Day, beneath: Beneath, flow: float, over: Floats, scatter: Floats, is_quiet: Flags) -> float:
    """The evidence of the quiet hours in which it ran. People who fill the other hours may be about in those too."""
    if not (hours := int(is_quiet.sum())):
        return -1
    day = with_more_people(day, beneath.level, day.mean_activity - day.day_activity)
    floors, scatters = floors_to_expect(beneath.level, day, beneath.year)
    rise = min(flow, float(median(over[is_quiet]))) - max(floors[0] - beneath.floor, 0)
    deviations = min(rise / hypot(scatters[0], scatter[is_quiet].mean() / hours**0.5), MOST_DEVIATIONS)
    return float(max(deviations * min(hours / (QUIET_HOURS - 1), 1) - ALLOWANCE, -1))


def _steady_flow(over: Floats, scatter: Floats, expected: float) -> float:
    """The median of the known hours, in which steady ones weigh most."""
    known = np.flatnonzero(over == over)
    if len(known) < 3:
        return expected
    known = known[np.argsort(over[known])]
    weights = (scatter[known] ** -2.0).cumsum()
    return max(float(over[known[np.searchsorted(weights, weights[-1] / 2)]]), expected / 2)
