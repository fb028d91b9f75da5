"""Commands that set monitors up and list them."""

import json
from datetime import datetime
from typing import Any

import click
from psycopg.types.json import Jsonb

from wfdd_db.client.commands.options import INTERVAL, dsn_option, format_option
from wfdd_db.client.database import call, connect_to_wfdd
from wfdd_db.client.errors import UserError
from wfdd_db.client.printing.output import format_query
from wfdd_db.client.printing.terminal import say

TIME = click.DateTime(["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M"])
TABLE_OF_EPISODES = """monitor, started_at AT TIME ZONE time_zone AS started, ended_at AT TIME ZONE time_zone AS ended,
    samples, status, explanation"""


def _options(_context: click.Context, _parameter: click.Parameter, given: tuple[str, ...]) -> Jsonb:
    try:
        options = {name: json.loads(value) for name, _, value in (text.partition("=") for text in given)}
        json.dumps(options, allow_nan=False)
    except ValueError as error:
        raise click.BadParameter("give a name and a value, such as components=3 or period_starts=[19,5,12].") from error
    return Jsonb(options)


@click.group()
def monitor() -> None:
    """Watch several meters together.

    Add a monitor, train it on a time without faults, and each run then scores it.
    """


@monitor.command()
@click.argument("name")
@click.argument("meters", nargs=-1, required=True)
@click.option("--step", type=INTERVAL, help='The length of a sample, such as "15 minutes".')
@click.option("--method", help="pca (the default), control_chart, kpca, online_kpca, mspca or rare_combination.")
@click.option("--option", "options", multiple=True, metavar="NAME=VALUE", callback=_options, help="May be repeated.")
@click.option("--min-samples", type=int, help="Consecutive alarmed samples that make an episode.")
@dsn_option
def add(dsn: str | None, meters: tuple[str, ...], **settings: Any) -> None:
    """Add a monitor of some meters of one site."""
    with connect_to_wfdd(dsn) as db:
        call(db, "add_monitor", meters=list(meters), **settings)
    say('Added. Now train it with "wfdd-db monitor train".')


@monitor.command()
@click.argument("name")
@click.option("--from", "start", type=TIME, metavar="TIME", help="Such as 2025-03-01, on the site's clock.")
@click.option("--to", "end", type=TIME, metavar="TIME", help="The end, which is excluded.")
@dsn_option
def train(dsn: str | None, name: str, start: datetime | None, end: datetime | None) -> None:
    """Train a monitor on a time without faults; by default, on all of its history."""
    with connect_to_wfdd(dsn) as db:
        db.execute(
            """
            SELECT set_config('TimeZone', time_zone, false) FROM wfdd.monitors JOIN wfdd.sites USING (site)
            WHERE monitor = %s
            """,
            [name],
        )
        model = call(db, "train_monitor", name=name, from_ts=start, to_ts=end)
        (samples,) = db.execute("SELECT samples FROM wfdd.models WHERE model_id = %s", [model]).fetchall()[0]
    say(f"Trained on {samples:,} samples. The next run scores it.")


@monitor.command("list")
@format_option
@dsn_option
def list_monitors(dsn: str | None, form: str) -> None:
    """List the monitors and their states."""
    columns = "site, monitor, method, step_seconds, meters, last_sample, state, detail" if form == "table" else "*"
    with connect_to_wfdd(dsn) as db:
        click.echo(format_query(form, db.execute(f"SELECT {columns} FROM wfdd.monitors ORDER BY site, monitor")))


@monitor.command()
@click.argument("name", required=False)
@format_option
@dsn_option
def episodes(dsn: str | None, name: str | None, form: str) -> None:
    """List the episodes of one monitor, or of all. The table's times are on each site's clock."""
    columns = TABLE_OF_EPISODES if form == "table" else "e.*"
    with connect_to_wfdd(dsn) as db:
        if name and not db.execute("SELECT FROM wfdd.monitors WHERE monitor = %s", [name]).rowcount:
            raise UserError(f'There is no monitor "{name}".', '"wfdd-db monitor list" lists them.')
        found = db.execute(
            f"""
            SELECT {columns} FROM wfdd.monitor_alarms e JOIN wfdd.sites USING (site)
            WHERE monitor = coalesce(%s, monitor) ORDER BY monitor, e.started_at
            """,
            [name],
        )
        click.echo(format_query(form, found, "No episodes."))


@monitor.command()
@click.argument("name")
@dsn_option
def remove(dsn: str | None, name: str) -> None:
    """Forget a monitor. Its meters and their readings stay."""
    with connect_to_wfdd(dsn) as db:
        call(db, "remove_monitor", name=name)
    say("Removed.")


COMMANDS = (monitor,)
