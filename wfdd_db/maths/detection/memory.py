"""What a method remembers of each day: a record with named fields, and the bytes in which it is stored."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

MemoryType = np.dtype[np.void]  # a structured dtype of numbers; a field may be an array
Memory = NDArray[np.void]  # one record for each day

NO_MEMORY: MemoryType = np.dtype([])


def blank_memory(count: int, dtype: MemoryType) -> Memory:
    """The records of days of which nothing is remembered: NaN in each float, and zero in any other field."""
    memory = np.zeros(count, dtype)
    _blank_floats(memory)
    return memory


def memory_to_bytes(memory: Memory) -> list[bytes | None]:
    """Each record big-endian, so that a dump restores on any machine. None for a blank one."""
    stored = memory.dtype.newbyteorder(">")
    blank, data = (records.astype(stored).tobytes() for records in (blank_memory(1, memory.dtype), memory))
    records = (data[row * stored.itemsize : (row + 1) * stored.itemsize] for row in range(len(memory)))
    return [None if record == blank else record for record in records]


def memory_from_bytes(data: bytes, dtype: MemoryType) -> Memory:
    """The records that `memory_to_bytes` made, joined."""
    return np.frombuffer(data, dtype.newbyteorder(">")).astype(dtype)


def _blank_floats(values: NDArray[Any]) -> None:
    for name in values.dtype.names or ():
        _blank_floats(values[name])
    if values.dtype.kind == "f":
        values[...] = np.nan
