"""Flows that are judged by a week of days rather than by one: standing flow, and water lost between meters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.arrays import ONE_DAY, Columns, Dates, Flags, Floats

LOOK_BACK = 21  # days before its opening that a flow's water is counted; derived: the most that go into showing it
# The rest are tuned, so that one flow is one alarm.
MOSTLY = 0.8  # of the days that must speak for a flow before it opens
UNFALLEN, FALLEN = 0.75, 0.25  # of the flow as it last showed
QUIET_DAYS = 10  # in a row, after which a flow that has not plainly fallen has ended all the same


@dataclass(frozen=True)
class Evidence(Columns):
    """One row for each of some consecutive days, as known on that day. Flows are per hour, and NaN where unknown."""

    date: Dates
    flow: Floats  # by the week's days
    least_flow: Floats  # that is beyond doubt
    leeway: Floats  # by which it may seem to change, though it has not
    worth_telling: Floats  # the least flow that opens an alarm
    today: Floats  # by the day alone
    most_volume: Floats  # that the day can have lost
    is_hidden: Flags  # the day was read, but cannot show it; a flow that was running is taken to have gone on


@dataclass(frozen=True)
class LastingDay:
    """A day on which the flow showed; or, with no flow, the day on which it was found to have ended."""

    day: np.datetime64
    opened_on: np.datetime64
    found_on: np.datetime64
    flow: float | None
    volume: float


def follow(evidence: Evidence, first: int, newest: LastingDay | None, patience: int) -> Iterator[LastingDay]:
    """From the row `first` on, given what was last found before it.

    A flow opens once the past `patience` days speak for it, or as many of them as the meter has.
    """
    is_known = np.isfinite(evidence.today + evidence.flow)
    speaks_for = evidence.least_flow >= evidence.worth_telling
    for row in (first + np.flatnonzero((is_known | evidence.is_hidden)[first:])).tolist():
        date, flow, lately = evidence.date[row], evidence.flow[row], slice(max(row - patience + 1, 0), row + 1)
        if not is_known[row]:
            if newest is None or newest.flow is None:
                continue
            opened_on, rows, flow = newest.opened_on, [row], newest.flow
        elif newest is None or newest.flow is None:
            opens = speaks_for[row] and speaks_for[lately][is_known[lately]].mean() >= MOSTLY
            opened_on, rows = date, _shown_since(evidence, row, newest) if opens else []
        elif _shows(evidence, row, newest.flow):
            opened_on, rows, flow = newest.opened_on, [row], _settled(evidence, row, newest.flow)
        else:
            quiet_days = (is_known & (evidence.date > max(newest.day, date - LOOK_BACK * ONE_DAY)))[: row + 1].sum()
            if quiet_days >= QUIET_DAYS or max(flow, evidence.today[row]) < FALLEN * newest.flow:
                yield (newest := LastingDay(date, newest.opened_on, date, None, 0))
            continue
        for shown in rows:
            volume = max(min(24 * flow, evidence.most_volume[shown]), 0)
            yield (newest := LastingDay(evidence.date[shown], opened_on, date, float(flow), float(volume)))


def looks_back(evidence: Evidence, newest: LastingDay | None) -> bool:
    """Whether `follow` would read any days before these. It does only where a flow may open or end."""
    last_flow = newest.flow if newest else None
    if last_flow is None:
        return bool((evidence.least_flow >= evidence.worth_telling).any())
    for row in np.flatnonzero(np.isfinite(evidence.today + evidence.flow)).tolist():
        if not _shows(evidence, row, last_flow):
            return True
        last_flow = _settled(evidence, row, last_flow)
    return False


def _settled(evidence: Evidence, row: int, last_flow: float) -> float:
    """It stays as it was while people could explain the difference."""
    flow, leeway = float(evidence.flow[row]), evidence.leeway[row]
    return last_flow if flow - leeway < last_flow < flow + min(leeway, flow * (1 - UNFALLEN)) else flow


def _shows(evidence: Evidence, row: int, last_flow: float) -> bool:
    """After a repair the week's flow takes days to fall, and those must not count as its going on."""
    today, flow, worth = evidence.today[row], evidence.flow[row], evidence.worth_telling[row]
    is_plain = evidence.least_flow[row] >= (worth / 3 if flow >= last_flow / 2 else worth) and today >= flow / 2
    return bool(is_plain or (min(today, flow) >= UNFALLEN * last_flow and flow >= worth / 2))


def _shown_since(evidence: Evidence, row: int, ended: LastingDay | None) -> list[int]:
    """The rows up to this one on which the flow has shown without a break. None if it does not show on this one."""
    rows = np.arange(max(row - LOOK_BACK, 0), row + 1)
    rows = rows[np.isfinite(evidence.today[rows]) & (evidence.date[rows] > ended.day if ended else True)]
    shows: Flags = evidence.today[rows] >= evidence.flow[row] / 2
    return rows[np.logical_and.accumulate(shows[::-1])[::-1]].tolist()
