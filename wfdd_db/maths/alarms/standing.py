"""Standing flow: the part of a meter's base flow that no other alarm tells of. Flows are in m³ an hour."""

from dataclasses import dataclass

import numpy as np

from wfdd_db.maths.alarms.base_flow import REACH, STRETCHES, WEEK, BaseFlows, base_flows, newest_base_flows
from wfdd_db.maths.alarms.lasting import LOOK_BACK, Evidence, LastingDay, follow, looks_back
from wfdd_db.maths.arrays import Flags, Floats, slices_of
from wfdd_db.maths.days.features import Days
from wfdd_db.maths.stats.windows import earlier_rows, gather, known_mean, quantiles, rows_used, stretch_means

HISTORY_DAYS = 2 * REACH + LOOK_BACK
PATIENCE = 14  # days; tuned
# All are chosen. Most buildings have a trickle, so a flow is told if it is much of their use, or large and steady.
MUCH_OF_USE = 0.15
LARGE_FLOW, STEADY_SHARE = 1 / 24, 0.6
SMALLEST_FLOW = 0.002
WORKING_SHARE = 5 / 7
LIKE_NIGHT = 1.2  # times
NO_EVIDENCE = Evidence(np.zeros(0, "datetime64[D]"), *np.zeros((7, 0), bool))


@dataclass(frozen=True)
class KnownFaults:
    """For each day, by what was known on that day."""

    steady_flow: Floats  # that a streak of alarms counts all day
    volume: Floats  # that other alarms count in all
    hides_floor: Flags  # a followed leak or spell counts all that is above the level from which it rose
    is_misread: Flags  # the meter stopped or under-read


@dataclass(frozen=True)
class Change:
    """Where one meter's consecutive days lie among several meters'."""

    days: slice
    first_new: int  # the row from which its standing flow is to be found again
    newest: LastingDay | None  # what was last found before that


class Supplies:
    """Several meters' days, end to end."""

    def __init__(self, days: Days, faults: KnownFaults, changes: list[Change]) -> None:
        self.days, self.faults, self.changes = days, faults, changes
        self.starts, self.ends = np.array([(change.days.start, change.days.stop) for change in changes]).T
        self.first_rows = np.repeat(self.starts, self.ends - self.starts)
        self.hourly = np.where(days.declared > 0, np.nan, days.hourly)
        self.is_read = ~days.missing & np.isfinite(days.hourly).any(axis=1) & ~faults.is_misread
        self.is_real = self.is_read & ~self._is_filled()

    def current_base_flows(self) -> BaseFlows:
        """One row for each meter, with any leaks in it. Days that look filled count only if there are no others."""
        found = newest_base_flows(self.hourly, self.is_real, self.ends - 1, self.starts)
        if (unknown := np.isnan(found.flow)).any():
            found[unknown] = newest_base_flows(self.hourly, self.is_read, self.ends[unknown] - 1, self.starts[unknown])
            found.least_flow[unknown] *= 0
        return found

    def standing_flows(self) -> list[list[LastingDay]]:
        """For each meter, what is found on its new days."""
        new = self._evidence([range(change.first_new, change.days.stop) for change in self.changes])
        earlier = self._evidence(
            [
                range(max(change.first_new - LOOK_BACK * looks_back(part, change.newest), start), change.first_new)
                for change, start, part in zip(self.changes, self.starts.tolist(), new, strict=True)
            ]
        )
        return [
            list(follow(Evidence.joined([before, part]) if before else part, len(before), change.newest, PATIENCE))
            for change, before, part in zip(self.changes, earlier, new, strict=True)
        ]

    def _evidence(self, wanted: list[range]) -> list[Evidence]:
        days, faults, rows = self.days, self.faults, np.array([row for part in wanted for row in part], int)
        if not len(rows):
            return [NO_EVIDENCE] * len(wanted)
        hourly = self.hourly - faults.steady_flow[:, None]
        found = base_flows(hourly, self.is_real & ~faults.hides_floor, rows, self.first_rows[rows])
        is_steady = found.least_flow >= STEADY_SHARE * found.flow
        # A meter's first days may be a weekend, beside which any trickle is large. So may a patchy one's whole days.
        week = earlier_rows(~days.missing, rows + 1, WEEK, np.minimum(rows + 1 - self.first_rows[rows], REACH))
        busiest = np.fmax.reduce(gather(days.volume / 24, week), axis=1)
        is_whole_week = (found.days >= WEEK) & (week[:, 0] == rows + 1 - WEEK)
        use = np.where(is_whole_week, found.mean_flow, np.fmax(found.mean_flow, WORKING_SHARE * busiest))
        worth_telling = np.minimum(MUCH_OF_USE * use, np.where(is_steady, LARGE_FLOW, np.inf))
        total = known_mean(days.hourly[rows]) * np.isfinite(days.hourly[rows]).sum(axis=1)
        evidence = Evidence(
            date=days.date[rows],
            flow=found.flow,
            least_flow=found.least_flow,
            leeway=found.flow - found.least_flow,
            worth_telling=worth_telling.clip(SMALLEST_FLOW),
            today=found.last_night,
            most_volume=total - faults.volume[rows],
            is_hidden=self.is_read[rows],
        )
        return [evidence[part] for part in slices_of(map(len, wanted))]

    def _is_filled(self) -> Flags:
        """One value all day is a filled outage, unless it is what flows at night: then the building is empty."""
        days = self.days
        rows, is_filled = np.flatnonzero(days.flat), days.flat.copy()
        if len(rows):
            reach = np.minimum(rows - self.first_rows[rows], REACH)
            used, windows = rows_used(earlier_rows(~days.flat & ~days.missing, rows, WEEK, reach))
            nights = np.fmin.reduce(stretch_means(days.hourly[used], STRETCHES[:1])[:, 0], axis=1)
            is_filled[rows] = days.volume[rows] / 24 > LIKE_NIGHT * quantiles(gather(nights, windows), 0.5)[0]
        return is_filled
