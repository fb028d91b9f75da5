"""Messages and progress. They go to standard error, so that standard output holds results only."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from wfdd_db.client.text import printable

Report = Callable[[str, float, float], None]

_listener: ContextVar[tuple[Callable[[str], None], Report] | None] = ContextVar("listener", default=None)


@contextmanager
def redirected(hear: Callable[[str], None], report: Report) -> Iterator[None]:
    """This thread's messages and progress go to these instead, as for a web page."""
    token = _listener.set((hear, report))
    try:
        yield
    finally:
        _listener.reset(token)


def say(message: str) -> None:
    if listener := _listener.get():
        listener[0](message)
    else:
        click.echo(printable(message), err=True)


@contextmanager
def progress() -> Iterator[Report]:
    """Yields `report(task, done, total)`. A terminal gets bars; a log gets a line for each quarter."""
    if listener := _listener.get():
        yield listener[1]
        return

    console = Console(stderr=True)
    if not console.is_terminal:
        quarters: dict[str, int] = {}

        def log(task: str, done: float, total: float) -> None:
            quarter = int(4 * done / (total or 1))
            if quarter > quarters.get(task, 0):
                quarters[task] = quarter
                say(f"{task}: {done / (total or 1):.0%}")

        yield log
        return

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console) as bars:

        def draw(task: str, done: float, total: float) -> None:
            known = {bar.description: bar.id for bar in bars.tasks}
            bars.update(known[task] if task in known else bars.add_task(task), completed=done, total=total)

        yield draw
