"""Telling a total with no label from a reading that has lost its time."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from wfdd_db.maths.arrays import Floats, Ints

MOST_CANDIDATES = 10_000
ROUNDING = 0.005  # of a total whose parts were rounded after it was summed


@dataclass
class _Candidate:
    values: dict[int, float]  # by column
    sums_above: dict[int, float] = field(default_factory=dict)


class UnlabelledTotals:
    """A row with no time is a total if each number is its column's sum: of all rows, or since the last such row."""

    def __init__(self) -> None:
        self._sums: dict[int, float] = defaultdict(float)
        self._candidates: dict[int, _Candidate] = {}
        self._unplaced: list[int] = []

    def consider(self, line: int, values: dict[int, float]) -> bool:
        """False if there are too many for them to be totals."""
        if len(self._candidates) >= MOST_CANDIDATES:
            return False
        self._candidates[line] = _Candidate(values, {column: self._sums[column] for column in values})
        self._unplaced.append(line)
        return True

    def start_batch(self) -> None:
        self._unplaced = []

    def add(self, column: int, lines: Ints, values: Floats) -> None:
        """Call it for each column of a batch, after `consider` for the batch's undated rows."""
        values = np.where(np.isfinite(values), values, 0)
        self._sums[column] += float(values.sum())
        for line in self._unplaced:
            if column in self._candidates[line].values:
                self._candidates[line].sums_above[column] += float(values[lines < line].sum())

    def verdicts(self) -> dict[int, bool]:
        """By line, once the whole table is read."""
        verdicts = {}
        earlier: dict[int, float] = {}
        for line, row in self._candidates.items():
            verdicts[line] = all(
                np.isclose([self._sums[at], row.sums_above[at] - earlier.get(at, 0)], value, rtol=ROUNDING).any()
                for at, value in row.values.items()
            )
            earlier |= row.sums_above
        return verdicts
