"""Connecting to a database, setting it up and running the pipeline."""

import re
from datetime import datetime
from typing import Any

import psycopg
from psycopg import sql
from psycopg.errors import Diagnostic

from wfdd_db.client.errors import UserError
from wfdd_db.client.terminal import progress, say

Connection = psycopg.Connection[Any]

STAGES = {"clean": "Cleaning readings", "score": "Training and scoring", "monitor": "Scoring monitors"}


def connect(dsn: str | None) -> Connection:
    try:
        return psycopg.connect(dsn or "", autocommit=True, fallback_application_name="wfdd-db", client_encoding="UTF8")
    except psycopg.Error as error:
        raise UserError(
            f"Cannot connect to the database: {str(error).strip()}",
            'Give --dsn or set WFDD_DSN. For a database to try things in, run "wfdd-db sandbox start DIR".',
        ) from error


def connect_to_wfdd(dsn: str | None) -> Connection:
    db = connect(dsn)
    if not db.execute("SELECT FROM pg_namespace WHERE nspname = 'wfdd_store'").rowcount:
        name = db.info.dbname
        db.close()
        raise UserError(f'wfdd is not set up in the database "{name}".', 'Run "wfdd-db install" on its server.')
    return db


def set_up(db: Connection) -> None:
    db.execute("CREATE EXTENSION IF NOT EXISTS wfdd CASCADE")
    db.execute("ALTER EXTENSION wfdd UPDATE")
    db.execute("CALL wfdd.setup()")


def call(db: Connection, function: str, **arguments: Any) -> Any:
    """Call a function of the schema wfdd with the arguments that were given."""
    given = {
        name: value.date() if isinstance(value, datetime) else value
        for name, value in arguments.items()
        if value is not None
    }
    # As literals, so that the function's own types decide how each is read.
    named = (sql.SQL("{} => {}").format(sql.Identifier(name), sql.Placeholder(name)) for name in given)
    query = sql.SQL("SELECT {}({})").format(sql.Identifier("wfdd", function), sql.SQL(", ").join(named))
    return psycopg.ClientCursor(db).execute(query, given).fetchall()[0][0]


def run_pipeline(db: Connection) -> None:
    """Call `wfdd.run()`, showing its progress and its warnings."""
    with progress() as report:

        def show(notice: Diagnostic) -> None:
            message = notice.message_primary or ""
            if step := re.match(r"(\w+): (\d+) of (\d+) left", message):
                report(STAGES[step[1]], max(int(step[3]) - int(step[2]), 0), int(step[3]))
            elif notice.severity_nonlocalized == "WARNING":
                say(f"Warning: {message}")

        db.add_notice_handler(show)
        try:
            db.execute("CALL wfdd.run(report_progress => true)")
        finally:
            db.remove_notice_handler(show)
