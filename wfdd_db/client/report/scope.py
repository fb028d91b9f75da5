"""What a report is about, and how its queries are held to that."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeVar

from psycopg.rows import class_row

from wfdd_db.client.database import Connection

Row = TypeVar("Row")

IN_PERIOD = "BETWEEN %(first_day)s AND %(last_day)s"


@dataclass(frozen=True)
class Scope:
    """Both days are included, on each site's own clock. No `meters` means all."""

    site: str | None = None
    meters: tuple[str, ...] = ()
    first_day: date = date.min
    last_day: date = date.max

    @property
    def has_dates(self) -> bool:
        return (self.first_day, self.last_day) != (date.min, date.max)


@dataclass(frozen=True)
class Snapshot:
    """Runs queries that may name the fields of the scope as parameters."""

    db: Connection
    scope: Scope

    def rows(self, kind: type[Row], query: str, **parameters: Any) -> list[Row]:
        with self.db.cursor(row_factory=class_row(kind)) as cursor:
            return cursor.execute(query, self._with_scope(parameters)).fetchall()

    def tuples(self, query: str, **parameters: Any) -> list[tuple[Any, ...]]:
        return self.db.execute(query, self._with_scope(parameters)).fetchall()

    def _with_scope(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return vars(self.scope) | {"meters": list(self.scope.meters)} | parameters


@contextmanager
def take_snapshot(db: Connection, scope: Scope) -> Iterator[Snapshot]:
    """A run that commits meanwhile must not make the totals disagree with the charts."""
    with db.transaction():
        db.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        db.execute("SET LOCAL jit = off")  # compiling the views takes longer than running them
        yield Snapshot(db, scope)
