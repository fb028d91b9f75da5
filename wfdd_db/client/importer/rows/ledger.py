"""The account of a table's rows that gave no reading, and of what the user should hear about the rest."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

PROBLEMS_KEPT = 10


@dataclass
class Lines:
    """Counts lines, and keeps the first few."""

    count: int = 0
    first: dict[int, str] = field(default_factory=dict)
    in_batch: set[int] = field(default_factory=set)  # a line may be added for each of its cells

    def add(self, line: int, remark: str = "") -> None:
        self.count += line not in self.in_batch
        self.in_batch.add(line)
        if len(self.first) < PROBLEMS_KEPT:
            self.first.setdefault(int(line), remark)


@dataclass
class Ledger:
    bad: Lines = field(default_factory=Lines)
    cures: set[str] = field(default_factory=set)  # for the bad rows
    notes: Lines = field(default_factory=Lines)  # totals, footers and the like
    statuses: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))  # by verdict
    no_meters: dict[str, str] = field(default_factory=dict)  # names of rows that were left out, and what they are
