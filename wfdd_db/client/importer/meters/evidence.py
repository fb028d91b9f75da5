"""What a meter's readings show of it, gathered a batch at a time."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.maths.cleaning.readings import Readings
from wfdd_db.maths.clock import HOUR

FEWEST_PAUSES = 3
ENDS_KEPT = 200  # readings at either end, of a meter that is not kept whole
PROBES = 30  # at either end, where two exports overlap, and as many between


@dataclass
class Evidence:
    count: int = 0
    first: float = np.inf
    last: float = -np.inf
    total: float = 0
    largest: float = -np.inf
    negatives: int = 0
    steps: int = 0  # from one reading to the next
    rises: int = 0
    falls: int = 0
    risen: float = 0
    gaps: Counter[float] = field(default_factory=Counter)
    # A pause is over an hour without a reading.
    pauses: int = 0
    paused_seconds: float = 0
    pauses_from_zero: int = 0
    risen_in_pauses: float = 0
    kept: list[Readings] = field(default_factory=list)
    is_whole: bool = True  # all of its readings are kept

    def observe(self, time: Floats, value: Floats, keeps_all: bool) -> None:
        self.is_whole &= keeps_all
        if keeps_all:
            self.kept.append(Readings(time, value))
        else:
            self.kept[1:] = []
            ends = np.r_[: min(ENDS_KEPT, len(time)), max(len(time) - ENDS_KEPT, 0) : len(time)]
            self.kept.append(Readings(time[ends], value[ends]))
        steps, gaps = np.diff(value), np.diff(time)
        self.count += len(time)
        self.first, self.last = min(self.first, time[0]), max(self.last, time[-1])
        self.total += float(value.sum())
        self.largest = max(self.largest, float(value.max()))
        self.negatives += int((value < 0).sum())
        self.steps += len(steps)
        self.rises += int((steps > 0).sum())
        self.falls += int((steps < 0).sum())
        self.risen += float(steps.clip(0).sum())
        if len(self.gaps) < 1000:
            self.gaps.update(gaps[:200].round().tolist())
        pauses = np.flatnonzero(gaps > HOUR + 60)
        self.pauses += len(pauses)
        self.paused_seconds += float(gaps[pauses].sum())
        self.pauses_from_zero += int((value[pauses] == 0).sum())
        self.risen_in_pauses += float(steps[pauses].clip(0).sum())

    def kept_so_far(self) -> Readings:
        """In order, with the first value for each time."""
        joined = Readings.joined(self.kept)
        return joined[np.unique(joined.time, return_index=True)[1]]

    readings = cached_property(kept_so_far)  # once all are read

    def values_at(self, times: Floats) -> Floats:
        """NaN where none is kept."""
        rows = self.readings.time.searchsorted(times).clip(max=len(self.readings) - 1)
        return np.where(self.readings.time[rows] == times, self.readings.value[rows], np.nan)

    @property
    def probes(self) -> Floats:
        """The times by which to compare it with other meters."""
        times = self.readings.time[self.readings.value != 0]
        return np.concatenate([times[:PROBES], times[:: 1 + len(times) // PROBES], times[-PROBES:], [self.first]])

    @property
    def moves(self) -> int:
        return self.rises + self.falls

    @property
    def interval(self) -> float | None:
        """None if the readings keep to none."""
        gap, count = self.gaps.most_common(1)[0] if self.gaps else (0, 0)
        return gap if count > self.gaps.total() / 3 else None

    @property
    def kind(self) -> str | None:
        """A register rises and seldom falls; use per interval does both alike."""
        return "counter" if self.falls <= 0.2 * self.moves else "volume" if self.falls >= 0.3 * self.moves else None

    @property
    def comes_in_bursts(self) -> bool:
        """Close readings that hardly ever repeat a value, with pauses between them."""
        has_pauses = FEWEST_PAUSES <= self.pauses < self.steps / 2
        return has_pauses and self.paused_seconds >= 0.15 * (self.last - self.first) and self.moves >= 0.9 * self.steps

    def rests_in_pauses(self, kind: str) -> bool:
        """Nothing flowed in them. Through an outage a register goes on rising, and a flow is cut off as it runs."""
        if kind == "rate":
            return self.pauses_from_zero >= 0.8 * self.pauses
        usual_rise = (self.risen - self.risen_in_pauses) / max(self.steps - self.pauses, 1)
        return self.risen_in_pauses <= 3 * usual_rise * self.pauses
