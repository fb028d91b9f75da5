"""Setting a database up without the extension."""

import json

from wfdd_db.client.database import Connection, has_extension
from wfdd_db.client.errors import UserError
from wfdd_db.client.installation.postgres import OLDEST_MAJOR
from wfdd_db.client.installation.scripts import worker_script
from wfdd_db.client.worker.asking import answering
from wfdd_db.client.worker.connector import TRANSACTION_SETTINGS, perform

FIXED_TASKS = ("known_countries", "monitor_options")


def set_up_without_extension(db: Connection, role_suffix: str | None = None) -> None:
    """Create or upgrade, all in one transaction. An extension that is there gives way, and its data stays."""
    _require_fitness(db)
    answers = {task: json.loads(perform(db, task, [])) for task in FIXED_TASKS}
    with db.transaction():
        db.execute(TRANSACTION_SETTINGS)
        db.execute("SELECT pg_advisory_xact_lock(hashtext('wfdd'), hashtext('setup'))")
        if has_extension(db):
            _drop_extension(db)
        db.execute(worker_script(json.dumps(answers)).encode())
        answering(db, lambda: db.execute("CALL wfdd.setup(%s)", [role_suffix]))


def _require_fitness(db: Connection) -> None:
    if db.info.server_version // 10000 < OLDEST_MAJOR:
        raise UserError(f"wfdd needs PostgreSQL {OLDEST_MAJOR} or later.", "Upgrade the server.")
    owner = "SELECT nspowner::regrole::text FROM pg_namespace WHERE nspname = 'wfdd'"
    for (role,) in db.execute(f"{owner} AND pg_get_userbyid(nspowner) <> current_user").fetchall():
        raise UserError(f"The schema wfdd belongs to {role}.", "Connect as that role, or use another database.")
    if not db.execute("SELECT WHERE has_database_privilege(current_database(), 'CREATE')").rowcount:
        raise UserError(
            f'"{db.info.user}" may not create schemas in the database "{db.info.dbname}".', "Connect as its owner."
        )


def _drop_extension(db: Connection) -> None:
    """Its jobs go first, since they could no longer make runs."""
    if db.execute("SELECT WHERE to_regclass('cron.job') IS NOT NULL").rowcount:
        db.execute("SELECT cron.unschedule(jobid) FROM cron.job WHERE jobname IN ('wfdd', 'wfdd sources')")
    db.execute("DROP EXTENSION wfdd")
