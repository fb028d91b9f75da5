"""A day's steady flows: the leak, a spell on top of it, and how one becomes the other."""

from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from wfdd_db.maths.alarms.faults import ALARMED_DAYS
from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.detection.adaptive import leaks, spells
from wfdd_db.maths.detection.adaptive.day import Day
from wfdd_db.maths.detection.adaptive.evidence import NO_SIGN, Cause, Sign, Tally, joined
from wfdd_db.maths.detection.adaptive.flows import FLOOR_HOURS
from wfdd_db.maths.detection.adaptive.habits import Habit
from wfdd_db.maths.detection.adaptive.leaks import Leak, Rise
from wfdd_db.maths.detection.adaptive.ledger import Ledger
from wfdd_db.maths.detection.adaptive.normal import MANY_TIMES
from wfdd_db.maths.detection.adaptive.spells import Beneath, Spell
from wfdd_db.maths.detection.adaptive.state import State, Track
from wfdd_db.maths.detection.adaptive.year import Level, with_more_people
from wfdd_db.maths.diagnoses import CONTINUOUS_FLOW, DIAGNOSES, ROUTINE
from wfdd_db.maths.stats.windows import known_mean

GROWTH = 8  # times its flow, by which a leak may jump in its first weeks; tuned
NEW_FLOW = Tally(diagnosis=DIAGNOSES.index(CONTINUOUS_FLOW))


class Steady(NamedTuple):
    leak: Track[Leak] | None
    spell: Track[Spell] | None
    habits: tuple[Track[Habit], ...]  # less any that were only a spell's first hours
    floor: float  # had there been no fault
    shows_floor: bool  # and has no spell
    taken: Flags  # the hours whose activity holds a steady flow


def listed(leak: Track[Leak] | None) -> Leak | None:
    return leak.fault if leak and leak.tally.is_listed else None


def judge_steady_flows(before: State, day: Day, level: Level, leaking: float, ledger: Ledger) -> Steady:
    """`level` is that from which any listed leak rose, or else that of the last weeks."""
    rise = leaks.rise_above(level, day, before.year)
    floor = min(rise.expected, float(level.floors[0]))
    is_young = bool(before.leak and before.leak.tally.days <= ALARMED_DAYS)
    unsteady = leaking * (GROWTH if is_young else 1)
    beneath = Beneath(level, before.year, before.busiest.hourly, floor, leaking, unsteady, before.eve)
    spell, spell_sign = _judge_spell(before.spell, day, beneath, ledger)
    hidden = reduce(or_, (habit.fault.hours for habit in before.habits if habit.tally.is_listed), spell_sign.hours)
    shows_floor = _shows_floor(day, hidden | np.isnan(day.hourly) if day.lacks_night else hidden, before.busiest.hourly)
    if hidden.any():
        day = _beside_other_faults(day, hidden, level, before)
        rise = leaks.rise_above(level, day, before.year)
    leak, leak_sign = _judge_leak(before, day, level, rise, shows_floor, ledger)

    habits = before.habits
    if spell and spell_sign.hours_of_eve:
        spell, habits = _take_over(spell, habits)
    if spell and _is_part_of_leak(spell, leak, leaking):
        leak, spell = ledger.settle(_as_leak(spell, leak, level, leaking), is_seen=True), None
    else:
        may_be_leak = spell and listed(leak) and spell.fault.cause == Cause.LEAK and not spell.tally.is_listed
        spell = spell and ledger.settle(spell, spell_sign.is_seen and not may_be_leak)
        leak = leak and ledger.settle(leak, leak_sign.is_seen)
    has_stopped = leak_sign.hours[0] and not leak_sign.hours[-1] and np.isfinite(day.hourly[-1])
    taken = spell_sign.hours | leak_sign.hours if has_stopped else spell_sign.hours
    return Steady(leak, spell, habits, beneath.floor, shows_floor and not taken.any(), taken)


def _shows_floor(day: Day, hidden: Flags, busiest: Floats) -> bool:
    """Unless other faults or gaps have taken its lowest hours."""
    if not hidden.any():
        return True
    is_low = busiest <= busiest.min() + leaks.PLAIN * day.floor_scatter[0]
    return bool((is_low & ~hidden).sum() >= min(FLOOR_HOURS[0] + 1, is_low.sum()))


def _beside_other_faults(day: Day, hidden: Flags, level: Level, before: State) -> Day:
    """People are counted in the hours that are left. A new leak needs most of their hours, and the shortest floor."""
    counted = with_more_people(day, level, float(known_mean((day.activity - day.typical)[~hidden])))
    if listed(before.leak):
        return counted
    shows_people = before.busiest.hourly[hidden].sum() <= before.busiest.hourly[~hidden].sum()
    return (counted if shows_people else day)._replace(steadiest=0)


def _judge_spell(
    known: Track[Spell] | None, day: Day, beneath: Beneath, ledger: Ledger
) -> tuple[Track[Spell] | None, Sign]:
    """One is followed at a time. While it rests, another flow or a far larger one takes its place."""
    spell, sign = spells.follow_spell(known.fault, day, beneath, known.tally.is_sure) if known else (None, NO_SIGN)
    runs_on = known and known.fault.unbroken_hours and sign.is_seen
    found = None if runs_on or day.is_dismissed else spells.find_spell(day, beneath)
    if found and not (known and sign.is_seen and found[0].flow <= MANY_TIMES * known.fault.flow):
        return ledger.add(NEW_FLOW, *found), found[1]
    return (ledger.add(known.tally, spell, sign) if known and spell else None), sign


def _judge_leak(
    before: State, day: Day, level: Level, rise: Rise, shows_floor: bool, ledger: Ledger
) -> tuple[Track[Leak] | None, Sign]:
    if not (known := before.leak):
        found = leaks.find_leak(day, before.year, level, rise) if shows_floor else None
        return (ledger.add(NEW_FLOW, *found), found[1]) if found else (None, NO_SIGN)
    leak = known.fault
    if not known.tally.is_listed:
        rise = leaks.rise_above(leak.base, day, before.year)
    if shows_floor or rise.flow <= leak.flow / 2:
        leak, sign = leaks.follow_leak(leak, day, rise, known.tally.is_sure)
    else:
        sign = leaks.assume_leak(leak, day) if known.tally.is_listed else NO_SIGN
    return ledger.add(known.tally, leak, sign), sign


def _take_over(spell: Track[Spell], habits: tuple[Track[Habit], ...]) -> tuple[Track[Spell], tuple[Track[Habit], ...]]:
    """A spell that began yesterday may have passed for a habit then. If that was listed, this is the same fault."""
    young = [habit for habit in habits if habit.tally.days <= 1]
    first = next((habit.tally for habit in young if habit.tally.is_listed and habit.fault.hours[-1]), None)
    if first and not spell.tally.is_listed:
        diagnosis = first.diagnosis if DIAGNOSES[first.diagnosis] == ROUTINE else spell.tally.diagnosis
        spell = Track(spell.fault, spell.tally._replace(opened_on=first.opened_on, diagnosis=diagnosis))
    return spell, tuple(habit for habit in habits if habit.tally.days > 1)


def _is_part_of_leak(spell: Track[Spell], leak: Track[Leak] | None, leaking: float) -> bool:
    """It does not stop; or it came on top of the leak, and both have stopped together."""
    known = listed(leak)
    stopped_with_it = known and not spell.tally.is_listed and known.last_rise < leaking / 4
    return bool(stopped_with_it or spell.fault.unbroken_hours >= spells.LEAK_HOURS)


def _as_leak(spell: Track[Spell], leak: Track[Leak] | None, level: Level, leaking: float) -> Track[Leak]:
    flow = leaking + spell.fault.flow
    if not (leak and leak.tally.is_listed):
        return Track(Leak(*level, flow, flow, days=2), spell.tally)
    grown = leak.fault._replace(flow=flow, last_rise=flow) if spell.fault.unbroken_hours else leak.fault
    return Track(grown, joined(leak.tally, spell.tally))
