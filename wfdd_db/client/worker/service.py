"""The worker: it makes a run whenever there is work, for as long as it is left running."""

import os
import socket
import time
from contextlib import suppress
from typing import Any, NoReturn

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from wfdd_db import __version__
from wfdd_db.client.database import Connection, connect, connect_to_wfdd
from wfdd_db.client.errors import CannotConnect
from wfdd_db.client.pipeline import cancel_own_slow_reads, meanwhile, showing_notices, wait_after
from wfdd_db.client.printing.terminal import say
from wfdd_db.client.worker.asking import require_worker_rights
from wfdd_db.client.worker.driver import drive_run
from wfdd_db.server.platform.runtime import describe_runtime

LOOK_SECONDS = 1
RUN_SECONDS = 60  # with no new readings too: sources, silent meters and reminders wake nobody
LONGEST_RETRY_SECONDS = 30
# Unless the DSN says otherwise. A server that has failed over may never answer, nor close the connection.
FOR_FAILOVER: dict[str, Any] = {
    "target_session_attrs": "read-write",
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "tcp_user_timeout": 60_000,
}


class Worker:
    def __init__(self, dsn: str | None) -> None:
        self._dsn = make_conninfo("", **FOR_FAILOVER | conninfo_to_dict(dsn or ""))
        self._name, self._runtime = f"{socket.gethostname()} (pid {os.getpid()})", describe_runtime()
        self._failures = 0  # since the last whole run

    def run_once(self) -> None:
        with connect_to_wfdd(self._dsn) as db:
            require_worker_rights(db)
            with meanwhile(self._dsn, cancel_own_slow_reads), showing_notices([db]):
                drive_run(db)

    def serve(self) -> None:
        """Until a signal, which undoes the batch in hand. Its work stays queued."""
        try:
            self._outlast_failures()
        except (KeyboardInterrupt, SystemExit):
            with suppress(CannotConnect, psycopg.Error), connect(self._dsn) as db:
                db.execute("SELECT wfdd_internal.check_out(%s)", [self._name])
            say("Stopped.")

    def _outlast_failures(self) -> NoReturn:
        while True:
            try:
                self._work()
            except psycopg.errors.InsufficientPrivilege:
                raise
            except (CannotConnect, psycopg.Error) as error:
                wait_after(error, min(2**self._failures, LONGEST_RETRY_SECONDS))
                self._failures += 1

    def _work(self) -> NoReturn:
        with connect_to_wfdd(self._dsn) as db, showing_notices([db]):
            require_worker_rights(db)
            say(f'Working on the database "{db.info.dbname}", as {self._name}.')
            due_at = time.monotonic()
            while True:
                is_brief = time.monotonic() < due_at
                if self._check_in(db) or not is_brief:
                    with meanwhile(self._dsn, self._check_in, cancel_own_slow_reads):
                        drive_run(db, is_brief=is_brief)
                    due_at, self._failures = due_at if is_brief else time.monotonic() + RUN_SECONDS, 0
                time.sleep(LOOK_SECONDS)

    def _check_in(self, db: Connection) -> bool:
        """Whether work is waiting."""
        described = [self._name, __version__, self._runtime]
        return db.execute("SELECT wfdd_internal.check_in(%s, %s, %s)", described).fetchall()[0][0]
