"""The options and types of value that several commands share."""

from datetime import date
from typing import Any

import click

from wfdd_db.client.printing.output import FORMATS


class Day(click.DateTime):
    def __init__(self) -> None:
        super().__init__(["%Y-%m-%d"])

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return "YYYY-MM-DD"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:  # type: ignore[override]
        return super().convert(value, param, ctx).date()


class Interval(click.types.StringParamType):
    """Any interval of PostgreSQL's but a bare number, which it would take for seconds."""

    name = "interval"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if value.strip().replace(".", "", 1).isdigit():
            self.fail(f'give a unit too, such as "{value} minutes".', param, ctx)
        return value


DAY, INTERVAL = Day(), Interval()

dsn_option = click.option(
    "--dsn", envvar="WFDD_DSN", metavar="DSN", help="The database. Default: WFDD_DSN, then libpq's PG* variables."
)
format_option = click.option("--format", "form", type=click.Choice(FORMATS), default="table", show_default=True)
