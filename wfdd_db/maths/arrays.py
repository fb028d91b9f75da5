"""Array types, and a base for tables that are held as one array per column."""

from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Words = NDArray[np.object_]

AnyTable = TypeVar("AnyTable", bound="Table")


@dataclass(frozen=True)
class Table:
    """Every array field has one entry per row. Other fields describe the whole table."""

    def _columns(self) -> dict[str, NDArray[Any]]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def __len__(self) -> int:
        return len(next(iter(self._columns().values())))

    def __getitem__(self: AnyTable, rows: Flags | Ints | slice) -> AnyTable:
        return replace(self, **{name: column[rows] for name, column in self._columns().items()})

    def __setitem__(self: AnyTable, rows: Flags | Ints | slice, other: AnyTable) -> None:
        for name, column in self._columns().items():
            column[rows] = getattr(other, name)
