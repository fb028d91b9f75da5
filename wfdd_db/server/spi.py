"""Queries from inside the server, with NumPy arrays in and out."""

import re
from functools import cache
from typing import Any

import numpy as np
import plpy

from wfdd_db.maths.arrays import Floats

Row = dict[str, Any]

# Days leave the database as numbers counted from here, since their text depends on the session's DateStyle.
EPOCH_DAY = "date '1970-01-01'"
_PARAMETER = re.compile(r"\$(\w+)::(\w+(?:\[\])?)")


def query(sql: str, **values: Any) -> list[Row]:
    """Run SQL whose parameters are written `$name::type`. Plans are kept for the session."""
    plan, names = _prepare(sql)
    return list(plan.execute([_plain(values[name]) for name in names]))


def query_one(sql: str, **values: Any) -> Row:
    (row,) = query(sql, **values)
    return row


def execute_script(sql: str) -> None:
    plpy.execute(sql)


def packed(*expressions: str) -> str:
    """An aggregate that packs float8 columns into one bytea, which is much faster to receive than rows."""
    fields = " || ".join(f"float8send(coalesce(({expression})::float8, 'NaN'))" for expression in expressions)
    return f"coalesce(string_agg({fields}, ''), '')"


def unpack(data: bytes, columns: int) -> Floats:
    """The rows that `packed` made, sorted by their first column."""
    rows = np.frombuffer(data, ">f8").astype(float).reshape(-1, columns)
    return rows[np.argsort(rows[:, 0], kind="stable")]


def array_texts(rows: Floats) -> list[str | None]:
    """Each row as the text of a float8[], since unnest would flatten an array of arrays. NULL unless all is finite."""
    texts = (repr(row)[1:-1] for row in rows.tolist())
    return [None if "n" in text else f"{{{text}}}" for text in texts]  # nan and inf


def as_day(number: int | None) -> np.datetime64:
    return np.datetime64("NaT" if number is None else number, "D")


@cache
def _prepare(sql: str) -> tuple[Any, list[str]]:
    types = dict(_PARAMETER.findall(sql))
    names = list(types)
    numbered = _PARAMETER.sub(lambda found: f"${names.index(found[1]) + 1}", sql)
    return plpy.prepare(numbered, list(types.values())), names


def _plain(value: Any) -> Any:
    """NumPy's values as Python's, with NULL for NaN and NaT. Dates go as ISO text, which any DateStyle reads."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value, None).tolist()  # type: ignore[call-overload]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
