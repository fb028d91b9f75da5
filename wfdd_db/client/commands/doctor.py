"""The command that says whether wfdd is working."""

import sys
from typing import NamedTuple

import click
import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from wfdd_db.client.commands.options import dsn_option
from wfdd_db.client.database import Connection, connect_to_wfdd
from wfdd_db.client.errors import UserError
from wfdd_db.client.printing.output import FORMATS, format_rows

STATUSES = ("ok", "warning", "critical")  # each one's position is its exit code
PATIENCE = 20  # seconds, for the connection and for each statement


class Finding(NamedTuple):
    subject: str
    status: str
    finding: str
    remedy: str | None


@click.command()
@dsn_option
@click.option("--format", "form", type=click.Choice((*FORMATS, "prometheus")), default="table", show_default=True)
def doctor(dsn: str | None, form: str) -> None:
    """Say what is wrong, and how to mend it.

    The exit code is 0 if all is well, 1 for a warning and 2 for anything critical, as Nagios expects.
    With --format prometheus it is always 0, since the metrics carry the result.
    """
    findings = _examine(dsn)
    if form == "prometheus":
        click.echo(_as_metrics(findings))
        return
    worst = max(STATUSES.index(found.status) for found in findings)
    if form == "table":
        troubled = ", ".join(found.subject for found in findings if found.status != "ok")
        click.echo(f"WFDD {STATUSES[worst].upper()}: {troubled or 'all checks pass'}")
    click.echo(format_rows(form, Finding._fields, findings))
    sys.exit(worst)


def _examine(dsn: str | None) -> list[Finding]:
    try:
        with connect_to_wfdd(_impatient(dsn)) as db, db.transaction():
            db.execute(f"SET LOCAL statement_timeout = '{PATIENCE}s'; SET LOCAL lock_timeout = '3s'")
            findings = [Finding(*row) for row in db.execute("SELECT subject, status, finding, remedy FROM wfdd.health")]
            return [_try_runtime(db, found) if found[:2] == ("runtime", "ok") else found for found in findings]
    except UserError as error:
        return [Finding("database", "critical", " ".join(error.cause.split()), error.cure)]
    except (psycopg.errors.LockNotAvailable, psycopg.errors.QueryCanceled):
        remedy = "An unfinished wfdd.setup() holds every view. pg_stat_activity shows what is running."
        return [Finding("database", "critical", "wfdd.health did not answer in time.", remedy)]
    except psycopg.Error as error:
        remedy = "Connect as a member of wfdd_reader, and check that CALL wfdd.setup() has been run."
        return [Finding("database", "critical", error.diag.message_primary or str(error), remedy)]


def _impatient(dsn: str | None) -> str:
    try:
        return make_conninfo(dsn or "", connect_timeout=conninfo_to_dict(dsn or "").get("connect_timeout", PATIENCE))
    except psycopg.ProgrammingError:
        return dsn or ""  # connecting says what is wrong with it


def _try_runtime(db: Connection, by_the_view: Finding) -> Finding:
    """The view cannot load Python. An operator can."""
    try:
        with db.transaction():
            return Finding("runtime", "ok", f"{db.execute('SELECT wfdd.check_runtime()').fetchall()[0][0]}.", None)
    except psycopg.errors.InsufficientPrivilege:
        return by_the_view
    except psycopg.Error as error:
        remedy = 'Run "wfdd-db install" on the server; if that does not mend it, add --upgrade-libraries.'
        return Finding("runtime", "critical", error.diag.message_primary or str(error), remedy)


def _as_metrics(findings: list[Finding]) -> str:
    return "\n".join(
        [
            "# HELP wfdd_up Whether the database answered.",
            "# TYPE wfdd_up gauge",
            f"wfdd_up {int(findings[0].subject != 'database')}",
            "# HELP wfdd_health_status A check of wfdd.health: 0 is ok, 1 a warning and 2 critical.",
            "# TYPE wfdd_health_status gauge",
            *(f'wfdd_health_status{{subject="{it.subject}"}} {STATUSES.index(it.status)}' for it in findings),
        ]
    )


COMMANDS = (doctor,)
