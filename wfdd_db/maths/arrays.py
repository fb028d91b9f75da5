"""Array types, and a base for tables that are held as one array per column."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Words = NDArray[np.object_]
Arrays = dict[str, NDArray[Any]]

ONE_DAY = np.timedelta64(1, "D")  # NumPy has deprecated adding a bare number to a date

AnyColumns = TypeVar("AnyColumns", bound="Columns")


@dataclass(frozen=True)
class Columns:
    """Each field that is an array or a table has one entry per row, as the first must. Others describe the whole."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self: AnyColumns, rows: Flags | Ints | slice | int) -> AnyColumns:
        whole, part = vars(self), object.__new__(type(self))  # a frozen __init__ takes longer than the slicing
        columns = vars(part)
        for name in self.__dataclass_fields__:
            value = whole[name]
            columns[name] = value[rows] if isinstance(value, _PER_ROW) else value
        return part

    def __setitem__(self: AnyColumns, rows: Flags | Ints | slice, other: AnyColumns) -> None:
        for name in self.__dataclass_fields__:
            if isinstance(column := getattr(self, name), _PER_ROW):
                column[rows] = getattr(other, name)

    @classmethod
    def joined(cls: type[AnyColumns], parts: Sequence[AnyColumns]) -> AnyColumns:
        return cls(*[join([getattr(part, name) for part in parts]) for name in cls.__dataclass_fields__])


_PER_ROW = (np.ndarray, Columns)


def join(parts: Sequence[Any]) -> Any:
    """One column from its parts."""
    first = parts[0]
    if isinstance(first, Columns):
        return first.joined(parts)
    if not isinstance(first, np.ndarray):
        return first
    if first.dtype.names:  # NumPy would compare and copy them field by field
        return np.frombuffer(bytearray().join(as_bytes(part).tobytes() for part in parts), first.dtype)
    return np.concatenate(parts)


def as_bytes(records: NDArray[np.void]) -> NDArray[np.void]:
    """The same records without their fields, which are far quicker to copy."""
    return records.view(f"V{records.itemsize}")


def slices_of(lengths: Iterable[int]) -> list[slice]:
    """Where parts of these lengths lie, once they are joined."""
    return [slice(start, end) for start, end in pairwise(accumulate(lengths, initial=0))]
