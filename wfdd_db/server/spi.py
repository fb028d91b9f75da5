"""Queries, with NumPy arrays in and out."""

import re
import time
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from wfdd_db.maths.arrays import Floats
from wfdd_db.server.connector import Row as Row
from wfdd_db.server.connector import Statement, connector

Item = TypeVar("Item")

BATCH_SECONDS = 2

# Days leave the database as numbers counted from here, since their text depends on the session's DateStyle.
EPOCH_DAY = "date '1970-01-01'"
_NUMPY = (np.ndarray, np.generic)
_PARAMETER = re.compile(r"\$(\w+)::(\w+(?:\[\])?)")


def query(sql: str, **values: Any) -> list[Row]:
    """Run SQL whose parameters are written `$name::type`. In a worker, each call is a round trip."""
    statement, names = _numbered(sql)
    return connector().rows(statement, [_plain(values[name]) for name in names])


def stream(sql: str, **values: Any) -> Iterator[Row]:
    """Like `query`, for rows that are too large to hold all at once."""
    statement, names = _numbered(sql)
    return connector().stream(statement, [_plain(values[name]) for name in names])


def query_one(sql: str, **values: Any) -> Row:
    (row,) = query(sql, **values)
    return row


@contextmanager
def keeping_plans() -> Iterator[None]:
    """For storing many rows. A batch plans each query afresh, even the check of each row's foreign key."""
    before = query_one("SELECT current_setting('plan_cache_mode') AS mode, set_config('plan_cache_mode', 'auto', true)")
    yield  # after an error, the rollback undoes it
    query("SELECT set_config('plan_cache_mode', $mode::text, true)", mode=before["mode"])


def by_column(rows: Iterable[Any], *names: str) -> dict[str, list[Any]]:
    """Attributes of the rows as one list each, for `unnest`."""
    rows = list(rows)
    return {name: list(map(_plain, map(attrgetter(name), rows))) for name in names}


def zipped(**types: str) -> str:
    """A subquery with a row for each place in those array parameters, and a column named after each.

    It is for many rows: `unnest` in FROM would first copy every array to a store, which spills to disk.
    """
    return "(SELECT " + ", ".join(f"unnest(${name}::{kind}[]) AS {name}" for name, kind in types.items()) + ")"


def while_quick(items: Iterable[Item]) -> Iterator[Item]:
    """The items of a batch, up to the one that makes it slow. A run commits each batch, and takes the rest next."""
    deadline = time.monotonic() + BATCH_SECONDS
    for item in items:
        yield item
        if time.monotonic() > deadline:
            return


def count_done(names: list[str], done: Container[str]) -> int:
    """A task's answer: how many of a batch's names it got through, from the first."""
    return next((place for place, name in enumerate(names) if name not in done), len(names))


def packed(*expressions: str) -> str:
    """An aggregate that packs float8 columns into one bytea, which is much faster to receive than rows."""
    fields = " || ".join(f"float8send(coalesce(({expression})::float8, 'NaN'))" for expression in expressions)
    return f"coalesce(string_agg({fields}, ''), '')"


def unpack(data: bytes, columns: int) -> Floats:
    """The rows that `packed` made, sorted by their first column."""
    rows = np.frombuffer(data, ">f8").astype(float).reshape(-1, columns)
    return rows[np.argsort(rows[:, 0], kind="stable")]


def array_texts(rows: Floats) -> list[str | None]:
    """Each row as the text of a float8[], since unnest would flatten an array of arrays. NULL unless all is finite.

    Twelve digits are more than any meter has, and take a third of the time of all seventeen.
    """
    form, is_finite = "{" + ",".join(["%.12g"] * rows.shape[1]) + "}", np.isfinite(rows).sum(axis=1) == rows.shape[1]
    return [form % tuple(row) if is_finite[place] else None for place, row in enumerate(rows.tolist())]


def as_day(number: int | None) -> np.datetime64:
    return np.datetime64("NaT" if number is None else number, "D")


@cache
def _numbered(sql: str) -> tuple[Statement, list[str]]:
    types = dict(_PARAMETER.findall(sql))
    names = list(types)
    numbered = _PARAMETER.sub(lambda found: f"${names.index(found[1]) + 1}::{found[2]}", sql)
    return Statement(numbered, tuple(types.values())), names


def _plain(value: Any) -> Any:
    """NumPy's values as Python's, with NULL for NaN and NaT. Dates go as ISO text, which any DateStyle reads."""
    if not isinstance(value, _NUMPY):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        is_finite = np.isfinite(value)
        return (value if is_finite.all() else np.where(is_finite, value, None)).tolist()  # type: ignore[call-overload]
    return value.tolist()
