"""Laying days out as months."""

from calendar import monthrange
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Month(Generic[Entry]):
    first_day: date
    days: list[tuple[date, Entry | None]]


def months_of(entries: Mapping[date, Entry]) -> list[Month[Entry]]:
    """Every month that has an entry, whole."""
    months = []
    for first in sorted({day.replace(day=1) for day in entries}):
        days = (first.replace(day=number + 1) for number in range(monthrange(first.year, first.month)[1]))
        months.append(Month(first, [(day, entries.get(day)) for day in days]))
    return months
