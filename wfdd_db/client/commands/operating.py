"""Commands that keep wfdd running, and say whether it is."""

import re
import sys
from typing import Any

import click
import psycopg

from wfdd_db.client.commands.options import dsn_option, format_option
from wfdd_db.client.database import Connection, connect_to_wfdd
from wfdd_db.client.errors import UserError
from wfdd_db.client.pipeline import run_forever, run_with_workers
from wfdd_db.client.printing.output import format_rows
from wfdd_db.client.selection import require_known

SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600}
STATUSES = ("ok", "warning", "critical")  # each one's position is its exit code


def _duration(_context: click.Context, _parameter: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    found = re.fullmatch(r"([1-9]\d{0,5}) ?(s|m|h|)(ec|in|econds?|inutes?|ours?)?", text)
    if not found:
        raise click.BadParameter("give a time such as 30s, 5m or 1h.")
    return int(found[1]) * SECONDS[found[2]]


@click.command()
@dsn_option
@click.option("--every", callback=_duration, metavar="TIME", help="Run again and again, such as every 1m.")
@click.option("--jobs", type=click.IntRange(1, 64), default=1, help="Workers that share the work; one core each.")
def run(dsn: str | None, every: float | None, jobs: int) -> None:
    """Clean and score whatever has changed.

    With TimescaleDB or pg_cron, a job does this every minute. Otherwise, keep it running with --every.
    """
    if every:
        run_forever(dsn, jobs, every)
    run_with_workers(dsn, jobs)
    with connect_to_wfdd(dsn) as db:
        failing = " UNION ALL ".join(
            f"SELECT FROM wfdd.{view} WHERE state = 'failing'" for view in ("meters", "monitors")
        )
        if count := db.execute(failing).rowcount:
            raise UserError(
                f"Meters or monitors that could not be scored: {count}.",
                '"wfdd-db meters" or "wfdd-db monitor list" says why.',
            )


@click.command()
@dsn_option
@format_option
def doctor(dsn: str | None, form: str) -> None:
    """Say what is wrong, and how to mend it.

    The exit code is 0 if all is well, 1 for a warning and 2 for anything critical, as Nagios expects.
    """
    try:
        with connect_to_wfdd(dsn) as db:
            findings = {row[0]: row for row in db.execute("SELECT subject, status, finding, remedy FROM wfdd.health")}
            if findings.get("runtime", ("", ""))[1] == "ok":
                findings["runtime"] = _try_runtime(db) or findings["runtime"]
    except UserError as error:
        findings = {"database": ("database", "critical", " ".join(error.cause.split()), error.cure)}
    except psycopg.Error as error:
        remedy = "Connect as a member of wfdd_reader, and check that CALL wfdd.setup() has been run."
        findings = {"database": ("database", "critical", error.diag.message_primary or str(error), remedy)}
    worst = max(STATUSES.index(row[1]) for row in findings.values())
    if form == "table":
        troubled = ", ".join(subject for subject, row in findings.items() if row[1] != "ok")
        click.echo(f"WFDD {STATUSES[worst].upper()}: {troubled or 'all checks pass'}")
    click.echo(format_rows(form, ("subject", "status", "finding", "remedy"), list(findings.values())))
    sys.exit(worst)


def _try_runtime(db: Connection) -> tuple[Any, ...] | None:
    """The view cannot load Python. An operator can."""
    try:
        return "runtime", "ok", f"{db.execute('SELECT wfdd.check_runtime()').fetchall()[0][0]}.", None
    except psycopg.errors.InsufficientPrivilege:
        return None
    except psycopg.Error as error:
        remedy = 'Run "wfdd-db install --upgrade-libraries" on the server.'
        return "runtime", "critical", error.diag.message_primary or str(error), remedy


@click.command()
@click.argument("urls", nargs=-1, required=True, envvar="WFDD_NOTIFY_URLS", metavar="URL...")
@dsn_option
@click.option("--site", help="Only this site's events.")
@click.option("--once", is_flag=True, help="Send what is waiting, and stop.")
def notify(dsn: str | None, urls: tuple[str, ...], site: str | None, once: bool) -> None:
    """Send news of alarms by mail, Slack, Teams or webhook.

    Each URL is one of Apprise's. To keep their secrets out of the process list, put them in WFDD_NOTIFY_URLS,
    with spaces between. Events wait in the database until each URL has taken them.

    \b
    Example:
      wfdd-db notify 'mailtos://user:password@example.com?to=manager@example.com'
    """
    from wfdd_db.client.notifier import Destination, deliver, deliver_forever  # Apprise is slow to import

    destinations = [Destination.at(url, site, position) for position, url in enumerate(urls, start=1)]
    if not once:
        deliver_forever(dsn, destinations, site)
    with connect_to_wfdd(dsn) as db:
        require_known(db, site)
        delivered = [deliver(db, destination) for destination in destinations]
    sys.exit(0 if all(delivered) else 1)


COMMANDS = (doctor, notify, run)
