"""Setting a parent's days beside those of its sub-meters, whatever their gaps, faults and paces. Flows are per hour."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.alarms.balance import MOST_CLOCKS
from wfdd_db.maths.arrays import Flags, Floats
from wfdd_db.maths.days.features import DAILY, Days
from wfdd_db.maths.stats.windows import earlier_rows, gather, known_mean

WHOLE_DAY = 0.999  # coverage, without which a day's total cannot be set against another's
USUAL_DAYS = 28  # good ones, whose mean is what a sub-meter may have used on a bad one
LARGEST_MARGIN = 1 / 3  # of the parent's flow; chosen: with more in doubt, a balance says little
SLOW_PACE = 3  # days in a reading
SLOW_MARGIN = 0.1  # of the sub-meters' flow, since slow meters are seldom all read at once


@dataclass(frozen=True)
class Member:
    days: Days
    counts: Flags  # before a sub-meter is fitted and after it is retired, its branch is simply not metered
    is_misread: Flags  # it had a fault of its own, or too few readings
    earlier: Floats  # the mean flows of its last good days before these


@dataclass(frozen=True)
class Family:
    """An entry for each day, which is NaN where the meters cannot be compared."""

    hourly: Floats  # the parent's hours, and then those of its sub-meters summed into a few clocks
    parent: Floats
    children: Floats  # with the usual flow of any that sent too little
    margin: Floats  # by which those may be short
    counted: Floats  # by the sub-meters that worked, and never NaN
    slow_margin: Floats


def family_of(parent: Member, children: Iterable[Member], count: int) -> Family:
    """The `count` children come one by one, so that only their sums are held."""
    is_good = _is_good(parent)
    own = np.where(is_good & parent.counts, parent.days.features[:, DAILY], np.nan)
    hourly = np.zeros((1 + min(count, MOST_CLOCKS), len(own), 24))
    hourly[0] = np.where(parent.is_misread[:, None], np.nan, parent.days.hourly)
    (estimated, margin, counted, of_still), has_child, slowest = np.zeros((4, len(own))), is_good & False, parent.days
    for place, child in enumerate(children):
        days, is_bad = child.days, child.is_misread | child.days.missing
        flow, usual = np.nan_to_num(days.features[:, DAILY]), _usual_flows(child)
        is_still = is_bad & ~days.missing & (flow == 0)
        hours = np.where((is_bad & (days.pace == 0))[:, None], 0, days.hourly)
        hourly[1 + place % MOST_CLOCKS, child.counts] += hours[child.counts]
        estimated += child.counts * np.where(is_bad & ~is_still, usual, flow)
        margin += child.counts * usual * np.where(is_bad, 1, (1 - days.coverage) * (days.coverage < WHOLE_DAY))
        counted += child.counts * flow * ~is_bad
        of_still += child.counts * usual * is_still
        has_child |= child.counts
        slowest = days if days.pace.max(initial=0) > slowest.pace.max(initial=0) else slowest

    # Zeros are no cause for doubt where the parent has too little left over for them to be false.
    doubt = np.where(own - estimated < of_still / 2, margin - of_still, margin)
    is_comparable = has_child & ((doubt == 0) | (doubt <= LARGEST_MARGIN * own))
    hourly[:, ~is_comparable] = estimated[~is_comparable] = margin[~is_comparable] = own[~has_child] = np.nan
    fed, used, surely_used = (_over_readings(flows, slowest) for flows in (own, estimated, counted))
    return Family(hourly, fed, used, margin, surely_used, SLOW_MARGIN * surely_used * (slowest.pace > SLOW_PACE))


def _is_good(member: Member) -> Flags:
    return (member.days.coverage >= WHOLE_DAY) & ~member.is_misread


def _usual_flows(member: Member) -> Floats:
    """For each day that is not good, by the good ones before it."""
    is_good, flows = _is_good(member), np.append(member.earlier, member.days.features[:, DAILY])
    usual, rows = np.zeros(len(is_good)), np.flatnonzero(~is_good)
    is_known = np.append(np.ones(len(member.earlier), bool), is_good)
    usual[rows] = known_mean(gather(flows, earlier_rows(is_known, len(member.earlier) + rows, USUAL_DAYS, len(flows))))
    return usual


def _over_readings(flows: Floats, slowest: Days) -> Floats:
    """The days that the slowest meter gave in one reading get their mean, since it cannot tell them apart."""
    if not (is_slow := slowest.pace >= SLOW_PACE).any():
        return flows
    spread = slowest.features[:, DAILY]
    reading = np.append(0, ~(is_slow[1:] & np.isclose(spread[1:], spread[:-1], rtol=1e-5, atol=0))).cumsum()
    return (np.bincount(reading, flows) / np.bincount(reading))[reading]
