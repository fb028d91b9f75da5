"""Finding a register's true course through its readings, whatever else comes in their place, and however often.

The course is the path through the readings that never falls, and passes by as little as it can. It may break, as when a
meter is replaced, but at a price. What it passes by is set aside, provided that the register leapt away and leapt back.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from math import inf

import numpy as np

from wfdd_db.maths.arrays import Flags, Floats, Ints
from wfdd_db.maths.cleaning.levels import Moves
from wfdd_db.maths.cleaning.precedents import PRECEDENT_AGE
from wfdd_db.maths.cleaning.registers import LONGEST_GLITCH, in_steady_fall
from wfdd_db.maths.cleaning.restarts import ONE_LEAP
from wfdd_db.maths.clock import DAY

LEAP_RATIO, LEAST_LEAP = 10, 1.0  # times any other rise in a departure, and m³ or kWh: beyond both, a rise is a leap
RAGGED = 0.25  # of its steps: a departure with so many falls is nonsense, however it began and ended


@dataclass(frozen=True)
class Price:
    """Of a break, against the weight of what would else be passed by."""

    least: float
    most: float  # Between the two it is half of the path so far, so that a few first readings do not outweigh the rest.


def find_glitches(moves: Moves) -> Flags:
    """Brief departures, which are weighed by their readings. One value may repeat for any time."""
    weights = np.minimum(moves.count, LONGEST_GLITCH / 2)
    return _departures(moves, weights, Price(LONGEST_GLITCH, LONGEST_GLITCH))


def find_long_departures(moves: Moves) -> Flags:
    """These are weighed by their time. Glitches go first, or a stretch that is rightly kept would keep its glitches."""
    weights = np.minimum(np.diff(moves.since, append=moves.since[-1:]), DAY)
    return _departures(moves, weights, Price(0, PRECEDENT_AGE))


def _departures(moves: Moves, weights: Floats, price: Price) -> Flags:
    is_off = np.zeros(len(moves), bool)
    if not (moves.step < 0).any():
        return is_off
    weights = weights * (moves.value != 0)  # zero is what a dead link sends
    weights[0] += price.least  # to start later is a break too
    path = best_path(moves.level, weights, price)
    links = np.flatnonzero((np.diff(path) > 1) & (np.diff(moves.level[path]) >= 0))
    if len(links):
        links = links[_are_false(moves, path[links], path[links + 1])]
        is_off[path[links] + 1] = is_off[path[links + 1]] = True
    return np.logical_xor.accumulate(is_off)


def _are_false(moves: Moves, before: Ints, after: Ints) -> Flags:
    """Whether the moves between each two are. After a true reset, or a flow backwards, it climbs back step by step."""

    def over_each(combine: np.ufunc, values: Floats | Flags) -> Floats:
        """Over the steps from the one move to the other."""
        return combine.reduceat(np.append(values[1:], 0), np.column_stack([before, after]).ravel())[::2]

    away, back, inner = moves.step[before + 1], moves.step[after], moves.step.copy()
    inner[before + 1] = inner[after] = 0
    undoes_fall, least = ONE_LEAP * over_each(np.maximum, -moves.step), LEAST_LEAP / moves.factor
    leap = np.minimum(undoes_fall, np.maximum(LEAP_RATIO * over_each(np.maximum, inner), least))
    has_leapt = ((away < 0) | (away >= leap)) & ((back < 0) | (back >= leap))
    is_brief = after - before <= LONGEST_GLITCH + 1
    has_leapt |= is_brief & (over_each(np.maximum, moves.step) >= np.minimum(undoes_fall, least))
    falls = over_each(np.add, (moves.step < 0) & (moves.value > 0))
    runs_backwards = over_each(np.add, in_steady_fall(moves.value)) > (after - before) / 4
    return (has_leapt | (falls >= RAGGED * (after - before))) & ~(runs_backwards & (undoes_fall < least))


def best_path(levels: Floats, weights: Floats, price: Price) -> Ints:
    """The rows of the weightiest path to the last, which falls only at a price."""
    # The paths that are worth going on with. Each ends higher than the one before it, and weighs more.
    tops, totals, ends, previous = [-inf], [0.0], [-1], []
    for row, (level, weight) in enumerate(zip(levels.tolist(), weights.tolist(), strict=True)):
        place, after_break = bisect_right(tops, level), totals[-1] - min(max(totals[-1] / 2, price.least), price.most)
        goes_on = place > 0 and totals[place - 1] >= after_break
        total = weight + (totals[place - 1] if goes_on else after_break)
        previous.append(ends[place - 1 if goes_on else -1])
        outdone = slice(place, bisect_right(totals, total, place))
        tops[outdone], totals[outdone], ends[outdone] = [level], [total], [row]
        if totals[len(totals) // 2] < after_break:
            hopeless = slice(bisect_left(totals, after_break))
            del tops[hopeless], totals[hopeless], ends[hopeless]
    path = [len(levels) - 1]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return np.array(path[::-1])
